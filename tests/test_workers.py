import io
import json
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from distributed import LocalCluster

import survnet
from survnet.maintenance.worklist import scoring
from survnet.models import fitting
from survnet.runtime import processes, provenance

NETWORK = survnet.CoxNet(weight_decay=0.01, validation_size=0)
SHAPES = [(1,), (2,), (3,), (2, 2)]


def search(fleet, **options):
    return survnet.search_architectures(fleet, SHAPES, model=NETWORK, folds=2, **options).table


@pytest.fixture(scope="module")
def serial(pumps):
    with survnet.parallel(1):
        return search(pumps)


def test_processes_give_the_serial_result(pumps, serial):
    with survnet.parallel(2):
        pd.testing.assert_frame_equal(search(pumps), serial, check_exact=True)


@pytest.mark.skipif(os.name == "nt", reason="a signal to one thread")
def test_a_signal_that_misses_the_wait_for_a_task_is_answered_before_the_task_ends():
    answered, outcome = threading.Event(), []

    def task():
        time.sleep(0.1)  # until the main thread waits
        signal.pthread_kill(threading.get_ident(), signal.SIGUSR1)  # which this does not wake
        outcome.append(answered.wait(60))

    before = signal.signal(signal.SIGUSR1, lambda *_: answered.set())
    try:
        with ThreadPoolExecutor(1) as pool:
            list(processes._results(pool.submit, iter([task]), 1))
    finally:
        signal.signal(signal.SIGUSR1, before)
    assert outcome == [True]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_a_cluster_gives_it_although_a_worker_is_killed(pumps, serial, tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:
        victim, killed = next(iter(cluster.workers.values())).pid, []

        def kill_after_the_first_fit():
            while not list(tmp_path.glob("*.survnet")):
                time.sleep(0.005)
            os.kill(victim, signal.SIGKILL)
            killed.append(len(list(tmp_path.glob("*.survnet"))))

        threading.Thread(target=kill_after_the_first_fit, daemon=True).start()
        with survnet.parallel(cluster=cluster.scheduler_address):
            pd.testing.assert_frame_equal(search(pumps, resume=tmp_path), serial, check_exact=True)
    assert killed[0] < 12


def test_an_interrupted_search_goes_on_from_its_finished_fits(pumps, serial, tmp_path, monkeypatch):
    fitted = []

    def fit(model, fleet):
        fitted.append(model)
        if len(fitted) == 6:
            raise KeyboardInterrupt
        return model.fit(fleet)

    monkeypatch.setattr(fitting, "_fit", fit)
    with survnet.parallel(1):
        with pytest.raises(KeyboardInterrupt):
            search(pumps, resume=tmp_path)
        pd.testing.assert_frame_equal(search(pumps, resume=tmp_path), serial, check_exact=True)
        assert len(fitted) == 13
        search(pumps.take(pumps.codes > 0), resume=tmp_path)
        assert len(fitted) == 25


@pytest.mark.parametrize(
    ("columns", "workers"), [(["--unit", "unit"], 1), (["--unit", "unit"], 2), ([], 1)]
)
def test_scoring_in_chunks_equals_scoring_at_once(
    command, pumps, tmp_path, monkeypatch, columns, workers
):
    monkeypatch.chdir(tmp_path)
    pumps.to_frame().sample(frac=1, random_state=0).to_csv("pumps.csv", index=False)
    columns = [*columns, "--time", "stop", "--start", "start", "--event", "event"]
    command("fit", "pumps.csv", *columns, "--covariates", "load", "--out", "m")
    _, whole, counts = command("predict", "m", "pumps.csv", "--format", "csv")
    monkeypatch.setattr(scoring, "CHUNK_ROWS", 700)
    _, pieces, counted = command(
        "predict", "m", "pumps.csv", "--format", "json", "--workers", workers
    )
    whole, pieces = (
        pd.read_csv(io.StringIO(whole), keep_default_na=False),
        pd.DataFrame(json.loads(pieces)),
    )
    for said in (counted, counts):
        assert ("5,677" in said, "108 failures" in said) == (True, True)
    assert pieces["failure_probability"].to_numpy() == pytest.approx(
        whole["failure_probability"].to_numpy()
    )
    pd.testing.assert_frame_equal(
        *(one.sort_values("unit", ignore_index=True) for one in (whole, pieces)), check_dtype=False
    )


@pytest.mark.filterwarnings("ignore")
def test_a_genetic_fit_on_a_cluster_equals_the_serial_one(pumps):
    model = survnet.CoxNet(hidden=(2,), optimizer="genetic", generations=60, validation_size=0)
    with survnet.parallel(1):
        (serial,) = fitting.fit_all([(model, pumps)], "")
    with survnet.parallel(1, cluster="local"):
        (remote,) = fitting.fit_all([(model, pumps)], "")
    assert remote.partial_log_likelihood_ == serial.partial_log_likelihood_


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_with_another_survnet_is_refused(monkeypatch):
    monkeypatch.setattr(provenance, "code_digest", lambda: "another")
    with (
        pytest.raises(survnet.SurvnetError, match="has another survnet"),
        survnet.parallel(1, cluster="local"),
    ):
        pass
