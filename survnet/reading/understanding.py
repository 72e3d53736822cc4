"""A user's tables as a fleet: as stated, as recognised, or else with the question that is open."""

from typing import Any

from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet
from survnet.reading.frames import Frames
from survnet.reading.questions.interview import Interview
from survnet.reading.questions.showing import OpenQuestion
from survnet.reading.reading import Reading
from survnet.reading.recognising import Purpose, Unclear, recognised
from survnet.reading.route import as_stated, read_as_stated
from survnet.reading.sources import Inputs
from survnet.tables.formats.tables import with_rows


def require_tables(files: Inputs, stated: dict[str, Any]) -> None:
    """A file that cannot be parsed is no matter for a question."""
    if not files.path and not files.joined:
        raise SurvnetError("Name a table; or a log, with any readings and assets.")
    frames = Frames.at_a_glance(files, stated)
    if frames.readings is None and not frames.entries:
        with_rows(files.tables.look(files.all[0], stated), files.all[0])


def understand(files: Inputs, given: dict[str, Any], purpose: Purpose | None = None) -> Reading:
    """Recognise what is not `given`.

    Raises:
        OpenQuestion: If the tables leave open what they hold.
    """
    stated, purpose = as_stated(files, given), purpose or Purpose()
    require_tables(files, stated)
    try:
        return recognised(files, stated, purpose)
    except Unclear as unclear:
        reason = str(unclear)
    interview = Interview(files, purpose)
    if interview.next_question(stated, needed_only=True):
        raise OpenQuestion(interview, stated, reason)
    return interview.reading(stated)


def read_fleet(
    path: Any = None,
    *,
    log: Any = None,
    assets: Any = None,
    planned: Any = None,
    alarms: Any = None,
    **options: Any,
) -> Fleet:
    """Read tables into a fleet, with the options of `Fleet.from_frame`.

    Each table may be a file, a frame or a database. "orders.xlsx#Planned" names a sheet, a file in
    a zip or a table of SQLite, and "orders_*.csv" or "book.xlsx#*" stacks several. `sheet`,
    `encoding` and `decimal` settle what a file leaves open.

    With a `log`, `path` holds the readings if there are any, and the options are those of
    `Fleet.from_logs`. With no `time`, the layout and the columns are recognised as by the commands.

    Returns:
        The fleet. Its `account` says what became of every row, and its `assumptions` what was
        stated and what inferred.
    """
    sources = {"path": path, "log": log, "planned": planned, "alarms": alarms, "assets": assets}
    files = Inputs.of(sources)
    if any(options.get(key) for key in ("time", "log_time", "exposure")):
        return read_as_stated(files, options)
    reading = understand(files, options)
    reading.report()
    return reading.screened
