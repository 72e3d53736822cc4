"""Other libraries' tables, and Arrow's types, as plain pandas."""

from typing import Any

import pandas as pd

from survnet.errors import SurvnetError


def _from_arrow(values: pd.Series) -> pd.Series:
    import pyarrow

    plain = pyarrow.array(values).to_pandas(date_as_object=False)
    if pyarrow.types.is_decimal(values.dtype.pyarrow_dtype):
        plain = plain.astype(float)
    return plain.set_axis(values.index)


def as_plain_frame(frame: Any) -> pd.DataFrame:
    """It takes a polars frame or an Arrow table too."""
    if not isinstance(frame, pd.DataFrame) and hasattr(frame, "to_pandas"):
        frame = frame.to_pandas()
    if not isinstance(frame, pd.DataFrame):
        raise SurvnetError(f"Expected a pandas DataFrame, not {type(frame).__name__}.")
    places = [at for at, kind in enumerate(frame.dtypes) if isinstance(kind, pd.ArrowDtype)]
    if places:
        frame = frame.copy(deep=False)
        for at in places:
            frame.isetitem(at, _from_arrow(frame.iloc[:, at]))
    return frame
