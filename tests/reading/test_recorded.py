"""Whatever a release read with no question is still read so, to the last cell."""

import json

import pytest

from tests.reading.recorded import RECORDED, reading_of

pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")
READINGS = json.loads(RECORDED.read_text())
GENERATED = [name for name in READINGS if name.isdigit()]


def changed(names):
    return [name for name in names if reading_of(name) != READINGS[name]]


@pytest.mark.parametrize(
    "part", [0, *(pytest.param(own, marks=pytest.mark.slow) for own in range(1, 8))]
)
def test_generated_exports(part):
    assert len(GENERATED) > 200
    assert changed(GENERATED[part::8]) == []


@pytest.mark.slow
def test_public_files(data):
    assert changed(name for name in READINGS if name not in GENERATED) == []
