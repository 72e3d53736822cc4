"""Readings as a historian exports them: a value to a row, with its tag and its quality."""

import re
from typing import Any

import pandas as pd

from survnet.reading.columns.content import column_of, ids_of, is_text, labels_of, taken_by
from survnet.reading.event_log.tables import GOOD_WORDS
from survnet.tables.cells.columns import name_key
from survnet.tables.cells.status import in_words


def unnamed_long_format(readings: pd.DataFrame, parts: dict[str, Any]) -> None:
    free = [name for name in readings.columns if name not in taken_by(parts, readings)]
    texts = [name for name in free if is_text(readings[name])]
    if len(free) == 2 and len(texts) == 1:
        keys = pd.DataFrame(
            {"unit": ids_of(readings, parts["unit"]), "time": column_of(readings, parts["time"])}
        )
        if keys.duplicated().mean() > 0.3 and "+" not in str(parts["time"]):
            parts |= {"tag": texts[0], "value": next(name for name in free if name != texts[0])}


def quality_columns(readings: pd.DataFrame, taken: list[Any]) -> list[Any]:
    found = []
    for name, values in readings.items():
        words = in_words(name)
        if name not in taken and re.search(r"\b(quality|qual|q|status|flag)\b", words):
            labels = set(map(name_key, labels_of(values)))
            sure = re.search(r"\bq", words) and labels & set(GOOD_WORDS) and len(labels) <= 12
            if sure or (
                "good" in labels and labels <= {"good", "bad", "uncertain", "questionable"}
            ):
                found.append(name)
    return found
