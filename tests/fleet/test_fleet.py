import numpy as np
import pandas as pd
import pytest

from survnet import Fleet, SurvnetError, SurvnetWarning
from tests.helpers import as_fleet, rows


def frame(**changes):
    columns = {
        "unit": ["b", "a", "a"],
        "start": [2.0, 4.0, 0.0],
        "stop": [5.0, 9.0, 4.0],
        "event": [0, 1, 0],
        "load": [1.0, 2.0, 3.0],
    }
    return pd.DataFrame(columns | changes)


def test_rows_are_sorted_and_starts_inferred():
    fleet = Fleet.from_frame(frame().drop(columns="start"), time="stop", event="event", unit="unit")
    assert fleet.to_frame().to_numpy().tolist() == [
        ["a", 0, 4, False, 3],
        ["a", 4, 9, True, 2],
        ["b", 0, 5, False, 1],
    ]


def test_a_fleet_does_not_change_with_its_frame():
    source = frame().sort_values(["unit", "stop"])
    fleet = as_fleet(source)
    source.loc[:, ["load", "stop"]] = -1.0
    assert list(fleet.covariates["load"]) == [3, 2, 1]
    assert list(fleet.stop) == [4, 9, 5]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stop": [5, np.nan, 4]}, "'stop', unit 'a', row 1: the value is blank"),
        ({"stop": [np.inf, 9, 4]}, "'stop', unit 'b', row 0: the value is infinite"),
        ({"stop": [2, 9, 4]}, "'stop', unit 'b', row 0: the stop '2' is not after its start"),
        ({"stop": [5, "soon", 4]}, "'stop', unit 'a', row 1: 'soon' is not a number"),
        ({"start": [2, 3, 0]}, "'start', unit 'a', row 1: the start '3' overlaps"),
        ({"start": [-1, 4, 0]}, "'start', unit 'b', row 0: the start '-1' is negative"),
        ({"event": [0, 2, 0]}, "'event', unit 'a', row 1: .*'2'.*failure_codes"),
        ({"event": [0, None, 0]}, "'event', unit 'a', row 1: the value is blank"),
        ({"unit": ["b", None, "a"]}, "'unit', row 1: the value is blank"),
    ],
)
def test_bad_input_names_the_column_unit_and_row(changes, message):
    with pytest.raises(SurvnetError, match=message):
        as_fleet(frame(**changes))


def test_a_missing_column_suggests_the_near_one():
    with pytest.raises(SurvnetError, match="no column 'stopp'. Did you mean 'stop'"):
        Fleet.from_frame(frame(), time="stopp")


def test_the_outcome_cannot_be_a_covariate():
    with pytest.raises(SurvnetError, match="'stop' is the outcome"):
        as_fleet(frame(), covariates=["stop"])


@pytest.mark.parametrize(
    "codes",
    [
        ["S", "F", "S"],
        ["F", "T", "F"],
        ["no", " Yes", "NO"],
        [False, True, False],
        [0.0, 1.0, 0.0],
        ["Suspended", "Failed", "Censored"],
    ],
)
def test_status_words(codes):
    assert list(as_fleet(frame(event=codes)).event) == [False, True, False]


def test_a_column_named_for_censoring_must_be_mapped():
    source = frame().rename(columns={"event": "Censored"})
    with pytest.raises(SurvnetError, match="1 means no failure"):
        Fleet.from_frame(source, time="stop", event="censored")
    fleet = Fleet.from_frame(source, time="stop", event="censored", failure_codes=[0])
    assert list(fleet.event) == [True, False, True]


def test_rounding_is_no_overlap():
    assert list(rows(("a", 0, 0.1 + 0.2, 0), ("a", 0.3, 1, 1)).start) == [0, 0.1 + 0.2]


def test_tied_failures_are_kept_and_repeated_readings_refused():
    tied = pd.DataFrame({"id": [1, 1, 1], "t": [3, 3, 7], "e": [1, 1, 0]})
    assert Fleet.from_frame(tied, time="t", event="e", unit="id").n_failures == 2
    with pytest.raises(SurvnetError, match="two rows at time '3'"):
        Fleet.from_frame(tied.assign(e=0), time="t", event="e", unit="id")


def test_times_between_failures_add_up():
    gaps = pd.DataFrame({"id": ["x", "y", "x"], "t": [5, 1, 2]})
    fleet = Fleet.from_frame(gaps, time="t", unit="id", gaps=True, all_failed=True)
    assert list(fleet.stop) == [5, 7, 1]


def test_zero_counts_are_left_out_aloud():
    with pytest.warns(SurvnetWarning, match="stand for no unit"):
        fleet = as_fleet(frame(count=[0, 2, 2]), weight="count")
    assert fleet.counts() == {"rows": 2, "units": 2, "failures": 2, "censored": 0}


def test_splits_share_no_unit_and_lose_nothing(pumps):
    train, test = pumps.split(0.3, seed=4)
    assert not set(train.units) & set(test.units)
    assert (test.n_units, len(train) + len(test)) == (60, len(pumps))
    assert abs(test.n_failures - 0.3 * pumps.n_failures) <= 1
    assert set(pumps.split(0.3, seed=5)[1].units) != set(test.units)
    assert (np.sum(pumps.folds(5), axis=0) == 1).all()


def test_ids_split_alike_as_numbers_and_as_text():
    source = pd.DataFrame({"id": np.arange(30), "t": 1.0, "e": 1})
    number, text = (
        Fleet.from_frame(source.astype({"id": kind}), time="t", event="e", unit="id").split()[1]
        for kind in (int, str)
    )
    assert list(map(str, number.units)) == list(text.units)
