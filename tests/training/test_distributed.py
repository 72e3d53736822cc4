import json
import socket
import subprocess
import sys

import numpy as np
import pytest

import survnet
from survnet.models.cox.samples import Samples
from tests.helpers import ROOT
from tests.training.two_ranks import COLUMNS, MODEL, probe


def torchrun(*arguments):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    where = ["--master-addr", "127.0.0.1", "--master-port", port, "--nproc-per-node", 2]
    command = [sys.executable, "-m", "torch.distributed.run", *map(str, [*where, *arguments])]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, check=False)


@pytest.fixture(autouse=True)
def loopback(monkeypatch):
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo")


@pytest.fixture
def frame(pumps, tmp_path):
    """With ties, late entry, weights, and a stratum and a category that only one process has."""
    frame = pumps.to_frame()
    number = frame["unit"].str[1:].astype(int)
    frame = frame.assign(
        stop=np.ceil(frame["stop"] / 200) * 200,
        n=1 + number % 3,
        site=np.where(number % 8 == 1, "hill", "plain"),
        make=np.where(number % 4 == 2, "x", "y"),
    )[(number % 5 > 0) | (frame["start"] >= 600)]
    (tmp_path / "parts").mkdir()
    for part, own in frame.groupby(number % 4):
        own.to_parquet(tmp_path / f"parts/{part}.parquet")
    return frame


def test_two_processes_give_the_single_process_loss_gradient_and_model(frame, tmp_path):
    run = torchrun(ROOT / "tests/training/two_ranks.py", tmp_path)
    assert run.returncode == 0, run.stderr
    fleet, single = survnet.Fleet.from_frame(frame, **COLUMNS).expanded(), survnet.CoxNet(**MODEL)
    pipeline, _, columns = single._prepare(fleet)
    samples = Samples(fleet, len(fleet), columns, pipeline.scaling, "efron", 64)
    wanted = [pytest.approx(probe(samples, spread), rel=1e-9, abs=1e-9) for spread in (1, 2000)]
    for rank in (0, 1):
        found = json.loads((tmp_path / f"{rank}.json").read_text())
        assert found["opened"] == [f"{rank}.parquet", f"{rank + 2}.parquet"]
        assert found["probes"] == wanted
    shared, chosen = (survnet.load(tmp_path / f"{name}-1") for name in ("fixed", "auto"))
    for model in (shared, chosen):
        assert model.partial_log_likelihood_ == pytest.approx(
            model.partial_log_likelihood(fleet), rel=1e-9
        )
    assert shared.expected_failures(fleet) == pytest.approx(fleet.counts()["failures"], rel=1e-9)
    # This objective has two local optima, and single processes reach either, by their seed.
    optima = [
        survnet.CoxNet(**MODEL, seed=seed).fit(fleet).partial_log_likelihood_ for seed in range(4)
    ]
    assert any(shared.partial_log_likelihood_ == pytest.approx(one, rel=1e-3) for one in optima)
    assert (
        chosen.partial_log_likelihood_ == survnet.load(tmp_path / "auto-0").partial_log_likelihood_
    )


def test_the_command_refuses_a_unit_that_two_processes_share(frame, tmp_path):
    frame[frame["unit"] == "P0004"].assign(
        start=lambda own: own["start"] + 1e5, stop=lambda own: own["stop"] + 1e5
    ).to_parquet(tmp_path / "parts/1.parquet")
    flags = [part for name, column in COLUMNS.items() for part in (f"--{name}", column)]
    run = torchrun(
        "-m",
        "--",
        "survnet",
        "fit",
        tmp_path / "parts",
        "--distributed",
        *flags,
        "--out",
        tmp_path / "m",
    )
    assert "Unit 'P0004' has rows in the files of several processes" in run.stderr
    assert not (tmp_path / "m").exists()
