"""Formats 1 and 2 kept the advice as loose records, one in the fit of each component."""

from dataclasses import replace
from typing import Any

from survnet.fleet.table.time_units import NO_UNIT, unit_of_column
from survnet.maintenance.rules.plan import Alternative, LifeTable, Plan, Summary
from survnet.maintenance.rules.policies import PerComponent, Policy, policy_class
from survnet.maintenance.rules.terms import Terms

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


def fit_with_plan(fields: Record) -> Record:
    """The fields of a `Fitted`. Those of its components have been through this already."""
    record = fields.pop("policy", None)
    if fields.get("time_unit", NO_UNIT) == NO_UNIT:
        fields["time_unit"] = unit_of_column((fields["columns"].logs or fields["columns"]).time)
    if record is None:
        return fields
    law = fields["law"]
    if record["kind"] != PerComponent.kind:
        return fields | {"plan": _plan(record, {})}
    plan = _plan(record, {name: fit.plan for name, fit in law.fits.items()})
    fits = {name: replace(fit, plan=None) for name, fit in law.fits.items()}
    return fields | {"law": replace(law, fits=fits), "plan": plan}
