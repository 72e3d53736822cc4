"""What a run does to the files around it, and to the terminal."""

import errno
import io
import json
import os
import stat
import subprocess
import sys
from pathlib import Path

import joblib
import pandas as pd
import pytest

import survnet
from survnet.experiments.folder import claimed
from survnet.models import fitting
from survnet.models.finished_fits import FinishedFits
from survnet.runtime import files, workers

QUICK = ["--set", "models={weibull-ph: {}}", "replay=null", "split={}"]
COLUMNS = ["--unit", "unit", "--time", "stop", "--start", "start", "--event", "event"]


@pytest.fixture(autouse=True)
def frame(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = survnet.datasets.simulate_fleet(50).to_frame()
    frame.to_csv("pumps.csv", index=False)
    return frame


@pytest.fixture
def model(command):
    assert command("fit", "pumps.csv", *COLUMNS, "--out", "m.survnet")[0] == 0
    return "m.survnet"


def visible(folder):
    paths = (path.relative_to(folder) for path in Path(folder).rglob("*") if path.is_file())
    return {path.as_posix() for path in paths if not path.name.startswith(".")}


def test_a_run_overwrites_neither_its_data_nor_its_config(command, frame):
    frame.to_csv("actions.csv", index=False)
    Path("config.yaml").write_text(
        "# My notes\ndata: {path: actions.csv, unit: unit, time: stop, event: event}\n"
    )
    before = {name: Path(name).read_bytes() for name in ("actions.csv", "config.yaml")}
    for _ in range(2):
        code, _, said = command("run", "config.yaml", "--out", ".", *QUICK)
        assert code == 0
        assert {name: Path(name).read_bytes() for name in before} == before
        assert "the run's is actions-2.csv" in said
    assert len(pd.read_csv("actions-2.csv")) == 50
    assert not Path("actions-3.csv").exists()


@pytest.mark.parametrize("flag", ["--out", "--report"])
def test_predict_refuses_to_write_over_an_input_under_any_name(command, model, flag):
    Path("link.csv").symlink_to("pumps.csv")
    for target in ("pumps.csv", "link.csv", model):
        code, _, said = command("predict", model, "pumps.csv", flag, target)
        assert (code, "would overwrite an input" in said) == (2, True)


def test_a_folder_holds_one_run_and_the_users_other_files(command):
    assert command("report", "pumps.csv", "--out", "out", *QUICK[:2])[0] == 0
    assert "models/best.survnet" in visible("out")
    for name in ("notes.txt", "models/mine.survnet"):
        Path("out", name).write_text("mine")
    assert command("run", "trials", "--out", "out")[0] == 0
    run = {"config.yaml", "report.html", "results.json"}
    assert visible("out") == {*run, "notes.txt", "models/mine.survnet"}


def test_a_second_run_into_a_busy_folder_is_refused(command):
    with claimed(Path("out")):
        code, _, said = command("run", "trials", "--out", "out")
    assert (code, "Another run is writing into out" in said) == (2, True)


def test_a_file_that_a_spreadsheet_holds_does_not_cost_the_run(command, monkeypatch):
    replace = Path.replace

    def as_on_windows(path, target):
        if Path(target).name == "actions.xlsx":
            raise PermissionError(errno.EACCES, "Permission denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    code, _, said = command("report", "pumps.csv", "--out", "out", *QUICK)
    assert (code, "the run's is actions-2.xlsx" in said) == (0, True)
    assert len(pd.read_excel("out/actions-2.xlsx")) == 50


def test_writing_keeps_permissions_and_follows_a_link(command, model):
    shared = Path("shared.csv")
    shared.write_text("old")
    shared.chmod(0o640)
    Path("list.csv").symlink_to(shared)
    assert command("predict", model, "pumps.csv", "--out", "list.csv")[0] == 0
    assert Path("list.csv").is_symlink()
    assert (len(pd.read_csv(shared)), stat.S_IMODE(shared.stat().st_mode)) == (50, 0o640)


def test_a_full_disk_gives_a_message_and_leaves_the_earlier_run(command, monkeypatch):
    assert command("run", "trials", "--out", "out")[0] == 0
    before = {path: path.read_bytes() for path in Path("out").iterdir()}

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(files.os, "fsync", full)
    code, _, said = command("run", "trials", "--out", "out", "--set", "title=new")
    assert (code, "No space left on device" in said) == (2, True)
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_a_closed_pipe_gives_a_message(model):
    reading_end, writing_end = os.pipe()
    os.close(reading_end)
    arguments = [sys.executable, "-m", "survnet", "predict", model, "pumps.csv"]
    run = subprocess.run(
        arguments, stdout=writing_end, stderr=subprocess.PIPE, text=True, check=False
    )
    os.close(writing_end)
    assert run.stderr.endswith("The output was closed before its end.\n")
    assert "Traceback" not in run.stderr


def test_control_characters_never_reach_the_terminal(command, frame):
    frame["unit"] += "\x1b[2J\x9b\x07"
    frame.rename(columns={"load": "lo\x1b]0;ad"}).to_csv("pumps.csv", index=False)
    for arguments in (
        ["inspect", "pumps.csv"],
        ["init", "pumps.csv"],
        ["fit", "pumps.csv", *COLUMNS, "--out", "m"],
        ["fit", "pumps.csv", *COLUMNS, "--covariates", "none", "--out", "m"],
        ["predict", "m", "pumps.csv"],
        ["report", "pumps.csv", *QUICK],
    ):
        _, out, said = command(*arguments)
        assert out + said
        assert not set(out + said) & set("\x1b\x9b\x07"), arguments


def test_a_signed_id_comes_back_as_it_went_in(command, frame, model):
    names = {"P0001": "-12", "P0002": "+7", "P0003": "-1+A1"}
    frame.replace({"unit": names}).to_csv("pumps.csv", index=False)
    out = command("predict", model, "pumps.csv", "--format", "csv")[1]
    assert {"-12", "+7", "'-1+A1"} <= set(pd.read_csv(io.StringIO(out), dtype=str)["unit"])


def test_json_output_keeps_its_keys(command):
    out = command("report", "pumps.csv", "--format", "json", *QUICK)[1]
    released = {"source", "findings", "notices", "facts", "tables", "config", "seed", "versions"}
    assert released <= set(json.loads(out))


@pytest.mark.parametrize(
    ("name", "other"), [("code_digest", lambda: "other"), ("versions", lambda: {"numpy": "1"})]
)
def test_a_finished_fit_is_reused_only_under_the_same_code(pumps, monkeypatch, name, other):
    fits = []
    monkeypatch.setattr(fitting, "_fit", lambda model, fleet: fits.append(1) or model.fit(fleet))
    for _ in range(2):
        fitting.fit_all([(survnet.Weibull(), pumps)], "", FinishedFits("kept"))
    assert len(fits) == 1
    monkeypatch.setattr(f"survnet.models.finished_fits.{name}", other)
    fitting.fit_all([(survnet.Weibull(), pumps)], "", FinishedFits("kept"))
    assert len(fits) == 2


def test_workers_follow_the_quota_that_joblib_finds(monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 1)
    with workers.worker_pool(None, None, may_fork=True):
        assert set(workers.in_forks(os.getpid, [()] * 3)) == {os.getpid()}
