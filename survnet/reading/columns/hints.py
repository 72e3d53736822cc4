"""What a column's name suggests. A hint is support for a reading that the content must bear out."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from survnet.tables.cells.status import in_words

ASSETS = (
    r"unit|serial|sn|asset|machine|equipment|equip|engine|pump|turbine|system|aircraft|vehicle"
    r"|tag|device|truck|fan|motor|compressor|press|pipe|well|transformer|cell|drive|bearing|valve"
    r"|lift|elevator|vin|specimen"
)
_ID = r"id|no|nr|num|number|name|code|ref|key|#"

# Within one, the likelier words come first.
UNIT = (r"(\w+ )*id", *(rf"(\w+ )*({word})s? ?({_ID})?" for word in ASSETS.split("|")))
UNIT_PERHAPS = (rf"(\w+ )*({_ID})",)
NO_UNIT_ID = (
    r".*\b(type|model|class|size|status|state|age|hours?|time|date|stop|load|speed|temp\w*|make"
    r"|group|kind|mode|cost|price|count|order|wo|ticket|failure|error|alarm|event|reason|cause"
    r"|descr\w*|work|job|action|activity|priority|shift|crew|tech\w*|operator|supplier|vendor"
    r"|diameter|material|component|part|site|plant|area|region|country|remarks?|comments?)\b.*|.*\(.*",
)


def _with(words: str) -> tuple[str, ...]:
    return tuple(rf".*\b({word})\b.*" for word in words.split("|"))


def _of(words: str) -> tuple[str, ...]:
    """As `_with`, but "hours between outages" is no outage, nor "days since survey" a survey."""
    return tuple(rf"(?!.*\b(to|until|since|between|before) ){hint}" for hint in _with(words))


TIME = _with(
    r"t?stop|cumulative|age|time|timestamp|\w*hours|hrs|cycles?|miles|km|days?|date\w*|end"
    r"|life\w*|ttf|years?|months?|weeks?|upper|seconds|minutes"
)
TIME_PERHAPS = _with(r"mileage|odometer|duration|tbf|runtime|uptime|usage|right|found|h|t")
MEASURE = _with(
    r"temp\w*|celsius|kelvin|load|vib\w*|rms|pressure|volt\w*|current|speed|rpm|size|cost|price"
    r"|count|qty|weight|frequency|power|mm|diameter|id|no|number|code|rating|flow|humidity"
)
DOWNTIME = _with(r"down\w*|repair|outage|labou?r|delay|wait\w*|ttr|mttr|spent")
START = _with(r"t?start|since|begin|entry|from")
LAST_OK = (r".*\blast (ok|good|working|inspect\w*|check\w*)\b.*|(interval )?(lower|left)\b.*",)
INSTALLED = _with(r"install\w*|commission\w*|in service")
LIFE_START = (*INSTALLED, *_with(r"start\w*"))
BEGINNING = _with(r"built|build|manufactur\w*|production|registration|sold|sale|fitted|laid|born")
REMOVED = (*_with(r"remov\w*|decommission\w*|retire\w*|scrapped|out of service"), "out|taken out")
# The whole name, since "last service" is something else.
LAST_SEEN = (r"last( ?(seen|contact|read(ing)?|record(ed)?))?|(read|seen) (on|at)",)
COST = _with(r"cost|costs|price|spend|expense")
TAG = _with(r"tag|tagname|sensor|signal|parameter|variable|metric|channel|point|measure|property")
VALUE = _with(r"value|val|reading|measurement")
STATUS = (
    r"(has |is )?fail(ed|ures?|s)?( flag| indicator)?",
    r"event|(is )?(dead|died|death|broken?|breakdown|fault|down)",
    r"(\w+ )?(status|state|outcome)",
)
STATUS_PERHAPS = _with(
    r"event|status|fail\w*|state|outcome|dead|broken?|breakdown|fault\w*|defect\w*"
)
# A tally, or a trait that only mentions failure.
NO_STATUS = _with(
    r"total|count|number|num|n|prior|previous|past|cum\w*|so far|same|fitted|alarm|sensor"
)
MODE = _with(r"failure|mode|cause|kind|type|component|part")
ACTION = (
    r"((work ?order|work|order|job|event|wo|pm|maint\w*|action) ?)?(type|kind|category)"
    r"|action|event|work|activity|job",
)
CALENDAR = (r"(.* )?(year|yr|built)( .*)?",)
STOP_LENGTH = _of(r"down ?time|outage|m?ttr|repair time|production loss|lost production")
FAILURE_COUNT = (
    r"((total|number of|no of|num|n|count of) )?(failures|breakdowns|b/?ds|faults|repairs|breaks)",
    r"(failure|breakdown|fault|repair|break) (count|total)s?",
)
INSPECTION = _of(r"inspect\w*|survey\w*|checked")
SITE = (r"(site|plant) ?(id|code|name|no)?",)
BACK_IN_SERVICE = (
    r"(\w+ )?(restored|fixed|repaired|returned|back (in service|up)|up again)( \w+)?",
)
# An order's end may be that of the paperwork, so it is only pointed out.
END_OF_ORDER = (r"(\w+ )*(end(ed)?|finish(ed)?|completed|closed|until|to)( \w+)?",)
# When an order was really done, and not when it was meant to be.
COMPLETION = (r"(?!.*(targ|sched|plan|due|basic)).*(complet|finish|closed|done).*",)
ORDER_STATUS = (r".*(status\b|\bstate\b).*",)
NO_ACTION = (
    r".*(fail|mode|cause|comp|part|fault|stat|prio|shift|crew|tech|operator|site|plant|line|area"
    r"|location|make|model|vendor|supplier|centre|center).*",
)


def rank(name: object, hints: Sequence[str]) -> int | None:
    """The place of the first of the `hints` that the name fits."""
    words = in_words(name)
    return next((at for at, hint in enumerate(hints) if re.fullmatch(hint, words)), None)


def suggests(name: object, hints: Sequence[str]) -> bool:
    return rank(name, hints) is not None


def best_named(
    names: Iterable[Any], hints: Sequence[str], fits: Callable[[Any], Any] = lambda _: True
) -> Any:
    """Of the names that fit, that with the likeliest hint; or None."""
    ranked = sorted(
        (
            (at, order, name)
            for order, name in enumerate(names)
            if (at := rank(name, hints)) is not None
        )
    )
    return next((name for _, _, name in ranked if fits(name)), None)
