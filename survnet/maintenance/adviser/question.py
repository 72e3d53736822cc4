"""What the adviser is asked, checked and in one form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from survnet.errors import SurvnetError, listing
from survnet.fleet.table.fleet import Fleet
from survnet.maintenance.rules.policies import POLICIES, Policy, policy_class
from survnet.models.composite.by_mode import ByMode, mode_counts, modes_to_pool
from survnet.models.contract.model import Model
from survnet.models.finished_fits import FinishedFits
from survnet.models.wear.degradation import Degradation, wear_model

Models = Mapping[str, Model] | Sequence[Model] | Model
DEFAULT_POLICIES = ("expected-cost", "failure-probability", "reliability")
_FAILURES_PER_MODE = 10


@dataclass(frozen=True)
class Question:
    """The arguments of `advise` that hold for every component and cost ratio."""

    models: Models | None = None
    seed: int = 0
    policies: Sequence[str] = DEFAULT_POLICIES
    folds: int = 5
    time_unit: str | None = None
    trust_dates: bool = False
    currency: str | None = None
    usage: str | None = None
    only: Policy | None = None
    """The one kind of rule to try."""
    finished: FinishedFits | None = None

    def wear_model(self, fleet: Fleet) -> Degradation | None:
        named = None if self.models is None else named_models(self.models).values()
        return wear_model(fleet, named) or wear_model(fleet)


def named_models(models: Models) -> dict[str, Model]:
    if isinstance(models, Mapping):
        named = {str(name): model for name, model in models.items()}
    else:
        named = {}
        for model in models if isinstance(models, Sequence) else [models]:
            kind = getattr(model, "kind", "model")
            named[f"{kind} {len(named) + 1}" if kind in named else kind] = model
    if not named or not all(isinstance(model, Model) for model in named.values()):
        raise SurvnetError("models must be one or more models, such as [survnet.WeibullPH()].")
    return named


def with_modes(models: dict[str, Model], fleet: Fleet) -> dict[str, Model]:
    """Each with a hazard per mode, if the records can tell several apart."""
    counts = mode_counts(fleet)
    if len(counts) - len(modes_to_pool(counts, _FAILURES_PER_MODE)[1:]) < 2:
        return models
    return {
        name: model
        if isinstance(model, ByMode | Degradation)
        else ByMode(model, _FAILURES_PER_MODE)
        for name, model in models.items()
    }


def untuned_policies(kinds: Sequence[str]) -> list[Policy]:
    untuned = [policy_class(kind)() for kind in ([kinds] if isinstance(kinds, str) else kinds)]
    if not untuned or not all(policy.needs_model for policy in untuned):
        known = [kind for kind, policy in POLICIES.items() if policy.needs_model]
        raise SurvnetError(f"policies must be among {listing(known)}. The others always take part.")
    return untuned
