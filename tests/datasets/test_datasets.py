import gzip
import io
import zipfile

import numpy as np
import pytest

from survnet import SurvnetError
from survnet.datasets import read_cmapss, read_cmapss_test, simulate_fleet, simulated_log_risk


def test_pooled_cmapss(cmapss, data):
    assert (len(cmapss), cmapss.n_units, cmapss.n_failures) == (265_256, 1416, 709)
    assert len(cmapss.covariates) == 17
    fleet, left = read_cmapss_test(data / "cmapss", "FD001")
    assert list(left.iloc[:3]) == [112, 98, 69]
    assert list(fleet.stop[fleet.last][:3]) == [31, 49, 126]


def test_text_gzip_and_nested_zip_read_alike(tmp_path):
    text = "".join(f"1 {cycle} " + "0.5 " * 24 + " \r\n" for cycle in (1, 2)).encode()
    for folder in "ab":
        (tmp_path / folder).mkdir()
    (tmp_path / "a/train_FD001.txt").write_bytes(text)
    (tmp_path / "b/train_FD001.txt.gz").write_bytes(gzip.compress(text))
    inner = io.BytesIO()
    with zipfile.ZipFile(inner, "w") as archive:
        archive.writestr("train_FD001.txt", text)
    with zipfile.ZipFile(tmp_path / "nasa.zip", "w") as archive:
        archive.writestr("6. Turbofan/CMAPSSData.zip", inner.getvalue())
    for path in ("a", "b", "nasa.zip"):
        fleet = read_cmapss(tmp_path / path, ["FD001"], parts=["train"])
        assert list(fleet.event) == [False, True]
    with pytest.raises(SurvnetError, match="no test_FD001.txt"):
        read_cmapss(tmp_path / "a")
    (tmp_path / "a/train_FD001.txt").write_text("1 2 3\n")
    with pytest.raises(SurvnetError, match="26 numeric columns"):
        read_cmapss(tmp_path / "a")


def test_the_simulator_follows_its_stated_hazard():
    fleet = simulate_fleet(6000, seed=2)
    log_risk = simulated_log_risk(fleet.covariates["load"], fleet.covariates["temperature"])
    expected = np.exp(log_risk) * ((fleet.stop / 9000) ** 2.5 - (fleet.start / 9000) ** 2.5)
    for part in (log_risk > 1, log_risk <= 1, fleet.start < 4000):
        assert abs(fleet.event[part].sum() - expected[part].sum()) < 3 * expected[part].sum() ** 0.5
    assert simulate_fleet(20, seed=2).to_frame().equals(simulate_fleet(20, seed=2).to_frame())
