"""Frames set aside on disk, so that a file larger than memory can be grouped and sorted."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from survnet.arrays import Array


def append(path: Path, frame: pd.DataFrame) -> None:
    import pyarrow as arrow

    mixed = {
        name: values.map(str, "ignore")
        for name, values in frame.items()
        if values.dtype == object and pd.api.types.infer_dtype(values) != "string"
    }
    table = arrow.Table.from_pandas(frame.assign(**mixed), preserve_index=True, nthreads=1)
    with path.open("ab") as file, arrow.ipc.new_stream(file, table.schema) as writer:
        writer.write_table(table)


def pieces(path: Path) -> Iterator[pd.DataFrame]:
    """What was appended, in order. The file is only open while a piece is read."""
    import pyarrow as arrow

    offset = 0
    while offset < path.stat().st_size:
        with path.open("rb") as file:
            file.seek(offset)
            frame = arrow.ipc.open_stream(file).read_all().to_pandas(use_threads=False)
            offset = file.tell()
        yield frame


def regrouped(
    frames: Iterable[pd.DataFrame], column: str, parts: int, folder: Path
) -> Iterator[pd.DataFrame]:
    """The same rows in `parts` frames, with all that share a value of `column` in one."""
    for frame in frames:
        part = pd.util.hash_array(frame[column].to_numpy(object)) % parts
        for index, group in frame.groupby(part):
            append(folder / f"rows {index}", group)
    for path in sorted(folder.glob("rows *")):
        yield pd.concat(pieces(path))
        path.unlink()


def merged(paths: Sequence[Path], key: Callable[[pd.DataFrame], Array]) -> Iterator[pd.DataFrame]:
    """One sorted stream from files that are each sorted by `key`."""
    readers = dict(enumerate(map(pieces, paths)))
    held = {index: next(reader) for index, reader in readers.items()}
    while held:
        keys = {index: key(frame) for index, frame in held.items()}
        bound = np.min([key[-1] for key in keys.values()])
        ready = []
        for index, own in keys.items():
            count = np.searchsorted(own, bound, "right")
            ready.append(held[index].iloc[:count])
            rest = held[index].iloc[count:] if count < len(own) else next(readers[index], None)
            if rest is None:
                del held[index]
            else:
                held[index] = rest
        frame = pd.concat([one for one in ready if len(one)], ignore_index=True)
        yield frame.iloc[np.argsort(key(frame), kind="stable")]
