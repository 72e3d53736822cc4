"""What has changed since an earlier list, worked by hand."""

import pandas as pd
import pytest

from survnet import SurvnetError
from survnet.maintenance.worklist.changes import changes_since, read_list

DUE, RUNS = "service now", "keep running"


def ranked(*rows):
    table = pd.DataFrame(rows, columns=["unit", "action", "age"])
    return table.assign(asset=table["unit"].str.partition(" #")[0])


def test_each_kind_of_change(tmp_path):
    ranked(
        ("007", RUNS, 50),
        ("B", DUE, 90),
        ("C", DUE, 95),
        ("D", DUE, 80),
        ("E", RUNS, 10),
        ("F #3", RUNS, 20),
        ("G", RUNS, 2),
    ).to_csv(tmp_path / "earlier.csv", index=False)
    today = ranked(
        ("007", DUE, 57),
        ("B", "due, must wait", 97),
        ("C #2", RUNS, 3),
        ("D", RUNS, 87),
        ("F", RUNS, 27),  # a shorter export counts the same life as its first
        ("G #2", RUNS, 4),
        ("H", RUNS, 1),
        ("C", "retired", 99),
        ("E", "failed", 12),
    )
    assert changes_since(read_list(tmp_path / "earlier.csv"), today) == [
        "Newly due (1): '007'.",
        "Still due (1): 'B'.",
        "Renewed since (2): 'C', 'G'.",
        "No longer due, though not renewed (1): 'D'.",
        "No longer in service (1): 'E'.",
        "New to the list (1): 'H'.",
    ]


def test_a_list_without_the_column_of_assets_is_matched_by_unit():
    today = ranked(("A #2", DUE, 57))
    earlier = ranked(("A #2", RUNS, 50)).drop(columns="asset")
    assert changes_since(earlier, today) == ["Newly due (1): 'A'."]


def test_another_table_is_refused(tmp_path):
    (tmp_path / "orders.csv").write_text("pump,date\nA,2024-01-01\n")
    with pytest.raises(SurvnetError, match="no ranked list"):
        read_list(tmp_path / "orders.csv")
