"""A checkpoint belongs to one data set, network and trainer; and the default ensemble."""

import numpy as np
import pytest
import torch
from pytorch_lightning.callbacks import LearningRateMonitor, ModelCheckpoint
from pytorch_lightning.loggers import CSVLogger
from sklearn.model_selection import cross_val_score
from torch import nn

import survnet
from survnet import CoxNet, SurvnetError

pytestmark = pytest.mark.filterwarnings("ignore::survnet.errors.SurvnetWarning")


def table(log_risk, rows=300, seed=0):
    draw = np.random.default_rng(seed)
    inputs = draw.normal(size=(rows, 4))
    time, watched = draw.exponential(np.exp(-log_risk(*inputs.T))), draw.exponential(2, rows)
    return inputs, np.rec.fromarrays([time < watched, np.minimum(time, watched)])


def linear(a, b, *_):
    return 0.8 * a - 0.4 * b


def crossed(a, b, c, _):
    return 0.4 * a + b * c


def test_the_default_finds_an_interaction_and_otherwise_is_the_linear_model():
    test = table(crossed, 3000, 1)
    best = survnet.WeibullPH().fit(crossed(*test[0].T)[:, None], test[1])
    reached = CoxNet().fit(*table(crossed, 600)).score(*test)
    assert reached > best.score(crossed(*test[0].T)[:, None], test[1]) - 0.03
    inputs, outcome = table(linear)
    model = CoxNet().fit(inputs, outcome)
    assert model.summary().index.tolist() == ["skip"]
    plain = survnet.WeibullPH().fit(inputs, outcome).predict(inputs)
    assert model.predict(inputs) == pytest.approx(plain, abs=0.15)
    assert CoxNet(hidden=(16,), weight_decay=0.1).fit(inputs, outcome).summary()[
        "outputs"
    ].tolist() == [16, 1]


@pytest.mark.parametrize("settings", [{}, {"hidden": (4,), "weight_decay": 0.01}])
def test_folds_score_alike_with_checkpoints_and_without(settings, tmp_path):
    saving = {"callbacks": [ModelCheckpoint(tmp_path, save_last=True)], "ckpt_path": "last"}
    without, with_them = (
        cross_val_score(CoxNet(**settings, trainer=own), *table(crossed), cv=3).tolist()
        for own in (None, saving)
    )
    assert with_them == without


def test_a_resumed_ensemble_ends_as_an_unbroken_one(tmp_path):
    inputs, outcome = table(crossed)
    keep = ModelCheckpoint(tmp_path, "half")
    CoxNet(trainer={"max_epochs": 6, "callbacks": [keep]}).fit(inputs, outcome)
    whole, resumed = (
        CoxNet(trainer={"max_epochs": 12, **own}).fit(inputs, outcome).predict(inputs)
        for own in ({}, {"ckpt_path": tmp_path / "half.ckpt"})
    )
    assert resumed == pytest.approx(whole, abs=1e-5)


def network(activation):
    torch.manual_seed(0)
    return nn.Sequential(nn.LazyLinear(8), activation, nn.Linear(8, 1))


def test_each_fit_has_a_folder_of_its_own(tmp_path):
    trainer = {"checkpoints": True, "ckpt_path": "last", "default_root_dir": tmp_path}
    for activation, epochs in [(nn.Tanh(), 2), (nn.ReLU(), 2), (nn.ReLU(), 1), (nn.ReLU(), 2)]:
        CoxNet(network=network(activation), trainer=trainer | {"max_epochs": epochs}).fit(
            *table(linear)
        )
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(
    ("seed", "change", "message"),
    [
        (1, {}, "of other data"),
        (0, {"network": network(nn.ReLU())}, "of another network"),
        (0, {"learning_rate": 0.5}, "of other settings"),
    ],
)
def test_a_checkpoint_of_another_fit_is_refused(seed, change, message, tmp_path):
    settings = {"network": network(nn.Tanh())}
    trainer = {"max_epochs": 1, "callbacks": [ModelCheckpoint(tmp_path, "old")]}
    CoxNet(**settings, trainer=trainer).fit(*table(linear))
    resuming = {"max_epochs": 2, "ckpt_path": tmp_path / "old.ckpt"}
    with pytest.raises(SurvnetError, match=message):
        CoxNet(**settings | change, trainer=resuming).fit(*table(linear, seed=seed))


def test_inner_fits_keep_callbacks_that_need_a_logger(tmp_path):
    trainer = {"logger": CSVLogger(tmp_path), "callbacks": [LearningRateMonitor()], "max_epochs": 1}
    model = CoxNet(hidden=(4,), weight_decay=0.01, trainer=trainer).fresh_copy()
    assert model.fit(*table(linear)).score(*table(linear)) > 0.6
    assert not list(tmp_path.iterdir())
