"""Write the files of the current format version: python -m tests.formats.write

Do that once per version. Their point is that they are never written again.
"""

import json
import shutil
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import survnet
from survnet import bayes, maintenance, repairable, storage
from survnet.cli import main
from survnet.features.own_levels import HealthyLevel
from survnet.maintenance.rules.adoption import with_plan
from survnet.maintenance.rules.delay import Delay
from survnet.maintenance.rules.plan import Plan
from survnet.maintenance.rules.policies import AgeByAsset, UsageLimit
from survnet.models.life.flexible import FlexibleLife
from tests.helpers import ROOT, as_fleet

PLANT = [
    str(ROOT / "examples/plant/historian.csv"),
    f"--log={ROOT}/examples/plant/work_orders.csv",
    f"--assets={ROOT}/examples/plant/fans.csv",
]


def table():
    frame = survnet.datasets.simulate_fleet(90, seed=3).to_frame().drop(columns="vibration")
    number = frame["unit"].str[1:].astype(int)
    return frame.assign(site=(number % 2).map({0: "north", 1: "south"}), gear=frame.index % 3)


def with_wear(frame):
    return frame.assign(
        wear=frame["stop"] * frame["load"].groupby(frame["unit"]).transform("first") / 40_000
        + frame.index % 5 / 50
    )


def answers(model, frame):
    forecast = model.forecast(as_fleet(frame), 500, cap=20_000)
    summary = model.summary().select_dtypes("number").to_numpy(float).ravel().tolist()
    return [*forecast["failure_probability"], *forecast["mean_life"], *summary]


def write_advised(path):
    """A model for each part, with the advice in words and the rules at other cost ratios."""
    with tempfile.TemporaryDirectory() as out:
        terms = ["--interval", "7", "--currency", "EUR", "--set", "models={weibull: {}}"]
        main(["report", *PLANT, *terms, "--out", out])
        shutil.copy(Path(out, "models/best.survnet"), path)


def write(folder):
    few, frame = {"draws": 400, "method": "laplace"}, table()
    models = {
        "weibull": survnet.Weibull(),
        "weibull-ph": survnet.WeibullPH(baseline="breslow", history=True, regimes=("gear",)),
        "cox-net": survnet.CoxNet(hidden=(2,)),
        "remaining-life": survnet.RemainingLifeNet(hidden=(2,), members=2, epochs=1),
        "ageing-net": survnet.CoxNet(hidden=(2,), age_effects=True),
        "life-distribution": survnet.LifeDistribution(),
        "kaplan-meier": survnet.KaplanMeier(),
        "lifelines-weibull": survnet.LifelinesWeibull(),
        "lifelines-cox": survnet.LifelinesCox(),
        "bayes-weibull": bayes.Weibull(**few),
        "bayes-power-law": bayes.PowerLawProcess(**few),
        "life-regression": bayes.LifeRegression(["log(load)"], "weibull", **few),
        "bayes-rate": bayes.ConstantRate(**few),
        "bayes-logistic": bayes.LogisticRegression(["load"], lag=1, **few),
        "bayes-poisson": bayes.PoissonRegression(["load"], **few),
        "nhpp": repairable.NHPP(terms=["load"]),
        "nhpp-per-system": repairable.NHPP("constant", per_system=True),
        "mixed-nhpp": repairable.MixedNHPP(random="scale"),
        "virtual-age": repairable.VirtualAge(age_kept=0.5, own_rates=True),
    }
    folder.mkdir()
    asked = with_wear(frame)[frame["unit"].isin(["P0001", "P0002"]) & (frame["stop"] <= 1600)]
    asked.to_csv(folder / "fleet.csv", index=False)
    for model in models.values():
        model.fit(as_fleet(frame))
    maintenance.adopt(
        models["weibull-ph"], maintenance.FailureProbability(0.01), maintenance.Terms(200, 10)
    )
    log = pd.DataFrame({"id": list("aabbc"), "at": [3, 9, 4, 11, 8]})
    models["from-logs"] = survnet.Weibull().fit(
        survnet.Fleet.from_logs(None, log, unit="id", time="at")
    )
    by_asset = AgeByAsset(900, None, {"P0001": 700, "P0002": None})
    overhauls = Plan(by_asset, maintenance.Terms(200).where_renewing(0.1))
    models["virtual-age"] = with_plan(models["virtual-age"], overhauls)
    models["with-alarm"] = survnet.Weibull().fit(as_fleet(frame))
    alarm = maintenance.AlarmLimit("load", 80, smoothing=2)
    plan = Plan(
        alarm, maintenance.Terms(200), (maintenance.AgeReplacement(1600),), Delay(300, ("load",))
    )
    models["with-alarm"] = with_plan(models["with-alarm"], plan)
    models["flexible-life"] = FlexibleLife().fit(as_fleet(frame))
    relative = maintenance.AlarmLimit("load", 1.2, healthy=HealthyLevel(400, True, True))
    by_meter = UsageLimit(900, None, {}, "temperature")
    plan = Plan(relative, maintenance.Terms(200, shutdown_every=600), (by_meter,))
    models["flexible-life"] = with_plan(models["flexible-life"], plan)
    models["degradation"] = survnet.Degradation("wear", 10).fit(as_fleet(with_wear(frame)))
    draw = np.random.default_rng(0)
    load = draw.uniform(40, 100, 300)
    lives = pd.DataFrame(
        {"load": load, "hours": 9000 * draw.weibull(3, 300) / (1 + abs(load - 70) / 10)}
    )
    models["ensemble"] = survnet.CoxNet().fit(
        survnet.Fleet.from_frame(lives, time="hours", all_failed=True)
    )
    moded = frame.assign(cause=np.where(frame.index % 2, "seal", "shaft"))
    models["by-mode"] = survnet.ByMode(survnet.WeibullPH()).fit(as_fleet(moded, mode="cause"))
    terms = maintenance.Terms(200, corrective_by={"seal": 4, "shaft": 20}, capacity=2)
    maintenance.adopt(models["by-mode"], maintenance.ExpectedCost(0.001), terms)
    for name, model in models.items():
        model.save(folder / f"{name}.survnet")
    write_advised(folder / "advised.survnet")
    monitor = survnet.Monitor(models["weibull-ph"])
    monitor.update(asked[asked["stop"] <= 800])
    monitor.save(folder / "fleet.monitor")
    (folder / "answers.json").write_text(
        json.dumps({name: answers(one, asked) for name, one in models.items()})
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    write(Path(__file__).with_name(str(storage.FORMAT_VERSION)))
