import io
import json

import pandas as pd
import pytest

import survnet

COLUMNS = ["--time", "stop", "--start", "start", "--event", "event", "--unit", "unit"]


@pytest.fixture(autouse=True)
def folder(pumps, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pumps.to_frame().to_csv("pumps.csv", index=False)


def test_fit_inspect_and_predict(command, pumps):
    code, out, err = command("fit", "pumps.csv", *COLUMNS, "--out", "m.survnet")
    assert (code, "hazard_ratio" in out, "200 units" in err) == (0, True, True)
    assert (
        json.loads(command("inspect", "m.survnet", "--format", "json")[1])["model"] == "weibull-ph"
    )
    assert "failures: " in command("inspect", "pumps.csv", *COLUMNS)[1]
    pumps.to_frame().drop(columns="event").assign(note="x").to_csv("now.csv", index=False)
    code, out, _ = command("predict", "m.survnet", "now.csv", "--horizon", 500, "--format", "csv")
    ranked = pd.read_csv(io.StringIO(out)).set_index("unit")["failure_probability"]
    expected = survnet.WeibullPH().fit(pumps).forecast(pumps, 500).set_index("unit")
    assert ranked.is_monotonic_decreasing
    assert ranked.to_dict() == pytest.approx(expected["failure_probability"].to_dict())


@pytest.mark.parametrize(
    "arguments",
    [
        ["fit", "absent.csv", *COLUMNS, "--out", "m"],
        ["fit", "pumps.csv", "--time", "hours", "--out", "m"],
        ["fit", "pumps.csv", *COLUMNS, "--out", "pumps.csv"],
        ["fit", "pumps.csv", *COLUMNS, "--model", "net", "--out", "m"],
        ["predict", "pumps.csv", "pumps.csv"],
        ["run", "absent.yaml"],
        ["run", "cmapss_paper"],
        ["run", "demo", "--out", "pumps.csv/run"],
    ],
)
def test_bad_input_exits_2_with_one_message(command, arguments):
    code, out, err = command(*arguments)
    assert (code, out, err.count("Error: "), "Traceback" in err) == (2, "", 1, False)


def test_a_run_repeats_from_the_config_that_it_wrote(command, tmp_path):
    models = "models={weibull: {}, net: {kind: cox-net, hidden: [2], weight_decay: 0.01}}"
    search = "search={model: net, architectures: [[1], [2]], folds: 2}"
    code, out, _ = command(
        "run",
        "demo",
        "--set",
        "data.units=150",
        models,
        search,
        "replay.models=[net]",
        "--out",
        "a",
    )
    assert (code, "Simulated" in out) == (0, True)
    assert command("run", "a/config.yaml", "--out", "b")[0] == 0
    first, second = (json.loads((tmp_path / name / "results.json").read_text()) for name in "ab")
    assert first == second
    assert first["config"]["models"]["net"]["optimizer"] == "lbfgs"
    assert {"confusion", "costs", "architectures", "replay", "checks"} <= set(first["tables"])
    assert "torch" in first["versions"]
    assert survnet.load("a/models/net.survnet").hidden == (2,)


def test_a_policy_tuned_by_fit_gives_each_unit_an_action(command):
    assert (
        "Policy: replace when"
        in command(
            "fit",
            "pumps.csv",
            *COLUMNS,
            "--interval",
            200,
            "--policy",
            "failure-probability",
            "--out",
            "m",
        )[2]
    )
    assert "interval=200" in command("inspect", "m")[1]
    table = pd.read_csv(io.StringIO(command("predict", "m", "pumps.csv", "--format", "csv")[1]))
    assert table["action"].unique().tolist() == ["service now", "keep running", "failed"]


@pytest.mark.slow
def test_the_remaining_life_study(command, data, tmp_path):
    quick = "models.remaining-life={members: 1, epochs: 3}"
    path = f"data.path={data / 'cmapss'}"
    assert command("run", "remaining_life", "--set", path, quick, "--out", "run")[0] == 0
    results = json.loads((tmp_path / "run/results.json").read_text())
    assert results["tables"]["scores"][0]["rmse"] < 15
    assert results["facts"]["decision"]["saving"] > 0.15
    assert len(pd.read_csv("run/actions.csv")) == 100
    assert survnet.maintenance.adopted(survnet.load("run/models/remaining-life.survnet"))
