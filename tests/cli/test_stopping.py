"""Each signal at each stage of a command: its exit status, the processes left, and the folder."""

import json
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import time
from contextlib import suppress
from importlib import import_module
from itertools import product
from pathlib import Path

import psutil
import pytest

import survnet
from survnet.cli import main
from survnet.models import fitting

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="signals and process groups")

SIGNALS = [signal.SIGTERM, signal.SIGHUP, signal.SIGINT, signal.SIGKILL]
LINEAR = ["models={weibull-ph: {}}", "replay=null", "split={}"]
NETWORK = [
    "models={weibull-ph: {}, cox-net: {hidden: [2], weight_decay: 0.01}}",
    "replay=null",
    "split={}",
]
# Where a command is held up, so that the signal meets it there.
STAGES = {
    "reading": ("survnet.cli.report", "understood"),
    "training": ("survnet.networks.descent", "TanhModule.on_train_epoch_end"),
    "drawing": ("survnet.report.sections", "_image"),
    "writing": ("survnet.experiments.folder", "uninterrupted"),
    "scoring": ("survnet.tables.formats.spilling", "merged"),
}
# Copies of a process that has imported these start at once.
context = multiprocessing.get_context("forkserver")
context.set_forkserver_preload([module for module, _ in STAGES.values()])


def held_up(folder, stage, arguments):
    os.setsid()
    os.chdir(folder)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    tempfile.tempdir = str(folder / "temporary")
    import_module("survnet.maintenance.worklist.scoring").CHUNK_ROWS = 300

    def wait(*_, **__):
        (folder / "waiting").touch()
        # Lightning answers between two steps. Elsewhere only the signal ends the wait.
        end = time.monotonic() + (1.5 if stage == "training" else 600)
        while time.monotonic() < end:
            time.sleep(0.01)  # a signal that comes just before a sleep is answered after it

    module, name = STAGES[stage]
    owner, _, method = name.rpartition(".")
    module = import_module(module)
    setattr(getattr(module, owner) if owner else module, method, wait)
    os._exit(main(arguments))  # multiprocessing's own exit would wait for idle workers


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def alive_in(session):
    found = []
    for process in psutil.process_iter():
        with suppress(OSError, psutil.Error):
            if os.getsid(process.pid) == session and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def stopped(folder, stage, arguments, number, ready=lambda: True):
    """The exit status, once every process of the command has gone."""
    (folder / "temporary").mkdir()
    run = context.Process(target=held_up, args=(folder, stage, arguments))
    run.start()
    try:
        until(lambda: ((folder / "waiting").exists() and ready()) or not run.is_alive())
        # A terminal sends Ctrl-C to all of them. A scheduler may know only the first.
        (os.killpg if number == signal.SIGINT else os.kill)(run.pid, number)
        until(lambda: not run.is_alive() and not alive_in(run.pid))
    finally:
        for process in alive_in(run.pid):
            process.kill()
    return run.exitcode


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and ".unfinished" not in path.parts
    }


def status_after(number):
    return -number if number == signal.SIGKILL else 128 + number


@pytest.fixture(scope="module")
def earlier_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("earlier")
    survnet.datasets.simulate_fleet(50).to_frame().to_csv(folder / "pumps.csv", index=False)
    arguments = [folder / "pumps.csv", "--out", folder / "out", "--set", *LINEAR, "seed=1"]
    assert main(["report", *map(str, arguments)]) == 0
    return folder


@pytest.fixture
def folder(earlier_run, tmp_path):
    return Path(shutil.copytree(earlier_run, tmp_path / "copy"))


def report(settings, workers):
    return ["report", "pumps.csv", "--out", "out", "--set", *settings, f"workers={workers}"]


QUICK = [("reading", 1), ("training", 1), ("training", 2), ("drawing", 2), ("writing", 1)]


def stops():
    for stage, workers, number in product(
        ["reading", "training", "drawing", "writing"], [1, 2], SIGNALS
    ):
        # SIGHUP shares SIGTERM's handler, except while Lightning trains.
        is_quick = (stage, workers) in QUICK and (number != signal.SIGHUP or stage == "training")
        marks = [] if is_quick else [pytest.mark.slow]
        yield pytest.param(
            stage, workers, number, id=f"{stage}-{workers}-{number.name}", marks=marks
        )


@pytest.mark.parametrize(("stage", "workers", "number"), list(stops()))
def test_a_stopped_run_leaves_the_earlier_one_whole(folder, stage, workers, number):
    before = contents(folder / "out")

    def finished_fits():
        return list((folder / "out/.unfinished").glob("*.survnet"))

    arguments = report(NETWORK if stage == "training" else LINEAR, workers)
    status = stopped(
        folder, stage, arguments, number, lambda: stage == "reading" or finished_fits()
    )
    assert status == status_after(number)
    after = contents(folder / "out")
    if number == signal.SIGKILL:  # nothing can tidy up, so the next run does
        after = {name: content for name, content in after.items() if not name.endswith(".partial")}
    else:
        assert not list((folder / "temporary").iterdir())
    assert after == before
    assert all(survnet.load(path) for path in finished_fits())
    assert bool(finished_fits()) == (stage != "reading")


def test_the_next_run_tidies_up_and_goes_on_from_the_finished_fits(folder, monkeypatch):
    stopped(folder, "writing", report(LINEAR, 1), signal.SIGKILL)
    assert list((folder / "out").rglob("*.partial"))
    monkeypatch.chdir(folder)
    monkeypatch.setattr(fitting, "_fit", lambda *_: sys.exit("A finished fit was made again"))
    assert main(report(LINEAR, 1)) == 0
    assert json.loads((folder / "out/results.json").read_text())["seed"] == 0
    assert not list((folder / "out").rglob("*.partial"))
    assert not (folder / "out/.unfinished").exists()


@pytest.mark.parametrize("number", SIGNALS, ids=lambda number: number.name)
@pytest.mark.parametrize("workers", [1, 2])
def test_stopped_scoring_leaves_no_spilled_rows(folder, workers, number):
    (folder / "list.csv").write_text("last week's")
    arguments = ["predict", "out/models/weibull-ph.survnet", "pumps.csv", "--out", "list.csv"]
    status = stopped(folder, "scoring", [*arguments, "--workers", str(workers)], number)
    assert status == status_after(number)
    assert (folder / "list.csv").read_text() == "last week's"
    if number != signal.SIGKILL:
        assert not [*(folder / "temporary").iterdir(), *folder.glob("*.partial")]
