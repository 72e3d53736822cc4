"""The code of docs/extending.md, and what it promises."""

import re
import subprocess
import sys
from dataclasses import dataclass

import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_val_score

import survnet
from survnet import SurvnetError
from tests.helpers import ROOT, life_data

BLOCKS = re.findall(r"```python\n(.*?)```", (ROOT / "docs/extending.md").read_text(), re.DOTALL)


def python(folder, *arguments):
    return subprocess.run(
        [sys.executable, *arguments], cwd=folder, capture_output=True, text=True, check=False
    )


def test_the_pages_code_runs_and_its_model_conforms(tmp_path):
    (tmp_path / "page.py").write_text(
        "\n".join([*BLOCKS, "print(survnet.check_conformance(Gompertz()))"])
    )
    run = python(tmp_path, "page.py")
    assert "'no_look_ahead'" in run.stdout, run.stderr


def test_a_users_model_from_a_config_in_workers_and_from_its_file(tmp_path, pumps):
    (tmp_path / "gompertz.py").write_text(BLOCKS[1])
    assert len([line for line in BLOCKS[1].splitlines() if line]) < 40
    changes = ["--set", "models={gompertz: {}}", "replay={}", "data.units=150", "workers=2"]
    run = python(tmp_path, "-m", "survnet", "run", "demo", "--plugin", "gompertz.py", *changes)
    assert run.returncode == 0, run.stderr
    columns = pumps.columns
    names = {"unit": columns.unit, "start": columns.start, "stop": columns.time}
    pumps.to_frame().rename(columns=names).to_csv(tmp_path / "now.csv", index=False)
    predict = ["-m", "survnet", "predict", "runs/demo/models/gompertz.survnet", "now.csv"]
    assert "register it first" in python(tmp_path, *predict).stderr
    assert "failure_probability" in python(tmp_path, *predict, "--plugin", "gompertz.py").stdout


def test_the_checks_catch_a_model_that_looks_ahead_and_one_that_cannot_be_opened():
    @dataclass
    class Peeking(survnet.WeibullPH):
        kind = "peeking"

    with pytest.raises(SurvnetError, match=r"(?s)no_look_ahead: .*saving: .*register it first"):
        survnet.check_conformance(Peeking(dynamic=False))
    with pytest.raises(SurvnetError, match="kind of its own"):
        survnet.register(survnet.Weibull)


def test_clone_and_a_search_with_folds_by_unit(pumps):
    model = survnet.ByMode(survnet.CoxNet(hidden=(3,)))
    copy = clone(model).set_params(model__hidden=(5,), fewest=2)
    assert (model.get_params()["model__hidden"], copy.model.hidden, copy.fewest) == ((3,), (5,), 2)
    search = GridSearchCV(survnet.Weibull(), {"shape": [0.5, None, 9]}, cv=pumps.cv(3)).fit(pumps)
    assert search.best_params_ == {"shape": None}
    with pytest.raises(SurvnetError, match="one asset on both sides"):
        cross_val_score(survnet.Weibull(), pumps, cv=7, error_score="raise")


def test_the_score_of_an_exponential_worked_by_hand():
    fleet = life_data([10, 30, 60], [1, 1, 0])
    score = survnet.Weibull(shape=1).fit(fleet).score(fleet)
    assert score == pytest.approx((2 * -3.912023 - 2) / 3)
