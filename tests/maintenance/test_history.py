"""The assets' history. All fleets here are SIMULATED or made up."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import survnet
from survnet import Fleet, SurvnetError
from survnet.maintenance import history
from survnet.repairable.bad_actors import FailureRecords, named_by_holm
from tests.helpers import rows

pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")
LOG = pd.DataFrame(
    [
        ("A", "2024-01-11", "2024-01-12", 24, "repair", 100),
        ("A", "2024-01-31", "2024-02-03", 72, "repair", 300),
        ("A", "2024-03-01", "2024-03-03", 48, "repair", 50),
        ("B", "2024-02-10", "2024-02-15", 120, "repair", 70),
    ],
    columns=["asset", "date", "back", "downtime_hours", "work", "price"],
)


def by_hand(log=LOG, **options):
    window = {"observed_from": "2024-01-01", "observed_until": "2024-04-10", "installed": "since"}
    register = pd.DataFrame({"asset": ["A", "B", "C"], "since": "2024-01-01"})
    return Fleet.from_logs(
        None, log, register, unit="asset", time="date", action="work", **window | options
    )


@pytest.mark.parametrize("restored", ["back", "downtime_hours"])
def test_a_log_worked_by_hand(restored):
    """The window has 100 days. A is down for 6 of them, and B for 5."""
    table = history(by_hand(restored=restored, cost="price"))
    assert table["asset"].tolist() == ["A", "B", "C"]
    wanted = {
        "failures": [3, 1, 0],
        "mtbf": [94 / 3, 95, np.inf],
        "mttr": [2, 5, np.nan],
        "downtime": [6, 5, 0],
        "availability": [0.94, 0.95, 1],
        "cost": [450, 70, 0],
    }
    for name, values in wanted.items():
        assert table[name].tolist() == pytest.approx(values, nan_ok=True), name
    # Garwood's limits on a count of 3 are 0.6187 and 8.7673.
    assert table.loc[0, ["mtbf_low", "mtbf_high"]].tolist() == pytest.approx(
        [94 / 8.7673, 94 / 0.6187], rel=1e-4
    )


def test_what_the_log_lacks_is_blank():
    table = history(by_hand())
    assert table["mtbf"][0] == pytest.approx(100 / 3)
    assert table[["mttr", "downtime", "availability", "cost"]].isna().all(axis=None)


def test_a_duration_needs_its_unit():
    with pytest.raises(SurvnetError, match="minutes, hours or days"):
        by_hand(LOG.rename(columns={"downtime_hours": "downtime"}), restored="downtime")


def poisson_fleet(draw, means, shapes=None):
    """Each is watched up to an age of 1."""
    records = []
    for unit, mean in enumerate(means):
        ages = np.sort(draw.random(draw.poisson(mean))) ** (1 / (shapes or {}).get(unit, 1))
        records += [(unit, a, b, b < 1) for a, b in pairwise([0, *ages, 1])]
    return rows(*records)


def test_bad_actors_are_found_and_not_invented():
    draw = np.random.default_rng(0)

    def named(means):
        return named_by_holm(FailureRecords(poisson_fleet(draw, means)).chances_of_so_many())

    assert np.mean([named([7] * 20).any() for _ in range(200)]) <= 0.05
    assert np.mean([named([30] + [10] * 19)[0] for _ in range(40)]) >= 0.9


def test_one_that_gets_worse_is_named():
    draw = np.random.default_rng(0)
    fleets = [poisson_fleet(draw, [30] * 10, {4: 3}) for _ in range(40)]
    trends = np.array([FailureRecords(fleet).trends() for fleet in fleets])
    assert (trends[:, 4] == 1).mean() > 0.9
    assert np.delete(trends, 4, axis=1).any(axis=1).mean() <= 0.1
    assert history(fleets[1]).set_index("asset").loc[4, "trend"] == "worse"


def test_a_log_that_supports_no_advice_still_gets_its_page(command, tmp_path):
    LOG.assign(asset="A").to_csv(tmp_path / "log.csv", index=False)
    code, out, said = command("report", tmp_path / "log.csv", "--out", tmp_path / "out")
    assert code == 0, said
    assert "MTBF" in out
    assert "Which assets fail most" in (tmp_path / "out" / "report.html").read_text()
    assert survnet.read_table(tmp_path / "out" / "history.csv")["failures"].tolist() == [4]


def test_the_end_of_an_order_is_pointed_out_and_not_taken_for_downtime(tmp_path):
    log = LOG[["asset", "date", "back", "work"]].rename(columns={"back": "Malfunction end"})
    log.to_csv(tmp_path / "log.csv", index=False)
    with pytest.warns(survnet.SurvnetWarning) as said:
        fleet = survnet.read_fleet(tmp_path / "log.csv")
    assert any("--restored 'Malfunction end'" in str(one.message) for one in said)
    assert history(fleet)["downtime"].isna().all()
