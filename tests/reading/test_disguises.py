"""However a plant is exported, the fleet is the clean one, or the user is told how to get it."""

import warnings

import numpy as np
import pandas as pd
import pytest

from survnet import SurvnetError
from survnet.cli.data import inputs_of
from survnet.cli.parser import build_parser, data_options
from survnet.features.encoding import Encoding
from survnet.notices import give
from survnet.reading.understanding import understand
from tests.reading.disguises import DISGUISES, Export


def attempt(arguments):
    """The fleet, if there is one, and all that was said."""
    options = build_parser().parse_args(["inspect", *map(str, arguments)])
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            reading = understand(inputs_of(options), data_options(options))
            give(*reading.notices)
        except SurvnetError as error:
            return None, str(error)
    return reading.screened, "\n".join(str(notice.message) for notice in said)


def essence(fleet):
    """Per life: its dates, how it ended, and the integral of each reading as a model sees it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        seen = Encoding.learn(fleet).apply(fleet, {})[0]
    time = (fleet.stop - fleet.start) * (fleet.start > 0)
    sums = {name: np.bincount(fleet.codes, time * seen[name]) for name in ("vibration", "load")}
    lives = pd.DataFrame(
        {"born": fleet.born, "age": fleet.stop[fleet.last], "end": fleet.endings, **sums}
    )
    return lives.round(3).sort_values(list(lives), ignore_index=True)


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    fleet, said = attempt(Export.clean().write(tmp_path_factory.mktemp("clean")))
    assert (said, fleet.n_failures > 5) == ("", True)
    return essence(fleet)


@pytest.mark.parametrize("seed", range(40))
def test_a_random_mix_of_disguises(seed, truth, tmp_path):
    generator, export = np.random.default_rng(seed), Export.clean()
    for disguise in DISGUISES:
        if generator.random() < 0.4:
            disguise(export, generator)
    arguments = export.write(tmp_path)
    while True:
        fleet, said = attempt(arguments)
        offered = [phrase for phrase in export.mends if phrase in said]
        if not offered:
            break
        arguments += [word for phrase in offered for word in export.mends.pop(phrase)]
    assert fleet is not None, said
    pd.testing.assert_frame_equal(essence(fleet), truth, atol=0.01)
    for _, lines in fleet.account.groupby("file"):
        assert lines["rows"].iloc[0] == lines["rows"].iloc[1:].sum()
