# Real hard drives: Backblaze Drive Stats, in the start-stop form of the R package dynamichazard.
#   survnet run configs/backblaze.yaml --set data.path=backblaze_st4000dm000.csv.gz
study: comparison
title: Backblaze ST4000DM000 drives
time_unit: hours
seed: 0
data:
  unit: serial_number
  start: tstart
  time: tstop
  event: fails          # every other column, raw, is a covariate
split:
  test_size: 0.333
models:
  weibull: {}
  dynamic-ph: {kind: weibull-ph}
  cox-net: {}
replay:
  interval: 168         # weekly
  corrective_cost: 10
  policies: [expected-cost, failure-probability]
