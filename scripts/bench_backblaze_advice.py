"""Default advice on real drives, beside the rule "SMART 187 or 197 above 0". Weekly, ratio 10.

python scripts/bench_backblaze_advice.py backblaze_st4000dm000.csv.gz
"""

import sys
from dataclasses import replace

import numpy as np

import survnet
from survnet.maintenance import AlarmLimit, RunToFailure, Terms, compare_policies, replay

drives = survnet.read_fleet(
    sys.argv[1], time="tstop", start="tstart", event="fails", unit="serial_number"
)
terms = Terms(interval=168)
advice = survnet.advise(drives, terms, time_unit="hours")
print(advice)
savings = ["saving_over_current", "saving_over_current_low", "saving_over_current_high"]
print(advice.comparison[["rule", "failures", "preventive", *savings]].round(3).to_string())

either = np.fmax(drives.covariates["smart_187"], drives.covariates["smart_197"])
counted = replace(drives, covariates=drives.covariates | {"either": either})
replays = {
    "run to failure": replay(RunToFailure(), counted, terms),
    "two counters": replay(AlarmLimit("either", 1), counted, terms),
}
shown = ["failures", "preventive", "saving", "saving_low", "saving_high"]
print(compare_policies(replays)[shown].round(3).to_string())
