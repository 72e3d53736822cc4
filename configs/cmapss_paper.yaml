# The case study of Izquierdo et al., replicated on NASA's C-MAPSS engines.
#   survnet run configs/cmapss_paper.yaml --set data.path=FOLDER_OR_ZIP
study: comparison
title: Dynamic neural reliability on C-MAPSS
time_unit: cycles
show_comparison: true
seed: 0
data:
  format: cmapss
  subsets: [FD001, FD002, FD003, FD004]
split:                  # the paper's numbers; the other engines are held out
  train_failed: 355
  train_censored: 40
  repeats: 5
models:                 # savings are against the first
  weibull: {}
  lifelines-weibull: {}
  static-ph: {kind: weibull-ph, dynamic: false}
  lifelines-cox: {}
  dynamic-ph: {kind: weibull-ph}
  # The paper's 3-1 network. Table 3's likelihoods are those of a fit on unit means.
  paper-net-static: &paper
    kind: cox-net
    hidden: [3, 1]
    output: tanh
    optimizer: genetic
    weight_decay: 0
    validation_size: 0
    dynamic: false
  paper-net: {<<: *paper, dynamic: true, generations: 100}
  cox-net: {}
  bayes-weibull: {}
  life-regression: {family: log-normal}
  bayes-rate: {}
  bayes-logistic: {}
search:                 # Table 3's twelve networks, on the first split's training engines
  model: paper-net-static
costs:
  thresholds: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
  ratios: [2, 5, 10]    # corrective over preventive cost
replay:                 # beside the confusion matrix: what the policies would really have cost
  interval: 10
  policies: [failure-probability]
