import numpy as np
import pytest

import survnet
from survnet import Monitor, SurvnetError
from tests.helpers import as_fleet

READINGS = {"load": 70.0, "temperature": 75.0, "vibration": 3.0}


@pytest.fixture(scope="module")
def model(pumps):
    return survnet.WeibullPH().fit(pumps)


def test_standby_adds_neither_age_nor_hazard(model):
    monitor = Monitor(model)
    monitor.observe("idle", 1000, READINGS)
    monitor.standby("idle", until=5000)
    assert monitor.observe("idle", 5500, READINGS) == pytest.approx(
        monitor.observe("busy", 1500, READINGS), rel=1e-12
    )


def test_a_repair_resets_reliability_and_a_replacement_the_age_too(model):
    monitor = Monitor(model)
    new, old = (monitor.observe(unit, time, READINGS) for unit, time in (("a", 500), ("b", 4000)))
    older = monitor.observe("c", 4500, READINGS)
    monitor.repair("b")
    assert monitor.observe("b", 4500, READINGS) == pytest.approx(older / old)
    monitor.repair("c", as_new=True)
    assert monitor.observe("c", 5000, READINGS) == pytest.approx(new)


def test_the_state_does_not_grow_with_the_readings(pumps, tmp_path):
    monitor, sizes = Monitor(survnet.WeibullPH(history=True).fit(pumps)), set()
    for time in range(1, 40):
        monitor.observe("a", 100 * time, READINGS)
        monitor.save(tmp_path / "state")
        sizes.add((tmp_path / "state").stat().st_size)
    assert len(sizes) == 1


def test_a_refused_batch_changes_nothing(pumps):
    frame = pumps.to_frame()
    monitor = Monitor(survnet.WeibullPH().fit(as_fleet(frame)))
    monitor.update(frame[frame["stop"] <= 400])
    before = monitor.status()
    with pytest.raises(SurvnetError, match="Give only later rows"):
        monitor.update(frame[frame["stop"].between(400, 600)])
    assert np.array_equal(monitor.status()["reliability"], before["reliability"])


def test_models_and_monitors_are_told_apart(model, tmp_path):
    model.save(tmp_path / "model")
    Monitor(model).save(tmp_path / "monitor")
    with pytest.raises(SurvnetError, match="survnet.load"):
        Monitor.load(tmp_path / "model")
    with pytest.raises(SurvnetError, match="Monitor.load"):
        survnet.load(tmp_path / "monitor")
    assert Monitor.load(tmp_path / "monitor").observe("a", 1, READINGS) > 0.99
