# What each maintenance policy would have cost on C-MAPSS engines that ran to failure.
#   survnet run configs/policies.yaml --set data.path=FOLDER_OR_ZIP
study: comparison
title: Maintenance policies on C-MAPSS
time_unit: cycles
show_comparison: true
seed: 0
data:
  format: cmapss
  subsets: [FD001]
  parts: [train]
split:
  folds: 5              # every engine is held out once
models:
  weibull: {}
  dynamic-ph: {kind: weibull-ph, regimes: auto}
  remaining-life: {}
replay:
  interval: 10          # between decisions
  lead_time: 0          # from a decision to its action
  preventive_cost: 1
  corrective_cost: 10
  policies: [expected-cost, failure-probability, reliability]
