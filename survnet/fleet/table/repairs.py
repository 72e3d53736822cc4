"""How many of a fleet's failures renew their unit. The others are repaired, and keep its age."""

from survnet.fleet.records import Records
from survnet.options import Columns

# The share of failures that renew where none does. Formulas then divide by it, and need no case.
NEXT_TO_NONE = 1e-9
# A unit that goes on after a few of the failures is no proof that they are repaired.
_MOSTLY_RENEWED = 0.8 - 1e-9


def _ending_lives(counts: dict[str, float]) -> float:
    """The share of the failures that are the last row of their unit."""
    return (counts["units"] - counts["censored"]) / counts["failures"] if counts["failures"] else 1


def after_failures_in_table(counts: dict[str, float]) -> str:
    """What the rows of one table show, as a value of `after_failure`."""
    return "repair" if _ending_lives(counts) < _MOSTLY_RENEWED else "remove"


def renewing_failures(columns: Columns, counts: dict[str, float]) -> float:
    """Their share. Only a log has words for both kinds."""
    if columns.after_failure == "repair":
        return NEXT_TO_NONE
    return max(_ending_lives(counts), NEXT_TO_NONE) if columns.logs else 1.0


def comes_back(fleet: Records) -> bool:
    """Whether its units are repaired as a rule."""
    return renewing_failures(fleet.columns, fleet.counts()) < _MOSTLY_RENEWED
