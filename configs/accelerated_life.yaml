# Leoni et al. 2022: choose a life regression from 50 accelerated tests, then schedule renewals
# along a SIMULATED pressure trace (the paper's is only a figure).
#   survnet run accelerated_life
study: accelerated-life
title: Accelerated life tests under pressure
time_unit: hours
seed: 0
# data: {path: tests.csv, time: hours, event: failed}     # default: the paper's table
family: normal          # or log-normal, weibull
priors: paper           # null for priors that scale with the data
candidates:
  pressure: [pressure_bar]
  pressure and temperature: [pressure_bar, temperature_c]
  quadratic: [pressure_bar, pressure_bar^2]
use_conditions: {pressure_bar: 4, temperature_c: 30}
schedule:
  threshold: 0.4        # renew when reliability is down to this
  standby_at_zero: pressure_bar
  # data: {path: monitored.csv, unit: asset, time: hours, event: failed}
