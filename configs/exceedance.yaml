# BahooToroody's thesis, chapter 4: tomorrow's exceedance from today's reading, on a SIMULATED
# pressure series.
#   survnet run exceedance
study: exceedance
title: Pressure exceedances, a day ahead
time_unit: days
seed: 0
# data: {path: pressure.csv, time: timestamp, value: bar}
limits: {upper: 5.0}
terms: [value]          # with two limits, add value^2
lag: 1                  # 0 asks today's reading about itself, which separates perfectly
