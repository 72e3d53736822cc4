"""Whether a failure in a log is replaced, repaired, or the end of its asset."""

import re

import numpy as np
import pandas as pd

from survnet.fleet.assumptions import Assumption
from survnet.fleet.records import Ending, Records
from survnet.notices import doubt
from survnet.reading.assumptions.ageing import failures_keep_age
from survnet.reading.event_log.log import EventLog

_FAILURES_PER_REPAIRED_ASSET = 8
_OF_RENEWAL = r"replac|change|renew|swap|new"


def _may_be_repaired(log: EventLog) -> bool:
    """By the log's words for a failure."""
    return not re.search(_OF_RENEWAL, " ".join(log.options.failure_codes), re.IGNORECASE)


def _wear_goes_on(log: EventLog, lives: Records) -> bool:
    return _may_be_repaired(log) and failures_keep_age(lives)


def _looks_repaired(log: EventLog, lives: Records) -> bool:
    """Many failures to an asset, at gaps that show no wear-out, and no word of any renewal."""
    if {"readings", "planned"} & set(log.options.joined or ()) or not _may_be_repaired(log):
        return False
    asset, names = pd.factorize(lives.assets)
    gaps = pd.Series(lives.stop - lives.start)[lives.event]
    if len(gaps) < _FAILURES_PER_REPAIRED_ASSET * len(names):
        return False
    if log.options.action is None:
        if lives.strata is not None:  # parts with unlike lives are no sign of scatter
            gaps /= gaps.groupby(lives.strata.codes[lives.event]).transform("mean")
        return bool(np.std(gaps) >= 0.8 * np.mean(gaps))
    # A word for a breakdown usually means a renewal, so it takes gaps that come in bursts.
    own_mean = gaps.groupby(asset[lives.codes][lives.event]).transform("mean")
    has_other_work = (
        lives.has_repairs or log.options.components or (lives.endings == Ending.RENEWAL).any()
    )
    return bool(not has_other_work and (gaps / own_mean).std() > 1 + 3 / len(gaps) ** 0.5)


def _never_come_back(log: EventLog, lives: Records) -> bool:
    """No asset has a second entry, where many would if each failure had put a new unit in place."""
    if "readings" in log.files or not log.is_dated or lives.oldest_entry is not None:
        return False
    first = ~pd.Series(lives.assets).duplicated().to_numpy()
    if lives.retired[~first].any() or log.options.components or lives.start.any():
        return False
    ends = np.sort(lives.stop[lives.event])
    return bool(np.searchsorted(ends, lives.stop[lives.last][~first]).sum() / first.sum() > 7)


_SIGNS = (
    (
        "repair",
        _wear_goes_on,
        "Assets go on ageing through their failures, so each is taken to be repaired, not renewed.",
    ),
    (
        "repair",
        _looks_repaired,
        "Each asset fails often, with no sign of wear-out between failures, so the entries are "
        "taken as repairs.",
    ),
    (
        "remove",
        _never_come_back,
        "No asset has an entry after its failure, so failed units are taken to leave service.",
    ),
)


def at_first_sight(log: EventLog) -> Assumption:
    if stated := log.options.after_failure:
        return Assumption.stated(stated)
    return Assumption.inferred(
        "replace", "Nothing shows that assets go on ageing through their failures, or leave."
    )


def on_reflection(log: EventLog, as_renewals: Records) -> Assumption | None:
    """What the lives show, if it is not stated and they speak against renewal."""
    if log.options.after_failure:
        return None
    for value, shows, evidence in _SIGNS:
        if shows(log, as_renewals):
            mend = "If each made the asset as good as new, add --after-failure replace."
            doubt("after a failure", f"{evidence} {mend}")
            return Assumption.inferred(value, evidence)
    return None
