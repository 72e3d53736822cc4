# BahooToroody's thesis, chapters 3 and 5, on a SIMULATED pressure series (its own is unpublished).
#   survnet run gas_station
#   survnet run gas_station --set data.path=pressure.csv     # a timestamp and a value per row
study: condition-monitoring
title: Pressure at a gas station
time_unit: days
seed: 0
limits: {lower: 4.0, upper: 5.0}    # bar
period: 91                          # between decisions
failure_side: upper                 # the limit that counts as a failure in the decisions
network:                            # what is not given here is estimated from the series
  states: 10
  detection: 0.95
  detectable: 0.1
  sensor_bias_sd: 0.05
costs:                              # ASSUMED, in euros: the thesis gives none
  failure_cost: 30000
  replace_cost: 6000
  repair_cost: 1500
  repair_cost_per_deviation: 6000
  repair_effect: 0.7
  failure_inflation: 0.01
  replace_inflation: 0.01
  repair_inflation: 0.01
cases:                              # Table 5.2: the state seen each season, or null
  A: [1, 6, 8, null]
  B: [2, null, 7, null]
  C: [8, null, null, null]
