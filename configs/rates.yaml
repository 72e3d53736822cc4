# BahooToroody's thesis, chapter 2: a hierarchical rate on its Table 2.1, and perfect against
# minimal repair on one SIMULATED station (the thesis's failure times are not published).
#   survnet run rates
study: rates
title: Failure rates of a gas station
time_unit: days
seed: 0
# counts: {path: counts.csv, source: site, failures: failures, exposure: days}
# data: {path: failures.csv, unit: station, time: day, event: failed}
