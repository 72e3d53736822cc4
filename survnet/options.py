"""Every data option, declared once.

The commands' flags, the config's keys and what a model file remembers all come from these fields.
Importing this loads no heavy library.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

DateOrder = Literal["day-first", "month-first"]
DecimalMark = Literal[".", ","]
Layout = Literal["lives", "readings", "log", "states", "inspections", "counts"]
AfterFailure = Literal["replace", "repair", "remove"]
Codes = list[str | int | bool]


@dataclass(frozen=True)
class Takes:
    """The kind of value that an option takes."""

    placeholder: str
    """In the command's help. A switch has none."""
    config_type: Any = str | None
    is_list: bool = False
    repeats: bool = False
    """Its flag may be given several times."""


COLUMN = Takes("COLUMN")
NAME = Takes("NAME")
SWITCH = Takes("", bool)
MOMENT = Takes("DATE", float | str | None)
PER_ASSET = Takes("COLUMN|DATE", MOMENT.config_type)
NAMES = Takes("A,B", list[str], is_list=True)
CODES = Takes("A,B", Codes, is_list=True)
SPAN = Takes("TIME", float | str | None)
FILTER = Takes("COLUMN=A,B", list[str] | str, repeats=True)

COLUMNS = "columns"
DATES = "dates"
LOGS = "joining a log"
FILES = "files"
ROWS = "leaving out rows and values"
HISTORIAN = "historian exports"


@dataclass(frozen=True)
class Option:
    takes: Takes
    group: str
    meaning: str
    default: Any
    for_predict: bool
    """Whether it can be given again with new data, since a model file cannot know it."""


def _option(
    takes: Takes, group: str, meaning: str, default: Any = None, *, for_predict: bool = False
) -> Any:
    option = Option(takes, group, meaning, default, for_predict)
    return field(default=default, metadata={"option": option})


@dataclass(frozen=True)
class Conventions:
    """How some files were written. It settles whatever a later export leaves open."""

    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    date_numbers: str | None = None
    dates: str | None = None
    knows_good_quality: bool = False
    """Whether some reading was marked as good, so that a file with none is no misreading."""

    def updated(self, later: "Conventions") -> "Conventions":
        return replace(self, **{name: value for name, value in vars(later).items() if value})


@dataclass(frozen=True, kw_only=True)
class _SharedOptions:
    layout: str | None = _option(
        Takes("WHAT", Layout | None),
        COLUMNS,
        "what the rows are: lives, readings, log, states, inspections or counts",
    )
    time: str = _option(
        COLUMN, COLUMNS, "age or date at the end of each row; with a log, of each reading"
    )
    unit: str | None = _option(COLUMN, COLUMNS, "the unit's id (default: each row is a unit)")
    covariates: Sequence[str] | None = _option(
        Takes("A,B", list[str] | None, is_list=True),
        COLUMNS,
        "columns to learn from (default: all others but dates; '' for none)",
    )
    categorical: Sequence[str] = _option(
        NAMES, COLUMNS, "covariates that are categories although they hold numbers", ()
    )
    failure_codes: Sequence[Any] = _option(
        CODES, COLUMNS, "further status or action values that mean a failure", ()
    )
    replacement_codes: Sequence[Any] = _option(
        CODES, COLUMNS, "further status or action values that mean a planned renewal", ()
    )
    removal_codes: Sequence[Any] = _option(
        CODES, COLUMNS, "further status or action values that mean it left service for good", ()
    )
    removed: str | None = _option(
        COLUMN, COLUMNS, "when each asset left service, or in a single table whether it has"
    )
    log_unit: str | None = _option(
        COLUMN, LOGS, "the id in the log or the assets, if it has another name"
    )
    log_time: str | None = _option(COLUMN, LOGS, "the time there, if it has another name")
    installed: Any = _option(PER_ASSET, DATES, "where ages count from")
    observed_until: Any = _option(PER_ASSET, DATES, "the end of observation", for_predict=True)
    time_unit: str | None = _option(
        Takes("UNIT"),
        DATES,
        "of the ages: seconds, minutes, hours, days (default for dates), weeks, months or years",
    )
    dates: str | None = _option(
        Takes("ORDER", DateOrder | None), DATES, "day-first or month-first", for_predict=True
    )
    timezone: str | None = _option(
        Takes("ZONE"), DATES, "of the times that name none, such as Europe/Rome", for_predict=True
    )
    date_numbers: str | None = _option(
        Takes("FORM"),
        DATES,
        "dates that are written as numbers: yyyymmdd, spreadsheet, unix, years, or none for a "
        "meter",
        for_predict=True,
    )
    mode: str | None = _option(COLUMN, COLUMNS, "how it failed; or a flag per mode, as in a+b")
    failure_mode: Sequence[Any] = _option(
        Takes("A,B", Codes | str, is_list=True),
        COLUMNS,
        "only these modes count; the others censor",
        (),
    )
    cost: str | None = _option(COLUMN, COLUMNS, "the price of each failure or job")
    usage: str | None = _option(
        Takes("METER"), COLUMNS, "the meter by which units age, such as running hours"
    )
    limit: str | None = _option(
        Takes("READING=VALUE", str | float | None),
        COLUMNS,
        "a unit has failed when this reading reaches this value, or that of this column",
    )
    keep: Sequence[str] = _option(
        FILTER, ROWS, "only the rows with these values", (), for_predict=True
    )
    drop: Sequence[str] = _option(
        FILTER, ROWS, "not the rows with these values", (), for_predict=True
    )
    blank_codes: Sequence[Any] = _option(
        CODES, ROWS, "values of a covariate that mean no reading", (), for_predict=True
    )
    skip_bad_rows: bool = _option(
        SWITCH, ROWS, "leave out rows that cannot be right, with a count", False, for_predict=True
    )
    bad_rows: str | None = _option(
        Takes("CSV"), ROWS, "do that, and write them to this file", for_predict=True
    )
    after_failure: str | None = _option(
        Takes("WHAT", AfterFailure | None),
        LOGS,
        "what follows a failure: replace, repair or remove (default: as the records show)",
    )
    conventions: Conventions = Conventions()


@dataclass(frozen=True, kw_only=True)
class Columns(_SharedOptions):
    """The options of `Fleet.from_frame`: which column of the user's table played which part."""

    event: str | None = _option(COLUMN, COLUMNS, "whether the row ends in a failure")
    start: str | None = _option(
        COLUMN, COLUMNS, "age at the start of each row (default: where the last one ended)"
    )
    weight: str | None = _option(COLUMN, COLUMNS, "how many units the row stands for")
    sampling_weights: bool = _option(
        SWITCH, COLUMNS, "weights are those of a sample, as in R, and no counts of units", False
    )
    strata: str | None = _option(COLUMN, COLUMNS, "groups that each get their own baseline")
    last_ok: str | None = _option(
        COLUMN, COLUMNS, "for failures found at an inspection, the age last seen working"
    )
    censored_codes: Sequence[Any] = _option(
        CODES, COLUMNS, "further status values that mean no failure", ()
    )
    all_failed: bool = _option(
        SWITCH, COLUMNS, "there is no status column, so every row counts as a failure", False
    )
    survivors: Sequence[str] = _option(
        Takes("N@AGE", list[str] | str, is_list=True),
        COLUMNS,
        "beside a list of failures, so many units had not failed at this age, as in 362@1000",
        (),
    )
    position: str | None = _option(
        COLUMN, COLUMNS, "where each unit is one life, the asset that it stood in"
    )
    gaps: bool = _option(SWITCH, COLUMNS, "times are those between a unit's rows, not ages", False)
    last_seen: str | None = _option(
        COLUMN, DATES, "beside ages, each row's date, which shows the records that have stopped"
    )
    meter: str | float | None = _option(
        Takes("WHAT", float | str | None),
        DATES,
        "where the time falls as the dates rise: the value at which it wraps, replaced, or trusted",
    )
    count: str | None = _option(COLUMN, COLUMNS, "in a table of counts, the number of failures")
    exposure: str | None = _option(COLUMN, COLUMNS, "in that table, the time in which they came")
    logs: Any = None
    """For a fleet joined from logs, the `LogOptions` that did it."""

    @property
    def described(self) -> "Columns | LogOptions":
        """The options that name the user's own columns, whether of a log or of one table."""
        return self.logs or self


@dataclass(frozen=True, kw_only=True)
class LogOptions(_SharedOptions):
    """The options of `Fleet.from_logs`. Times are all dates, or all an asset's own meter."""

    action: str | None = _option(COLUMN, LOGS, "what was done (default: every entry is a failure)")
    repair_codes: Sequence[Any] = _option(
        CODES, LOGS, "actions that are a failure with a minimal repair", ()
    )
    ignored_codes: Sequence[Any] = _option(CODES, LOGS, "actions that change nothing", ())
    restored_codes: Sequence[Any] = _option(CODES, LOGS, "actions that end a stop", ())
    order_status: str | None = _option(COLUMN, LOGS, "whether an order is open, done or cancelled")
    open_codes: Sequence[Any] = _option(
        CODES, LOGS, "further statuses of an order that is not done yet", ()
    )
    cancelled_codes: Sequence[Any] = _option(
        CODES, LOGS, "further statuses of an order that was cancelled", ()
    )
    fleet_size: int | str | None = _option(
        Takes("N", int | str | None),
        LOGS,
        "how many assets there are, with those that the log never names; or all, if it names "
        "them all; register, for only those in the register; or unknown",
        for_predict=True,
    )
    component: str | None = _option(COLUMN, LOGS, "the part worked on; each has its own age")
    observed_from: Any = _option(PER_ASSET, LOGS, "when the log began, if the assets are older")
    restored: str | None = _option(
        COLUMN, LOGS, "when the asset was back in service, or how long it was down"
    )
    merge_within: Any = _option(SPAN, LOGS, "entries this close, such as 6h, are one stop")
    alarm: str | None = _option(COLUMN, LOGS, "the codes in a file of alarms")
    alarm_codes: Sequence[Any] = _option(CODES, LOGS, "actions to count, as covariates", ())
    tag: str | None = _option(COLUMN, HISTORIAN, "in rows of one value each, the sensor's name")
    value: str | None = _option(COLUMN, HISTORIAN, "in such rows, the reading")
    quality: Sequence[str] = _option(NAMES, HISTORIAN, "columns that say if a reading is good", ())
    good_codes: Sequence[Any] = _option(CODES, HISTORIAN, "further values that say so", ())
    window: Any = _option(
        SPAN, HISTORIAN, "take the mean of the readings over this time, such as 1h"
    )
    components: Sequence[str] = ()
    """The names that `component` had, of which a short export may lack some."""
    joined: Sequence[str] | None = None
    """Which of "readings", "planned" and "alarms" stood beside the log; None if unknown."""


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """What a file may leave open."""

    sheet: str | None = _option(NAME, FILES, "of a workbook", for_predict=True)
    encoding: str | None = _option(NAME, FILES, "of a text file, such as cp1250", for_predict=True)
    decimal: DecimalMark | None = _option(
        Takes("MARK", DecimalMark | None), FILES, "the decimal mark, . or ,", for_predict=True
    )


def declared(owner: type) -> dict[str, Option]:
    """The options of one of the classes above, by name."""
    return {each.name: each.metadata["option"] for each in fields(owner) if each.metadata}


OPTIONS = declared(Columns) | declared(LogOptions) | declared(FileOptions)
READ_OPTIONS = tuple(declared(FileOptions))


LOG_OPTIONS = frozenset(declared(LogOptions)) - frozenset(declared(Columns))
"""Those that only a log takes."""
