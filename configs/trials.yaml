# Reliability control from regular pass/fail trials, on SIMULATED counts (the paper's are a figure).
#   survnet run trials
study: trials
title: Pass/fail trials
seed: 0
# data: {path: trials.csv, passes: passed, trials: tested}
memory: 0.5             # the share of earlier counts that each trial keeps; or none, full
confidence: 0.9
control_limit: 0.758    # alarm when the lower limit is below this
