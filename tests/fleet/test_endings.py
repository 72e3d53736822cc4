import pandas as pd
import pytest

import survnet
from survnet import Fleet, SurvnetError, SurvnetWarning
from survnet.fleet.records import Ending
from survnet.maintenance import AgeReplacement, Terms, adopt, recommend
from tests.helpers import life_data

RUNNING, FAILURE, RENEWAL, REMOVAL, _ = Ending


def actions(fleet):
    """Under a rule by which every unit in service is due."""
    model = survnet.Weibull().fit(life_data([5, 9, 14]))
    adopt(model, AgeReplacement(1), Terms(1))
    return recommend(model, fleet).set_index("unit")["action"].to_dict()


def test_a_status_column_tells_the_four_endings():
    frame = pd.DataFrame({"age": 5, "how": ["running", "failed", "PM", "retired", "OH", "sold"]})
    fleet = Fleet.from_frame(
        frame, time="age", event="how", replacement_codes="OH", removal_codes=["sold"]
    )
    assert fleet.endings.tolist() == [RUNNING, FAILURE, RENEWAL, REMOVAL, RENEWAL, REMOVAL]
    assert [unit for unit, action in actions(fleet).items() if action == "service now"] == [0]


@pytest.mark.parametrize(
    "marks", [[False, True, True], ["no", "yes", "yes"], [None, "2020-01-01", "2021-01-01"]]
)
def test_a_column_marks_the_removed(marks):
    frame = pd.DataFrame({"age": 5, "dead": [0, 0, 1], "out": marks})
    fleet = Fleet.from_frame(frame, time="age", event="dead", removed="out")
    assert (fleet.endings.tolist(), fleet.covariates) == ([RUNNING, REMOVAL, FAILURE], {})


def test_unclear_endings_are_refused():
    frame = pd.DataFrame({"id": 1, "age": [5, 9], "how": ["PM", "failed"], "out": "active"})
    with pytest.raises(SurvnetError, match="Give each life its own id"):
        Fleet.from_frame(frame, time="age", event="how", unit="id")
    with pytest.raises(SurvnetError, match="holds 'active'"):
        Fleet.from_frame(frame, time="age", event="how", removed="out")


@pytest.mark.parametrize(
    "options",
    [{"time": "end", "installed": "since"}, {"time": "age", "last_seen": "end"}],
    ids=["dates", "ages"],
)
def test_a_record_that_stopped_years_ago_is_not_due(options):
    frame = pd.DataFrame(
        {
            "id": ["old", "new", "newer"],
            "since": ["2010-06-01", "2018-06-01", "2018-06-01"],
            "end": ["2012-03-12", "2020-03-12", "2020-03-01"],
            "age": 650,
        }
    )
    with pytest.warns(SurvnetWarning, match="1 unit.*stop long before.*'old'"):
        fleet = Fleet.from_frame(frame, unit="id", covariates=[], **options)
    assert actions(fleet) == {"old": "retired", "new": "service now", "newer": "service now"}


def joined(taken, done, **options):
    readings = pd.DataFrame(taken, columns=["id", "at", "heat"])
    log = pd.DataFrame(done, columns=["id", "at", "did"])
    options = {"unit": "id", "time": "at", "action": "did", "installed": "2024-01-01"} | options
    return Fleet.from_logs(readings, log, **options)


def test_a_log_tells_the_four_endings():
    weeks = pd.date_range("2024-01-01", periods=30, freq="7D")
    taken = [(name, day, 1.0) for name in "ab" for day in weeks[: 30 if name == "a" else 4]]
    done = [("a", "2024-02-01", "failure"), ("a", "2024-03-01", "PM"), ("c", "2024-04-02", "sold")]
    with pytest.warns(SurvnetWarning):
        fleet = joined([*taken, ("c", weeks[0], 1.0)], done, removal_codes=["sold"])
    assert dict(zip(fleet.units, fleet.endings, strict=True)) == {
        "a": FAILURE,
        "a #2": RENEWAL,
        "a #3": RUNNING,
        "b": REMOVAL,
        "c": REMOVAL,
    }
    assert fleet.take(fleet.stop < 20).endings.tolist() == [RUNNING] * 4


def heat_by_life(fleet):
    return fleet.to_frame().dropna().groupby("unit")["heat"].agg(list).to_dict()


def test_a_reading_on_the_day_of_a_renewal_belongs_to_the_old_life():
    taken = [("a", "2024-01-01", 1), ("a", "2024-01-08", 9), ("a", "2024-01-15", 2)]
    fleet = joined(taken, [("a", "2024-01-08", "overhaul")])
    assert heat_by_life(fleet) == {"a": [1, 9], "a #2": [2]}
    assert fleet.stop[fleet.last][0] == 7
    assert heat_by_life(joined(taken, [("a", "2024-01-08", "failure")])) == {"a": [1], "a #2": [2]}


def test_times_of_day_can_say_otherwise():
    taken = [("a", "2024-01-01", 1), ("a", "2024-01-08 15:00", 9), ("a", "2024-01-15", 2)]
    timed = joined(taken, [("a", "2024-01-08 09:00", "overhaul")])
    assert heat_by_life(timed) == {"a": [1], "a #2": [9, 2]}
    with pytest.warns(SurvnetWarning, match="days but no times"):
        untimed = joined(taken, [("a", "2024-01-08", "overhaul")])
    assert heat_by_life(untimed) == {"a": [1, 9], "a #2": [2]}
