import pytest

import survnet
from survnet import SurvnetError, storage


@pytest.fixture
def path(pumps, tmp_path):
    survnet.WeibullPH().fit(pumps).save(tmp_path / "model.survnet")
    return tmp_path / "model.survnet"


@pytest.mark.parametrize(
    "damage",
    [
        lambda raw: raw[:-9],
        lambda raw: raw[:-1] + bytes([raw[-1] ^ 1]),
        lambda raw: raw.replace(b"load", b"lead"),
        lambda raw: b"",
        lambda raw: b"unit,time\n1,2\n",
    ],
)
def test_damage_is_reported(path, damage):
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(SurvnetError, match="damaged or is not a survnet file"):
        survnet.load(path)


def test_a_newer_file_asks_for_an_upgrade(path, monkeypatch):
    model = survnet.load(path)
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT_VERSION", storage.FORMAT_VERSION + 1)
        model.save(path)
    with pytest.raises(SurvnetError, match="newer.*Upgrade survnet"):
        survnet.load(path)


def test_a_failed_save_leaves_the_old_file(path, pumps, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(SurvnetError, match="No space left"):
        survnet.Weibull().fit(pumps).save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]
