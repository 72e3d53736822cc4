"""Wear to a limit: public values, simulated truths, and awkward readings."""

import numpy as np
import pandas as pd
import pytest
from bench_wear import on_paths, on_records, over_best_interval, ranges
from scipy import stats
from worn_fleets import LIMIT, Wear

import survnet
from survnet import Degradation, Fleet, SurvnetError, advise
from survnet.hazard.wear_paths import log_not_crossed
from survnet.maintenance import Terms, demand, reading_interval, recommend
from tests.helpers import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:Most units reach the limit", "ignore:Blanks in")


def walls(units=24, seed=0, years=8):
    """Each loses its `pace` a year, from 12 mm. Twice as much in acid."""
    draw = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {"pipe": np.arange(units).repeat(years), "years": np.tile(np.arange(1.0, years + 1), units)}
    )
    frame["acid"] = frame["pipe"] % 2
    pace = 0.2 * draw.lognormal(0, 0.15, units)[frame["pipe"]] * 2 ** frame["acid"]
    frame["mm"] = 12 - pace * frame["years"] + draw.normal(0, 0.03, len(frame))
    return frame, pace.groupby(frame["pipe"]).first().to_numpy()


def read(frame, **options):
    return Fleet.from_frame(frame, unit="pipe", time="years", **options)


def test_a_known_pace_gives_the_inverse_gaussian():
    clock = np.array([2.0, 4, 6, 9])
    got = log_not_crossed(clock, 5.0, 0.0, 0.0, 1.0, 0.0, 0.49)
    assert np.exp(got) == pytest.approx(stats.invgauss.sf(clock, 0.49 / 5, scale=25 / 0.49))


def test_the_lasers(data):
    fleet = survnet.read_fleet(data / "wear/gaas_laser.csv", unit="unit", time="hours", limit=10)
    model = Degradation("increase_pct", 10).fit(fleet)
    assert model.b_life(shares=[0.1])["median"].iloc[0] == pytest.approx(3810.7, rel=0.05)
    assert 0.10 < 1 - model.curve([4000])["reliability"][0] < 0.25


def test_cracks_that_quicken_are_foreseen(data):
    cracks = pd.read_csv(data / "wear/alloy_a.csv").query("cycles <= 80_000")
    fleet = Fleet.from_frame(cracks, unit="specimen", time="cycles", limit=1.6)
    model = Degradation("inches", 1.6).fit(fleet)
    # Twelve crossed. Straight lines give 7.
    assert 9 < model.forecast(fleet, 40_000)["failure_probability"].sum() < 14
    assert "straight" not in model.shapes_


@pytest.mark.parametrize("wear", [Wear("quickening", "wiener"), Wear("slowing", "gamma")])
def test_ranges_cover_the_true_time_left(wear):
    found = ranges(wear, fleets=5)
    assert 0.82 < found["covers"] < 0.97
    assert 0.05 < found["said_failed_at_true_b10"] < 0.17


@pytest.mark.parametrize(("make", "plant"), [(on_paths, Wear()), (on_records, 40)])
@pytest.mark.filterwarnings("ignore:.*may leak the outcome")
def test_the_advised_interval_is_truly_near_the_best(make, plant):
    assert over_best_interval(*make(np.random.default_rng(1), plant)).max() < 0.08


@pytest.mark.filterwarnings("ignore:.*may leak the outcome")
def test_records_cannot_tell_of_a_shorter_interval():
    fleet, models, _ = on_records(np.random.default_rng(1), 8)
    with pytest.warns(UserWarning, match="cannot tell whether readings more often"):
        table = reading_interval(fleet, Terms(2), 0.001, [1, 2, 8], models=models)
    assert table["advised"].tolist() == [False, True, False]
    assert table["basis"][0] == "cannot tell"


def test_a_covariate_changes_the_pace_and_the_limit_may_be_a_column():
    frame, pace = walls()
    frame["least"] = 6 + frame["pipe"] % 3
    model = Degradation("mm", "least").fit(read(frame))
    assert model.summary().loc["acid", "estimate"] == pytest.approx(np.log(2), abs=0.15)
    left = (12 - frame.groupby("pipe")["least"].first().to_numpy()) / pace - 8
    assert model.forecast(read(frame), 1)["life_median"].to_numpy() == pytest.approx(left, rel=0.12)


def test_a_jump_back_starts_a_new_path():
    frame, pace = walls(years=12)
    relined = (frame["pipe"] == 1) & (frame["years"] > 8)
    frame.loc[relined, "mm"] += pace[1] * 8
    with pytest.warns(UserWarning, match="taken as a renewal"):
        model = Degradation("mm", 5).fit(read(frame))
    left = model.forecast(read(frame), 1)["life_median"][1]
    assert left == pytest.approx(7 / pace[1] - 4, rel=0.15)


def test_logged_renewals_start_new_paths_and_the_list_has_dates():
    frame, pace = walls(years=12)
    frame.loc[(frame["pipe"] == 1) & (frame["years"] > 8), "mm"] += pace[1] * 8.5
    start = pd.Timestamp("2010-01-01")
    frame["date"] = (start + pd.to_timedelta(frame.pop("years") * 365.25, "D")).dt.floor("D")
    log = pd.DataFrame({"pipe": [1], "date": [pd.Timestamp("2018-07-02")], "job": ["replaced"]})
    fleet = Fleet.from_logs(
        frame,
        log,
        unit="pipe",
        time="date",
        action="job",
        replacement_codes=["replaced"],
        installed="2010-01-01",
        limit="mm=5",
    )
    listed = recommend(advise(fleet, Terms(365)).model, fleet).query("action != 'retired'")
    years = (pd.to_datetime(listed["limit_date"]) - start).dt.days / 365.25
    true = 7 / pace + 8.5 * (np.arange(24) == 1)
    assert np.sort(years) == pytest.approx(np.sort(true), rel=0.1)
    assert (listed["next_reading_date"] < listed["limit_date"]).all()


def test_the_next_reading_keeps_the_chance_of_crossing_unseen():
    fleet = Wear().fleet(np.random.default_rng(0), 30, until=56, every=4)[0]
    model = Degradation("wear", LIMIT).fit(fleet)
    survnet.maintenance.adopt(model, survnet.maintenance.FailureProbability(0.02), Terms(4))
    first = recommend(model, fleet).iloc[5]
    ahead = model.forecast(fleet, first["next_reading"]).set_index("unit")
    assert ahead["failure_probability"][first["unit"]] == pytest.approx(0.02, rel=0.02)


def test_the_demand_counts_the_units_that_will_reach_the_limit():
    frame, pace = walls()
    model = Degradation("mm", 7).fit(read(frame))
    needs = demand(model, read(frame), period=8, periods=1)
    assert needs["failures"].sum() == pytest.approx((5 / pace < 16).sum(), abs=1.5)


@pytest.mark.filterwarnings("ignore:.*may leak the outcome")
def test_with_real_failures_it_is_one_model_among_others():
    fleet, true = Wear().fleet(np.random.default_rng(0), 60, until=200, every=8)
    frame = fleet.to_frame()
    frame = frame[frame["start"] < true[frame["unit"].astype(int)]]
    ends = true[frame["unit"].astype(int)]
    frame = frame.assign(event=frame["stop"] >= ends, stop=np.minimum(frame["stop"], ends))
    frame.loc[frame["event"], "wear"] = np.nan
    fleet = Fleet.from_frame(
        frame.drop(columns="start"), unit="unit", time="stop", event="event", limit=LIMIT
    )
    advice = advise(fleet, Terms(8), models=[survnet.Weibull(), Degradation("wear", LIMIT)])
    assert advice.plan.rule.kind in ("alarm", "probability")
    assert "degradation" in advice.models


def test_readings_without_a_trend_are_said_to_have_none():
    frame = walls()[0].drop(columns="acid")
    frame["mm"] = np.random.default_rng(0).normal(12, 0.1, len(frame))
    with pytest.warns(UserWarning, match="no trend towards the limit"):
        Degradation("mm", 5).fit(read(frame))


@pytest.mark.parametrize(
    ("change", "limit", "message"),
    [
        (lambda frame: frame, 15, "wrong side of the readings"),
        (lambda frame: frame.assign(mm=frame["mm"] - 8 * (frame["pipe"] == 3)), 5, "already past"),
        (lambda frame: frame.drop_duplicates("pipe"), 5, "single reading"),
        (
            lambda frame: frame.assign(least=frame["pipe"].where(frame["pipe"] > 0) / 9),
            "least",
            "no limit for",
        ),
    ],
)
def test_bad_input(change, limit, message):
    with pytest.raises(SurvnetError, match=message):
        Degradation("mm", limit).fit(read(change(walls()[0])))


def test_one_command_goes_from_thicknesses_to_dates(command, tmp_path):
    flags = ["--limit", "wall_mm=5", "--out", tmp_path]
    code, *_ = command("report", ROOT / "examples/walls.csv", *flags)
    assert code == 0
    command(
        "predict",
        tmp_path / "models/best.survnet",
        ROOT / "examples/walls.csv",
        "--out",
        tmp_path / "list.csv",
    )
    table = pd.read_csv(tmp_path / "list.csv")
    assert (table["limit_date_early"] <= table["limit_date"]).all()
    assert (table["limit_date"] <= table["limit_date_late"]).all()


def test_two_clocks_are_offered_by_name(command, tmp_path):
    walls = pd.read_csv(ROOT / "examples/walls.csv").drop(columns="installed")
    walls["hours"] = 8000 * (walls.groupby("pipe").cumcount() + 1)
    walls.to_csv(tmp_path / "walls.csv", index=False)
    code, _, said = command("life", tmp_path / "walls.csv", "--limit", "wall_mm=5")
    assert code == 2
    assert "--time hours" in said
    assert "--time date" in said
