"""Parquet files, and folders of them."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from survnet.errors import SurvnetError
from survnet.files import PathLike
from survnet.reading.sources import GIB, LARGEST_FILE


def parquet_files(path: PathLike) -> list[Path]:
    if not Path(path).is_dir():
        return [Path(path)]
    files = sorted(Path(path).rglob("*.parquet"))
    if not files:
        raise SurvnetError(f"{path} is a folder with no .parquet file in it. Name a table.")
    return files


def parquet_chunks(
    path: PathLike, rows: int, only: Sequence[Path] = ()
) -> Iterator[tuple[pd.DataFrame, float]]:
    """Frames of up to `rows` rows, each with the number of rows in all."""
    import pyarrow as arrow
    import pyarrow.parquet as parquet

    try:
        files, done = only or parquet_files(path), 1
        sizes = [parquet.read_metadata(file) for file in files]
        if sum(8 * one.num_rows * one.num_columns for one in sizes) > LARGEST_FILE:
            raise SurvnetError(f"{path} unpacks to over {LARGEST_FILE // GIB} GiB. Split it.")
        for file in files:
            # A folder named site=north holds a column that its files leave out.
            folders = file.relative_to(path).parts[:-1] if file != Path(path) else ()
            keys = dict(part.split("=", 1) for part in folders if "=" in part)
            with parquet.ParquetFile(file, pre_buffer=False, buffer_size=2**20) as reader:
                for batch in reader.iter_batches(rows):
                    frame = batch.to_pandas(date_as_object=False)
                    frame = frame.reset_index(drop=not any(frame.index.names)).assign(**keys)
                    frame.index += done
                    done += len(frame)
                    yield frame, sum(one.num_rows for one in sizes)
    except (arrow.ArrowException, OSError, UnicodeError) as error:
        raise SurvnetError(f"{path} is damaged Parquet ({error}). Write it again.") from None
