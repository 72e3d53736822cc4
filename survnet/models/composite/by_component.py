"""A model for each component of an asset, in one."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from survnet.arrays import Floats, Ints
from survnet.errors import SurvnetError
from survnet.features.encoding import State
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.life import HazardAhead
from survnet.models.composite.copies import Composite, as_spec, shared_pipeline
from survnet.models.contract.fitted import Fitted, Law
from survnet.models.contract.model import Learnt, Model
from survnet.storage import stored


@stored("components")
@dataclass(frozen=True)
class Components(Law):
    """A context is the component's number, then its own law's context, padded with zeros."""

    takes_plans: ClassVar[bool] = False

    fits: dict[str, Fitted]
    widths: tuple[int, ...]

    @property
    def parts(self) -> dict[str, Fitted]:
        return self.fits

    def context(self, inputs: Floats, strata: Ints, age: Floats) -> Floats:
        return np.zeros((len(inputs), 1 + max(self.widths)))

    def follow(self, fleet: Fleet, before: State) -> tuple[Floats, Floats, State]:
        context, outlook = np.zeros((2, len(fleet), 1 + max(self.widths)))
        for number, (name, fit) in enumerate(self.fits.items()):
            if (rows := np.asarray(fleet.strata == name)).any():
                track = fit.track(replace(fleet.take(rows), strata=None))
                columns = slice(1, 1 + self.widths[number])
                context[rows, 0] = outlook[rows, 0] = number
                context[rows, columns] = track.context
                outlook[rows, columns] = track.outlook
        return context, outlook, {}

    def _each(self, context: Floats) -> list[tuple[Law, Ints, Floats]]:
        """Per component that occurs: its law, its rows, and their contexts."""
        found = []
        for number, (fit, width) in enumerate(zip(self.fits.values(), self.widths, strict=True)):
            if (rows := np.flatnonzero(context[:, 0] == number)).size:
                found.append((fit.law, rows, context[rows, 1 : 1 + width]))
        return found

    def hazard(self, context: Floats, start: Floats, stop: Floats) -> Floats:
        total = np.empty(len(context))
        for law, rows, contexts in self._each(context):
            total[rows] = law.hazard(contexts, start[rows], stop[rows])
        return total

    def ahead(self, outlook: Floats, age: Floats) -> HazardAhead:
        hazards = [
            (rows, law.ahead(contexts, age[rows])) for law, rows, contexts in self._each(outlook)
        ]

        def hazard(ahead: Floats) -> Floats:
            total = np.empty(len(ahead))
            for rows, component_hazard in hazards:
                total[rows] = component_hazard(ahead[rows])
            return total

        return hazard


@dataclass(eq=False)
class ByComponent(Composite):
    """A copy of `model` for each component. `advise` gives one whose parts have their own rules."""

    kind: ClassVar[str] = "by-component"
    part_name: ClassVar[str] = "component"
    is_of_parts: ClassVar[bool] = True

    @classmethod
    def of(cls, models: dict[str, Model], fleet: Fleet) -> Self:
        """From models that are fitted already, and need not be of one kind."""
        whole = cls(next(iter(models.values())))
        whole.keep_learnt(fleet, _assembled(models, fleet))
        return whole

    def learn(self, fleet: Fleet) -> Learnt:
        if not fleet.component_names:
            raise SurvnetError("The fleet has no components. Name their column with component.")
        models = {
            name: self._fit_copy(name, fleet.of_component(name)) for name in fleet.component_names
        }
        return _assembled(models, fleet)


def _assembled(models: dict[str, Model], fleet: Fleet) -> Learnt:
    fits = {name: replace(model.fitted_, plan=None) for name, model in models.items()}
    one_row = replace(fleet.take(np.zeros(1, int)), strata=None).pooling()
    widths = tuple(fit.track(one_row).context.shape[1] for fit in fits.values())
    specs = {name: as_spec(model) for name, model in models.items()}
    return shared_pipeline(list(fits.values())), Components(fits, widths), {"specs": specs}
