"""The fields of earlier formats, as today's.

Formats 1 and 2 kept the advice as loose records, one in the fit of each component. Up to format 3,
one dict of texts held all that a model remembered of its files beyond their options.
"""

from dataclasses import replace
from typing import Any

from survnet.fleet.table.repairs import after_failures_in_table
from survnet.fleet.table.time_units import NO_UNIT, unit_of_column
from survnet.maintenance.rules.plan import Alternative, LifeTable, Plan, Summary
from survnet.maintenance.rules.policies import PerComponent, Policy, policy_class
from survnet.maintenance.rules.terms import Terms
from survnet.options import Conventions

Record = dict[str, Any]


def _rule(record: Record) -> Policy:
    return policy_class(record["kind"])(**record["settings"])


def _plan(record: Record, parts: dict[str, Plan]) -> Plan:
    terms = Terms(**record["terms"])
    plan = Plan.of_parts(parts, terms) if parts else Plan(_rule(record), terms)
    practice, table, summary = map(record.get, ("alongside", "life_table", "summary"))
    return replace(
        plan,
        practice=(_rule(practice),) if practice else (),
        cost_rate=record.get("cost_rate"),
        life_table=table and LifeTable(**table),
        summary=summary and Summary(**summary),
        currency=record.get("currency"),
        alternatives=tuple(map(_alternative, record.get("alternatives", ()))),
    )


def _alternative(record: Record) -> Alternative:
    plan = None
    if rules := record["rules"]:
        plan = _plan(rules[""], {name: _plan(own, {}) for name, own in rules.items() if name})
    summary = Summary(**record["summary"])
    return Alternative(float(record["factor"]), str(record["label"]), summary, plan)


def _fit(fields: Record) -> Record:
    """The fields of a `Fitted`. Those of its components have been through this already."""
    record = fields.pop("policy", None)
    columns = fields["columns"]
    after = columns.described.after_failure or after_failures_in_table(fields["counts"])
    fields["columns"] = replace(columns, after_failure=after)
    if fields.get("time_unit", NO_UNIT) == NO_UNIT:
        fields["time_unit"] = unit_of_column(columns.described.time)
    if record is None:
        return fields
    law = fields["law"]
    if record["kind"] != PerComponent.kind:
        return fields | {"plan": _plan(record, {})}
    plan = _plan(record, {name: fit.plan for name, fit in law.fits.items()})
    fits = {name: replace(fit, plan=None) for name, fit in law.fits.items()}
    return fields | {"law": replace(law, fits=fits), "plan": plan}


def _options(fields: Record) -> Record:
    """The unit "days" was a default, which counted as stated only if the dict had it too."""
    texts = fields.pop("habits", None) or {}
    if fields.get("time_unit", "days") == "days":
        fields["time_unit"] = texts.get("unit of ages")
    names = ("decimal", "sheet", "encoding", "date_numbers", "dates")
    usual = {name: texts.get(name) for name in names}
    return fields | {"conventions": Conventions(**usual, knows_good_quality="quality" in texts)}


def _log_options(fields: Record) -> Record:
    texts = fields.get("habits") or {}
    if "components" in texts:
        fields["components"] = tuple(texts["components"].split("\n"))
    if "parts" in texts:
        readings = ["readings"] if texts.get("readings") != "no" else []
        fields["joined"] = (*readings, *texts["parts"].split())
    return {"after_failure": "replace"} | _options(fields)


MIGRATIONS = {"fitted": _fit, "columns": _options, "log-options": _log_options}
