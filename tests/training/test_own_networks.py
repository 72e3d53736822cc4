"""A user's network, Trainer and callbacks."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import torch
from pytorch_lightning import Trainer
from pytorch_lightning.callbacks import EarlyStopping, ModelCheckpoint
from pytorch_lightning.loggers import CSVLogger
from torch import nn

import survnet
from survnet import CoxNet, SurvnetError
from survnet.training import CoxModule, FleetDataModule
from tests.helpers import ROOT, life_data

pytestmark = pytest.mark.filterwarnings(
    "ignore::UserWarning:pytorch_lightning", "ignore:.*LeafSpec"
)
QUIET = {"accelerator": "cpu", "logger": False, "enable_checkpointing": False}


def build(activation=nn.SiLU):
    return nn.Sequential(nn.LazyLinear(24), activation(), nn.Dropout(0.1), nn.LazyLinear(1))


def planted(count=1500):
    """The log-risk is a * b, of which a linear model sees nothing."""
    generator = np.random.default_rng(0)
    a, b, c = generator.normal(size=(3, count))
    return life_data(100 * generator.weibull(3, count) * np.exp(-a * b / 3), a=a, b=b, c=c)


@pytest.mark.parametrize("network", [build, lambda: None], ids=["own", "built in"])
def test_logged_stopped_checkpointed_and_resumed(network, tmp_path):
    fleet, before = planted(), torch.get_rng_state()

    def fit(**more):
        callbacks = [
            EarlyStopping("val_loss", patience=4),
            ModelCheckpoint(tmp_path, save_last=True),
        ]
        trainer = {"logger": CSVLogger(tmp_path), "callbacks": callbacks, **more}
        return CoxNet(network=network(), trainer=trainer, weight_decay=1e-3).fit(fleet)

    fit(max_epochs=2)
    model = fit(max_epochs=300, ckpt_path=tmp_path / "last.ckpt")
    log = pd.read_csv(tmp_path / "lightning_logs/version_1/metrics.csv").groupby("epoch").first()
    assert log.index.min() == 2
    assert log.index.max() < 299
    assert log[["train_loss", "val_loss"]].notna().all(axis=None)
    assert torch.equal(torch.get_rng_state(), before)
    truth = fleet.covariates["a"] * fleet.covariates["b"]
    assert np.corrcoef(model.reliability(fleet)["log_risk"], truth)[0, 1] > 0.9


def test_saved_opened_in_a_new_process_and_advised_on(tmp_path):
    fleet = planted(600)
    model = CoxNet(network=build(), trainer={"callbacks": [EarlyStopping("val_loss")]}).fit(fleet)
    model.save(tmp_path / "model")
    program = f"""
import survnet
from tests.training.test_own_networks import build, planted
model, fleet = survnet.load({str(tmp_path / "model")!r}, network=build()), planted(600)
advice = survnet.advise(fleet, survnet.maintenance.Terms(5), [model], folds=2)
pair = survnet.evaluation.interactions(model, fleet, 20).iloc[0]
priced = "cox-net: reliability" in advice.comparison.index
print(model.score(fleet), advice.stance, *sorted(pair.iloc[:2]), priced)
"""
    run = subprocess.run(
        [sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True, check=True
    )
    score, *rest = run.stdout.split()
    assert (float(score), rest) == (pytest.approx(model.score(fleet)), ["change", "a", "b", "True"])
    for network, message in (
        (None, "holds only the weights"),
        (build(nn.Tanh), "gives other scores"),
        (nn.Linear(3, 1), "not the one that was saved"),
    ):
        with pytest.raises(SurvnetError, match=message):
            survnet.load(tmp_path / "model", network=network)


@pytest.mark.filterwarnings("ignore:The network learnt nothing")
def test_a_users_trainer_with_batches_that_mostly_have_no_failure():
    fleet = planted(200)
    fleet = life_data(fleet.stop, np.arange(200) % 5 == 0, **fleet.covariates)
    data, module = FleetDataModule(fleet, batch_units=3), CoxModule(build())
    trainer = Trainer(max_epochs=2, enable_progress_bar=False, **QUIET)
    trainer.fit(module, data)
    model, held_out = module.to_model(data), fleet.split(0.2, 0)[1]
    exact = -model.partial_log_likelihood(held_out) / held_out.n_failures
    assert float(trainer.callback_metrics["val_loss"]) == pytest.approx(exact, rel=1e-5)
    assert model.expected_failures(fleet) == pytest.approx(40)
    assert model.network[0].has_uninitialized_params()


def test_the_recurrent_network_gains_from_its_memory():
    from recurrent import compare

    losses = compare(units=3000, epochs=3)
    assert losses["recurrent"] < losses["latest reading"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"network": nn.Linear(7, 1)}, "fleet's 3 inputs"),
        ({"network": nn.Linear(3, 2)}, "one output"),
        ({"network": "mlp"}, "must be a torch.nn.Module"),
        ({"trainer": {"max_epoch": 3}}, "Did you mean 'max_epochs'"),
        ({"trainer": {"ckpt_path": "nowhere.ckpt"}}, "no checkpoint"),
        ({"accelerator": "mps", "precision": 64}, "Apple"),
    ],
)
def test_misuse_is_explained(settings, message):
    with pytest.raises(SurvnetError, match=message):
        CoxNet(weight_decay=0.01, **settings).fit(planted(100))


def test_apples_gpu_gets_single_precision(monkeypatch):
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    assert [CoxNet(accelerator=name).training_precision() for name in ("auto", "cpu")] == [
        32,
        "auto",
    ]


def test_under_slurm_another_jobs_checkpoint_is_left_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model, fleet = CoxNet(weight_decay=0.01), planted(200)
    wanted = model.fit(fleet).partial_log_likelihood_
    (tmp_path / "hpc_ckpt_1.ckpt").write_text("another job's")
    monkeypatch.setenv("SLURM_NTASKS", "1")
    monkeypatch.setenv("SLURM_JOB_NAME", "job")
    assert model.fit(fleet).partial_log_likelihood_ == wanted


@pytest.mark.parametrize(
    ("logger", "pattern"), [("csv", "metrics.csv"), ("tensorboard", "events.*")]
)
def test_a_config_names_a_logger_and_checkpoints(logger, pattern, command, tmp_path):
    trainer = (
        f"{{logger: {logger}, checkpoints: true, ckpt_path: last, default_root_dir: {tmp_path}}}"
    )
    models = f"models={{cox-net: {{weight_decay: 0.01, trainer: {trainer}}}}}"
    changes = [models, "replay=null", "data.units=120", "split.repeats=2", "workers=1"]
    code, _, error = command("run", "demo", "--out", tmp_path / "run", "--set", *changes)
    assert code == 0, error
    assert len(list(tmp_path.glob("fit-*/last.ckpt"))) == 2
    assert len(list(tmp_path.glob(f"fit-*/version_0/{pattern}"))) == 2
