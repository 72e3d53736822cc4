# Remaining life on NASA's C-MAPSS engines, by the standard protocol: train on a subset's training
# file, and predict at each test engine's last row.
#   survnet run configs/remaining_life.yaml --set data.path=FOLDER_OR_ZIP
study: remaining-life
title: Remaining life on C-MAPSS
time_unit: cycles
show_comparison: true
seed: 0
data:
  format: cmapss
  subsets: [FD001]      # with several, each model's name ends in its subset
models:
  remaining-life: {}
cap: 125                # on the truth and on the prediction
repeats: 1              # seeds to average the scores over
replay:                 # with one subset: tune a policy, and rank the test engines by it
  interval: 10
  policies: [failure-probability]
