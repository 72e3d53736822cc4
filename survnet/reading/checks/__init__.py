"""The checks of sense that every reading must pass, whoever described it.

One that fails is a doubt where the user has stated the point. Otherwise the reading is not used.
"""

from survnet.fleet.records import Records
from survnet.reading.checks import of_files, of_ids, of_rows, of_times
from survnet.reading.checks.nonsense import Described, Nonsense

_OF_TABLES = (
    of_files.more_sheets,
    of_files.status_lost_in_stacking,
    of_files.log_as_readings,
    of_files.months_as_columns,
    of_files.no_shared_ids,
    of_times.year_as_age,
    of_times.day_of_the_month,
    of_times.counter_as_age,
    of_times.stop_as_age,
    of_times.time_stands_still,
    of_rows.starts_and_ends,
    of_rows.entries_come_twice,
    of_ids.one_id_in_several_places,
    of_rows.counts_as_lives,
    of_rows.lives_as_log,
    of_rows.inspection_as_failure,
    of_rows.one_start_for_all,
)
_OF_FLEETS = (of_times.one_age_for_all, of_rows.only_the_failed)


def nonsense_in_tables(records: Described) -> list[Nonsense]:
    return [found for check in _OF_TABLES if records.frames.all and (found := check(records))]


def nonsense_in_fleet(records: Described, fleet: Records) -> list[Nonsense]:
    return [found for check in _OF_FLEETS if (found := check(records, fleet))]
