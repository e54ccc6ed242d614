# Groundswell's settings. Paths are relative to the project folder, and only `tracks` is required.
# A key that is commented out shows its default, or an example where it has none: to set it,
# remove the `# ` before it. `groundswell check` shows what is understood.

## One entry per satellite track, under any name. Combined results use the first's grid.
tracks:
  desc:
    ## Unwrapped pairs, as a folder or file; the format is detected.
    interferograms: data/simulated/desc
    ## Or: a LOS series made elsewhere.
    # timeseries: data/cum.h5
    ## Or: a folder of Sentinel-1 SLCs.
    # slc: data/safe
    ## Sentinel-1's relative orbit number. Given alone, it means `slc: data/slc/087` or the like.
    # path: 87
    ## Flight direction, degrees clockwise from north. Wins over the files.
    # heading: -168
    ## Degrees from the vertical. Wins over the files.
    # incidence: 39
    ## Three bands (east, north, up) pointing from ground to satellite. Wins over the files.
    # look: data/los_enu.tif
    ## UTC of the pass. Wins over the files.
    # time: '16:16'
    ## Start from the wrapped phase.
    # unwrap: false
    ## A folder of GACOS delay maps for this track.
    # gacos: data/gacos
    ## Dates or pairs to leave out.
    # exclude: ['2018-05-05', '20180505_20180517']
  asc:
    interferograms: data/simulated/asc

## GNSS data. Without positions there is no east, north and up.
gnss:
  ## A folder of station files; formats are told by content.
  positions: data/simulated/gnss
  ## A folder or file of zenith delays; formats are told by content.
  zenith_delays: data/simulated/ztd
  ## Stations used for validation only.
  # withhold: [CRIM]

## Heights above sea level, for tracks that bring none.
# dem: data/dem.tif

## Geoid heights. SLCs need them; delay models warn and go on without.
# geoid: data/egm96_15.gtx

## West, south, east and north, in degrees.
# region: [-156.1, 18.9, -154.8, 20.1]

## Longitude and latitude to which LOS is relative; chosen for you if unset.
# reference: [-155.456, 19.801]

## First date to use.
# start: '2015-11-01'

## Last date to use.
# end: '2021-04-30'

## Known steps, also drawn on plots.
# events: {'2018-05-04': Mw 6.9 earthquake}

## Extra places to plot.
points: {summit: [-155.3, 19.4]}

## How SLCs become unwrapped pairs.
slc:
  ## A folder of orbit files (.EOF). Those beside the scenes are found too.
  # orbits: data/orbits
  ## Pixel size of the pairs, in metres.
  # spacing: 100
  ## Pair all dates that are at most this many days apart.
  # max_days: 35
  ## Also pair each date with this many before it, however long ago.
  # nearest: 1
  ## Also pair each date with the one nearest to each of these numbers of days before it.
  # long_pairs: [365]
  ## Strength of the Goldstein filter; 0 is none.
  # filter: 0.5
  ## Also used by tracks with `unwrap: true`. SNAPHU is for non-commercial use only. One of:
  ## whirlwind, snaphu.
  # unwrapper: whirlwind
  ## Remove each pair's steady azimuth offset, measured where bursts overlap.
  # align: true
  ## Also write each pair in radar coordinates.
  # radar_coordinates: false

## The tropospheric correction.
troposphere:
  ## The best of none, gnss, era5 and gacos; or one by name, or a chain such as gacos+ramp.
  # method: auto
  ## A folder of ERA5 pressure-level files.
  # era5: data/era5

## How pairs become a series.
inversion:
  ## How a gap in a pixel's network is bridged: by its own trend, or with no motion. One of: nsbas,
  ## sbas.
  # method: nsbas
  ## How pairs are weighted. One of: coherence, none.
  # weights: coherence
  ## Repair whole-cycle errors that loop closure reveals.
  # repair_unwrapping: true
  ## Remove solid-earth tides; skipped where the time of the pass is unknown.
  # tides: true

## East and up from two look directions, without GNSS.
msbas:

## How InSAR and GNSS become east, north and up.
fusion:
  ## `published` is Corsa et al. (2022) as written; `calibrated` ties InSAR to GNSS first. One of:
  ## calibrated, published.
  # method: calibrated

## Alerts.
unrest:

## Seasonal modes and trends, by M-SSA.
modes:
  ## Series to analyse: track names, east, north or up.
  # series: [up]

## What `groundswell update` downloads.
fetch:

## Simulate the demo volcano into this folder if it is absent, and label results simulated.
simulation: data/simulated
