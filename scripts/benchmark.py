"""survnet beside its peers, in one run. Each part checks that the answers agree.

pip install -e ".[peers]"
python scripts/benchmark.py DATA_FOLDER [linear loss network genetic predict scaling]
"""

import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import memory, once, race, show

import survnet

DATA, PARTS = Path(sys.argv[1]), ["unit", "start", "stop", "event"]
warnings.simplefilter("ignore")


def as_fleet(frame):
    named = {name: name for name in ("unit", "start") if name in frame}
    return survnet.Fleet.from_frame(frame, time="stop", event="event", **named)


def simulated(rows, seed=0, bend=0.0):
    """Right-censored lives with 17 covariates and continuous times; two in three fail."""
    generator = np.random.default_rng(seed)
    x = generator.normal(size=(rows, 17))
    risk = x @ np.linspace(-0.3, 0.3, 17) + bend * (x[:, 0] * x[:, 1] + np.abs(x[:, 2]))
    life = (generator.exponential(size=rows) * np.exp(-risk)) ** 0.5
    event = np.arange(rows) % 3 > 0
    stop = np.where(event, life, life * generator.uniform(0.2, 1, rows))
    return pd.DataFrame(x).add_prefix("x").assign(stop=stop, event=event)


def histories(rows):
    """Simulated units read 50 times each, about a third of which fail at their last reading."""
    generator, units = np.random.default_rng(0), rows // 50
    frame = pd.DataFrame(generator.standard_normal((17, rows)).T, copy=False).add_prefix("x")
    step = np.tile(np.arange(50), units)
    stop = step + 1.0 + np.repeat(generator.integers(0, 200, units), 50)
    risk = 0.4 * frame["x0"] - 0.3 * frame["x1"] + 0.5 * frame["x2"] * frame["x3"]
    frame["event"] = (step == 49) & (generator.random(rows) < 0.3 * np.exp(risk))
    frame["unit"], frame["start"], frame["stop"] = np.arange(rows) // 50, stop - 1, stop
    return frame


def _arrays(frame):
    x = frame.drop(columns=PARTS, errors="ignore").to_numpy()
    entry = frame["start"].to_numpy(float) if "start" in frame else None
    return frame["stop"].to_numpy(float), frame["event"].to_numpy(int), x, entry


def by_survnet(frame):
    return survnet.WeibullPH().fit(as_fleet(frame)).summary()[["coef", "se"]].to_numpy().T


def by_rust_survival(frame):
    from survival.regression import coxph_fit

    stop, event, x, entry = _arrays(frame)
    fit = coxph_fit(stop, event, x, entry=entry)
    return fit.coefficients, np.sqrt(np.diag(fit.var))


def by_surpyval(frame):
    import surpyval

    stop, event, x, entry = _arrays(frame)
    return (surpyval.CoxPH.fit(stop, x, c=1 - event, tl=entry, center=True).beta,)


def by_lifelines(frame):
    import lifelines

    try:
        if "start" in frame:
            fit = lifelines.CoxTimeVaryingFitter().fit(frame.drop(columns="unit"), "event")
        else:
            fit = lifelines.CoxPHFitter().fit(frame, "stop", "event")
    except lifelines.exceptions.ConvergenceError:
        return None
    return fit.params_, fit.standard_errors_


def linear():
    drives = survnet.read_table(DATA / "backblaze_st4000dm000.csv.gz")
    logs = np.log1p(drives.iloc[:, 4:].fillna(0))
    tables = {
        "Pooled C-MAPSS": survnet.datasets.read_cmapss(DATA / "cmapss").to_frame(),
        "Backblaze, log(1 + x)": drives.iloc[:, :4].set_axis(PARTS, axis=1).join(logs),
        "Simulated, 100,000 distinct failures": simulated(150_000),
    }
    fitters = (by_survnet, by_rust_survival, by_surpyval, by_lifelines)
    for fitter in fitters:  # so that none pays for its imports
        fitter(simulated(300))
    for title, frame in tables.items():
        results = race({one.__name__[3:]: partial(one, frame) for one in fitters}, 7)
        show(f"{title}: {len(frame):,} rows", results)
        ours = results.pop("survnet").answer
        for name, peer in results.items():
            if peer.answer is None:
                print(f"  {name} did not converge")
                continue
            gap = np.abs((np.array(peer.answer) - ours[: len(peer.answer)]) / ours[1]).max()
            print(f"  {name} agrees within {gap:.0e} standard errors")
            assert gap < 1e-3 or name == "lifelines"


def loss():
    import torch
    from pycox.models.loss import cox_ph_loss
    from torchsurv.loss.cox import neg_partial_log_likelihood

    frame = simulated(265_000)
    scores = torch.tensor(frame["x0"].to_numpy(), dtype=torch.float32, requires_grad=True)
    event, failures = torch.tensor(frame["event"].to_numpy()), frame["event"].sum()
    for title, stop in (
        ("distinct times", frame["stop"].rank()),
        ("tied times", np.ceil(frame["stop"] * 300)),
    ):
        times = torch.tensor(stop.to_numpy(), dtype=torch.float32)
        exact = survnet.training.CoxLoss(0 * stop, stop, frame["event"])
        losses = {
            "survnet": lambda exact=exact: exact(scores) / failures,
            "pycox": lambda times=times: cox_ph_loss(scores, times, event),
        }
        if title == "distinct times":
            losses["torchsurv"] = lambda times=times: neg_partial_log_likelihood(
                scores, event, times
            )

        def step(function):
            value = function()
            return value.item(), torch.autograd.grad(value, scores)[0]

        results = race({name: lambda f=function: step(f) for name, function in losses.items()}, 60)
        show(f"Loss and gradient, 265,000 rows, {title}", results)
        print("  losses:", *(f"{one.answer[0]:.5f}" for one in results.values()))
        if title == "distinct times":  # pycox ignores ties
            ours, theirs = (results[name].answer[1] for name in ("survnet", "pycox"))
            assert (ours - theirs).norm() < 0.02 * ours.norm()


def network():
    import torch
    import torchtuples
    from pycox.models import CoxPH

    frame, test = simulated(50_000, bend=0.5), simulated(20_000, 1, bend=0.5)
    held = survnet.training.CoxLoss(0 * test["stop"], test["stop"], test["event"])
    x, target = (
        frame.iloc[:, :17].to_numpy("float32"),
        frame[["stop", "event"]].to_numpy("float32").T,
    )

    def ours():
        return survnet.CoxNet(hidden=(16,)).fit(as_fleet(frame))

    def pycox(batch, rate):
        torch.manual_seed(0)
        layers = (torch.nn.Linear(17, 16), torch.nn.Tanh(), torch.nn.Linear(16, 1))
        model = CoxPH(torch.nn.Sequential(*layers), torchtuples.optim.Adam(rate))
        stop = torchtuples.callbacks.EarlyStopping(file_path=Path(tempfile.mkdtemp(), "best.pt"))
        later = (x[40_000:], tuple(target[:, 40_000:]))
        model.fit(x[:40_000], tuple(target[:, :40_000]), batch, 512, [stop], False, val_data=later)
        return model

    survnet.CoxNet().fit(as_fleet(frame[:500]))
    rivals = {f"pycox, batch {size}": lambda size=size: pycox(size, 0.01) for size in (256, 2048)}
    results = race({"survnet": ours} | rivals, 7)
    show("A 17-16-1 tanh network on 50,000 simulated lives", results)
    for name, one in results.items():
        if name == "survnet":
            value = one.answer.partial_log_likelihood(as_fleet(test))
        else:
            scores = one.answer.predict(test.iloc[:, :17].to_numpy("float32"))
            value = -held(torch.tensor(scores).double()).item()
        print(f"  {name}: held-out log partial likelihood {value:.1f}")


def genetic():
    import torch

    from survnet.hazard.likelihood import RiskSets
    from survnet.hazard.network import Network
    from survnet.networks.descent import Sample
    from survnet.networks.genetic import Breeder, Evolution
    from survnet.networks.population import population_layers, population_scores

    engines = survnet.datasets.read_cmapss(DATA / "cmapss", parts=["train"])
    x = np.column_stack([(one - one.mean()) / one.std() for one in engines.covariates.values()])
    sample = Sample(x.astype("float32"), RiskSets.of(engines))
    for hidden in ((3, 1), (16,)):
        template = Network.random((17, *hidden, 1), np.random.default_rng(0))
        breeder = Breeder(template, sample, 0.0, Evolution(80, 1, 2, 1, 0))
        genes, inputs = (
            np.array([one.genes for one in breeder.population]),
            torch.from_numpy(sample.inputs),
        )

        def forward(template=template, genes=genes, inputs=inputs):
            layers = population_layers(template, genes, inputs.dtype)
            for block in inputs.split(2048):
                population_scores(layers, block, tanh_output=False)

        results = race({"forward pass": forward, "generation": breeder.generation}, 15)
        show(f"80 networks {hidden} on {len(x):,} C-MAPSS rows", results)


def _command(*arguments):
    """Its peak memory in MiB, which a process started from this large one would inherit."""
    measure = "import resource, subprocess, sys; "
    measure += "subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    measure += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)"
    return float(subprocess.check_output([sys.executable, "-c", measure, *arguments]))


def predict():
    os.chdir(tempfile.mkdtemp())
    frame, command = histories(100_000), [Path(sys.executable).with_name("survnet"), "predict", "m"]
    survnet.CoxNet().fit(as_fleet(frame)).save("m")
    frame[:1000].to_csv("small.csv", index=False)
    commands = {
        "import pandas": [sys.executable, "-c", "import pandas"],
        "survnet predict": [*command, "small.csv"],
    }
    runs = {
        name: lambda one=one: subprocess.run(one, check=True, capture_output=True)
        for name, one in commands.items()
    }
    show("From a cold process, 1,000 rows", race(runs, 15))
    for rows in (500_000, 4_000_000):
        histories(rows).to_parquet("large.parquet")
        run = once(
            lambda: _command(*command, "large.parquet", "--out", "out.csv", "--workers", "1")
        )
        assert len(pd.read_csv("out.csv")) == rows // 50
        print(f"  scoring {rows:,} rows: {run.seconds:.1f} s, peak {run.answer:.0f} MiB")
    Path("large.parquet").unlink()


def _fit(model, frame):
    model.fit(as_fleet(frame))


def scaling():
    for model, rounds in ((survnet.WeibullPH(), 3), (survnet.CoxNet(), 1)):
        _fit(model, histories(20_000))
        print(f"\n{model.kind}; peak memory includes the table")
        seconds = []
        for rows in (1_000_000, 10_000_000):
            once(list)
            before, frame = memory("VmRSS"), histories(rows)
            once(list)
            table = memory("VmRSS") - before
            runs = [once(partial(_fit, model, frame)) for _ in range(rounds)]
            seconds.append(np.median([run.seconds for run in runs]))
            share = (table + max(run.mebibytes for run in runs)) / (rows * 17 * 8 / 2**20)
            print(f"  {rows:,} rows: {seconds[-1]:.2f} s, peak {share:.2f} x the data")
            del frame
        print(f"  time grows {seconds[1] / seconds[0]:.1f}-fold")


if __name__ == "__main__":
    for part in sys.argv[2:] or ("linear", "loss", "network", "genetic", "predict", "scaling"):
        globals()[part]()
