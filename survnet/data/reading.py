"""Reading tables and fleets from files."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from survnet.data.fleet import Fleet
from survnet.errors import SurvnetError
from survnet.files import PathLike


def read_table(path: PathLike, *, text: Sequence[str] = ()) -> pd.DataFrame:
    """A CSV file, indexed by line number. Columns named in `text` stay text."""
    try:
        frame = pd.read_csv(path, dtype=dict.fromkeys(text, str), float_precision="round_trip")
    except (OSError, ValueError) as error:
        raise SurvnetError(f"Cannot read {path}: {error}. Check the path and format.") from None
    frame.index += 2
    return frame


def read_fleet(path: PathLike, **options: Any) -> Fleet:
    """Read a file into a fleet. Takes the options of `Fleet.from_frame`."""
    text = [options.get("unit"), options.get("strata"), *options.get("categorical", ())]
    return Fleet.from_frame(read_table(path, text=[name for name in text if name]), **options)
