# The environment for a cluster that has conda. From the checkout, on a file system that the
# nodes share:  conda env create --file envs/groundswell.yaml
name: groundswell
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - gdal  # for its command-line tools; Groundswell itself uses the copy inside rasterio
  - pip
  - pip:
      - --constraint ../requirements.lock
      - ..[all]
