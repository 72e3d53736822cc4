# Every model on a SIMULATED fleet of pumps, whose load and temperature interact.
#   survnet run demo
study: comparison
title: Simulated pumps
time_unit: hours
show_comparison: true
seed: 0
data:
  units: 900            # no path, so the fleet is simulated
split:
  test_size: 0.4
models:                 # savings are against the first
  weibull: {}
  lifelines-weibull: {}
  static-ph: {kind: weibull-ph, dynamic: false}
  lifelines-cox: {}
  dynamic-ph: {kind: weibull-ph}
  genetic-net: {kind: cox-net, hidden: [4], optimizer: genetic, generations: 100}
  bayes-weibull: {}
  bayes-logistic: {}
  cox-net: {}
replay:                 # the adviser's terms; each pump is held out once
  interval: 200
  corrective_cost: 10   # a preventive action costs 1
  models: [weibull, dynamic-ph, cox-net]
