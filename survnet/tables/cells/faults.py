"""Finding all that is wrong with some tables in one run, and leaving bad rows out if asked."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from survnet.arrays import Ints
from survnet.errors import Ambiguous, SurvnetError
from survnet.notices import give, held_notices, read_as
from survnet.options import Columns, Conventions, LogOptions
from survnet.output import csv_file
from survnet.runtime.files import PathLike, write_atomically
from survnet.tables.cells.columns import CONVENTIONS, BadRows, NoRowLeft, Table
from survnet.tables.cells.ledger import READ, Ledger

_T = TypeVar("_T")
_MOST_FAULTS = 30
_HINT = "To leave such rows out and list them in a file, add bad_rows (--bad-rows bad.csv)."


@dataclass(frozen=True)
class _Fault:
    error: BadRows
    positions: Ints


@dataclass(frozen=True)
class Outcome(Generic[_T]):
    result: _T
    ledger: Ledger
    rejected: list[pd.DataFrame]


def _tables(
    frames: dict[str, pd.DataFrame], faults: list[_Fault], ledger: Ledger
) -> dict[str, Table]:
    tables = {}
    for role, frame in frames.items():
        table = Table(frame, role=role, ledger=ledger)
        table.enter(len(table), READ)
        ledger.note(Conventions(**table.frame.attrs.get(CONVENTIONS, {})))
        for fault in faults:
            if fault.error.table.role == role:
                positions = np.arange(len(table)) if table.positions is None else table.positions
                table = table.without(np.isin(positions, fault.positions), fault.error.why)
        tables[role] = table
    return tables


def _refusal(faults: list[_Fault], last: SurvnetError | None) -> SurvnetError:
    texts = [str(fault.error) for fault in faults]
    skippable = [fault.error.skippable and not isinstance(last, NoRowLeft) for fault in faults]
    can_skip = bool(skippable) and all(skippable)
    hint = f" {_HINT}" if any(skippable) else ""
    if isinstance(last, Ambiguous):
        return Ambiguous("\n".join([*texts, last.question]), last.choices)
    if last is not None and not isinstance(last, NoRowLeft):
        texts.append(str(last))
    text = texts[0] + hint
    if len(texts) > 1:
        listed = "".join(f"\n- {text}" for text in texts)
        text = f"There are {len(texts)} faults.{listed}" + hint.replace(" ", "\n", 1)
    if can_skip and last is None:
        count = sum(len(fault.positions) for fault in faults)
        return Ambiguous(text, [(f"Leave out those {count:,} row(s)", {"skip_bad_rows": True})])
    return SurvnetError(text)


def _rejected(fault: _Fault) -> pd.DataFrame:
    table = fault.error.table
    rows = table.given.iloc[fault.positions]
    where = pd.DataFrame({"(file)": table.file, "(row)": rows.index, "(fault)": fault.error.why})
    return pd.concat([where, rows.reset_index(drop=True).astype(object)], axis=1)


def checked(
    build: Callable[[dict[str, Table]], _T],
    frames: dict[str, pd.DataFrame],
    options: Columns | LogOptions,
) -> Outcome[_T]:
    """Build again without each set of bad rows, so that the next fault shows too."""
    faults: list[_Fault] = []
    while True:
        ledger = Ledger(conventions=options.conventions)
        try:
            with held_notices() as notices:
                result = build(_tables(frames, faults, ledger))
            break
        except BadRows as error:
            if error.table.role not in frames or len(faults) == _MOST_FAULTS:
                raise _refusal(faults, error) from None
            rows = np.flatnonzero(error.bad)
            positions = error.table.positions
            faults.append(_Fault(error, rows if positions is None else positions[rows]))
        except SurvnetError as error:
            raise (_refusal(faults, error) if faults else error) from None
    if fatal := [
        fault for fault in faults if not (options.skip_bad_rows and fault.error.skippable)
    ]:
        raise _refusal(fatal, None)
    for fault in faults:
        read_as("bad rows", f"{len(fault.positions):,} bad row(s) are left out. {fault.error}")
    give(*dict.fromkeys(notices))
    return Outcome(result, ledger, list(map(_rejected, faults)))


def write_rejected(path: PathLike | None, rejected: list[pd.DataFrame]) -> None:
    if path:
        none = pd.DataFrame(columns=["(file)", "(row)", "(fault)"])
        write_atomically(
            path, b"".join(csv_file([pd.concat(rejected or [none], ignore_index=True)]))
        )
