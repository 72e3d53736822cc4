"""Parquet files, and folders of them."""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as arrow
from pyarrow import dataset, parquet

from survnet.errors import SurvnetError, listing
from survnet.notices import doubt, read_as
from survnet.runtime.files import PathLike
from survnet.tables.formats.delta import current_files
from survnet.tables.formats.sources import GIB, LARGEST_FILE, Source

_BATCH = 2**17
# In nanoseconds, the dates of Spark and Hive would wrap round after the year 2262.
_OLD_TIMESTAMPS = {"coerce_int96_timestamp_unit": "us"}


def _is_parquet(file: Path) -> bool:
    with file.open("rb") as stream:
        return file.suffix == ".parquet" or stream.read(4) == b"PAR1"


def parquet_files(path: PathLike) -> list[Path]:
    """By their content. Names that begin with _ or . are a writer's own, such as _temporary."""
    if not Path(path).is_dir():
        return [Path(path)]
    found = dataset.dataset(path, schema=arrow.schema([]), ignore_prefixes=["_", "."]).files
    if (Path(path) / "_delta_log").is_dir():
        found = current_files(Path(path))
    elif (Path(path) / ".hoodie").is_dir() or any(Path(path).glob("metadata/*.metadata.json")):
        doubt(
            "versioned table",
            f"{path} is an Iceberg or Hudi table. All its files are read, so rows that were since "
            "changed or deleted count too. If there are any, export the table as plain Parquet.",
        )
    files = sorted(file for file in map(Path, found) if _is_parquet(file))
    if not files:
        raise SurvnetError(f"{path} is a folder with no .parquet file in it. Name a table.")
    if others := sorted(file.name for file in set(map(Path, found)) - set(files)):
        read_as(
            "files passed over",
            f"In {path}, {listing(others)} is no Parquet, and is not read.",
            path,
        )
    return files


def _plain_type(kind: Any) -> Any:
    """Writers differ in how they store text, also within one table."""
    if arrow.types.is_dictionary(kind):
        return _plain_type(kind.value_type)
    return arrow.string() if arrow.types.is_string_view(kind) else kind


def _dataset(path: PathLike, files: Sequence[Path]) -> Any:
    """A folder named site=north holds a column that its files leave out. It comes as text."""
    folders = (part for file in files for part in file.relative_to(path).parts[:-1])
    keys = dict.fromkeys(folder.partition("=")[0] for folder in folders if "=" in folder)
    schemas = []
    for file in files:
        with parquet.ParquetFile(file, **_OLD_TIMESTAMPS) as opened:
            schema = opened.schema_arrow
        fields = [field.with_type(_plain_type(field.type)) for field in schema]
        schemas.append(arrow.schema(fields, schema.metadata))
    partitions = arrow.schema(
        [(key, arrow.string()) for key in keys if key not in schemas[0].names]
    )
    return dataset.dataset(
        list(map(str, files)),
        schema=arrow.unify_schemas([*schemas, partitions], promote_options="permissive"),
        format=dataset.ParquetFileFormat(**_OLD_TIMESTAMPS),
        partitioning=dataset.partitioning(partitions, flavor="hive"),
        partition_base_dir=str(path),
    )


def _batches(
    path: PathLike | Source, rows: int, only: Sequence[Path]
) -> tuple[Iterator[Any], int, int]:
    """With the numbers of all rows and of columns."""
    if not isinstance(path, Source):
        whole = _dataset(path, only or parquet_files(path))
        batches = whole.to_batches(
            batch_size=min(rows, _BATCH), use_threads=False, batch_readahead=0, fragment_readahead=0
        )
        return batches, whole.count_rows(), len(whole.schema)
    packed = path.packing or not path.path.is_file()
    file = parquet.ParquetFile(
        io.BytesIO(path.content()) if packed else path.path,
        pre_buffer=False,
        buffer_size=2**20,
        **_OLD_TIMESTAMPS,
    )
    return file.iter_batches(min(rows, _BATCH)), file.metadata.num_rows, file.metadata.num_columns


def _gathered(batches: Iterator[Any], rows: int) -> Iterator[Any]:
    held: list[Any] = []
    count = 0
    for batch in batches:
        if held and count + len(batch) > rows:
            yield arrow.Table.from_batches(held)
            held = []
            count = 0
        held.append(batch)
        count += len(batch)
    if held:
        yield arrow.Table.from_batches(held)


def parquet_chunks(
    path: PathLike | Source, rows: int, only: Sequence[Path] = ()
) -> Iterator[tuple[pd.DataFrame, float]]:
    """Frames of up to `rows` rows of a file or a folder, each with the number of rows in all."""
    name = path.path if isinstance(path, Source) else path
    done = 1
    try:
        batches, total, width = _batches(path, rows, only)
        if 8 * total * width > LARGEST_FILE:
            raise SurvnetError(f"{name} unpacks to over {LARGEST_FILE // GIB} GiB. Split it.")
        for table in _gathered(batches, rows):
            frame = table.to_pandas(date_as_object=False)
            frame = frame.reset_index(drop=not any(frame.index.names))
            frame.index += done
            done += len(frame)
            yield frame, total
    except (arrow.ArrowException, OSError, UnicodeError) as error:
        raise SurvnetError(
            f"{name} is damaged Parquet, or its files disagree ({error}). Write it again."
        ) from None
