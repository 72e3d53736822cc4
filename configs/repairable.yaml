# Mun, Kvam and Bae 2021: repairable systems with random effects, on a SIMULATED fleet.
#   survnet run repairable
#   survnet run repairable --set data.path=lhd_hydraulic.csv      # its columns are recognised
#   survnet run repairable --set data.path=log.csv data.unit=id data.time=age data.event=status
study: repairable
title: Repairable systems
time_unit: hours
seed: 0
intensities: [power-law, log-linear, engelhardt-bain]   # also constant, bounded
method: likelihood      # least-squares gives the published tables
horizon: null           # for spares; default: about a tenth of the oldest age
overhaul_cost: 10
repair_cost: 1
