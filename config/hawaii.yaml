# The Island of Hawaii as studied by Corsa et al. (2022, doi:10.3390/rs14030784): 250 Sentinel-1
# dates and 48 GNSS stations. Copy it to config/config.yaml in a new folder, then:
#   groundswell update -n    says what would be downloaded (over 1 TB of scenes)
#   groundswell update       downloads it and runs; it needs an Earthdata login (docs/fetch.md)

tracks:
  desc:
    path: 87

region: [-156.1, 18.9, -154.8, 20.1]
reference: [-155.456, 19.801]  # station MKEA, on Mauna Kea
start: 2015-11-11
end: 2021-04-13

slc:
  max_days: 0
  nearest: 3  # 744 pairs, the simple rule that comes nearest to the study's 694

gnss:
  positions: data/gnss
  zenith_delays: data/ztd
  frame: PA  # Pacific-fixed

events:
  2018-04-30: Puu Oo collapses
  2018-05-04: Mw 6.9 earthquake
  2020-12-21: Summit eruption  # the evening of 20 December in Hawaii

points:
  Kilauea: [-155.274, 19.395]
  Mauna Loa: [-155.592, 19.451]
  East Rift Zone: [-155.175, 19.385]

fetch:
  positions: true
  zenith_delays: true
  stations: [
    AHUP, AINP, ALAL, ALEP, ANIP, APNT, BLBP, BYRL, CNPK, CRIM, ELEP, GOPM,
    HLNA, HOLE, JCUZ, JOKA, KAEP, KAMO, KAON, KFAP, KHKU, KNNE, KOSM, KTPM,
    KULE, MANE, MKAI, MKEA, MLCC, MLES, MLRD, MLSP, MMAU, MOKP, NPOC, NUPM,
    OUTL, PAT3, PHAN, PIIK, PMAU, PUH2, PUKA, RADF, SLPC, STEP, TOUO, UWEV,
  ]
