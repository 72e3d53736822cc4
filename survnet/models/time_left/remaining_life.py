"""A network ensemble for the distribution of time left, from the history so far."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal, cast

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints
from survnet.errors import SurvnetError
from survnet.features.pipeline import Pipeline, RegimeColumns, prepare
from survnet.fleet.records import typical_run
from survnet.fleet.table.cutting import cut_every
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.network import Network
from survnet.hazard.time_left import Landmarks, burr_parameters, mixture_hazard
from survnet.models.contract.fitted import Law, strata_levels
from survnet.models.contract.model import Learnt, Model
from survnet.models.time_left.landmarks import landmarks_of, with_age
from survnet.models.time_left.screening import useful_covariates
from survnet.notices import remark
from survnet.runtime.workers import one_thread
from survnet.settings import Count, NonNegative, Positive, Seed
from survnet.storage import stored

if TYPE_CHECKING:
    from survnet.networks.time_left import Recipe

# Of the time for which a life is watched. The networks count time in this unit.
_TIME_UNIT = 0.65
_LANDMARKS_PER_RUN = 60
_MOST_LANDMARKS = 200_000
# Focus, in that unit; noise; and sparsity.
_RECIPES = ((1.0, 0.03, 0.015), (4.0, 0.03, 0.015), (4.0, 0.22, 0.025))
_FEWEST_MEMBERS_TO_CHOOSE = 3
_FAILURES_PER_MEMBER = 3
_HORIZONS_JUDGED = (0.15, 1.0, np.inf)
_WORST_SURPRISE = 8.0


def _decay(fleet: Fleet) -> float:
    """With few lives a network learns to recognise each unit, and its intervals get too narrow."""
    return float(np.clip(55 / fleet.n_failures, 0.25, 3.0))


def _bags(data: Landmarks, members: int, seed: int) -> Flags:
    """(members, landmarks). Each member does without some assets, if enough have failed."""
    failed = np.bincount(data.asset, data.failed) > 0
    if members < _FEWEST_MEMBERS_TO_CHOOSE or failed.sum() < _FAILURES_PER_MEMBER * members:
        return np.ones((members, len(data.left)), bool)
    rank = np.argsort(np.argsort(np.random.default_rng(seed).random(len(failed)) - failed))
    return rank[data.asset] % max(members, 5) != np.arange(members)[:, None]


def _held_out_loss(members: tuple[Network, ...], bags: Flags, data: Landmarks) -> float:
    """Minus the log likelihood per failure, averaged over near and far horizons.

    Each landmark is judged by the member that has not seen it.
    """
    losses, failures = np.zeros((2, len(_HORIZONS_JUDGED)))
    for member, bag in zip(members, bags, strict=True):
        left = data.left[~bag]
        weight = data.weight[~bag]
        parameters = burr_parameters(member(data.inputs[~bag])[:, None])
        growth = mixture_hazard(1.01 * left, *parameters) - mixture_hazard(left, *parameters)
        log_rate = np.log(np.maximum(growth / 0.01, 1e-300))
        for index, horizon in enumerate(_HORIZONS_JUDGED):
            failed = data.failed[~bag] & (left <= horizon)
            loss = mixture_hazard(np.minimum(left, horizon), *parameters) - failed * log_rate
            losses[index] += weight @ np.minimum(loss, _WORST_SURPRISE - np.log(_rate(data)))
            failures[index] += weight @ failed
    return float(np.mean(losses / np.maximum(failures, 1)))


def _rate(data: Landmarks) -> float:
    return float(data.weight @ data.failed / (data.weight @ data.left))


def _screened(pipeline: Pipeline, data: Landmarks) -> tuple[Pipeline, Landmarks, list[str]]:
    """Without the inputs of useless covariates, whose names come last."""
    groups = pipeline.inputs_by_covariate()
    useful = useful_covariates(data, groups)
    if groups and not useful:
        remark(
            "nothing learnt",
            "No covariate clearly bears on the time left, so the network learns from age alone.",
        )
    kept = sorted(index for name in useful for index in groups[name])
    strata_and_age = range(len(pipeline.scaling.names), data.inputs.shape[1])
    return (
        replace(pipeline, scaling=pipeline.scaling.only(kept)),
        replace(data, inputs=data.inputs[:, [*kept, *strata_and_age]]),
        [name for name in pipeline.encoding.names if name not in useful],
    )


@stored("time-left")
@dataclass(frozen=True)
class TimeLeft(Law):
    """A context is the age at which it was taken, then each parameter of every member."""

    takes_plans: ClassVar[bool] = False
    reads_age: ClassVar[bool] = True

    members: tuple[Network, ...]
    focus: float
    """The unit of the networks' times."""
    run: float
    strata: int

    def context(self, inputs: Floats, strata: Ints, age: Floats) -> Floats:
        inputs = with_age(inputs, strata, self.strata, age, self.run)
        outputs = np.stack([member(inputs) for member in self.members], axis=1)
        return np.column_stack([age, *burr_parameters(outputs)])

    def hazard(self, context: Floats, start: Floats, stop: Floats) -> Floats:
        parameters = np.split(context[:, 1:], len(self.members[0].biases[-1]), axis=1)
        before, after = (
            mixture_hazard(np.maximum(age - context[:, 0], 0) / self.focus, *parameters)
            for age in (start, stop)
        )
        return np.maximum(after - before, 0)


@dataclass(eq=False, kw_only=True)
class RemainingLifeNet(Model):
    """Learns the time left from each moment's history, and assumes no proportional hazards.

    Covariates that show no bearing on failure are left out. Each member does without a fifth of the
    assets, and the focus and the noise that suit those best are kept.

    Args:
        seed: Fixes the starting weights, the batches and the noise.
        regimes: The covariates that define operating regimes. "auto" looks in all numeric ones.
        focus: The time ahead within which accuracy matters most. Default: chosen.
        hidden: The widths of the tanh layers.
        members: Networks in the ensemble, each from its own seed.
        epochs: Of 100 steps each.
        batch_size: Landmarks per step and member.
        learning_rate: The peak of a one-cycle schedule for AdamW.
        weight_decay: AdamW's. "auto" is stronger the fewer failures there are to learn from.
        noise: Added to the scaled inputs while training. "auto" chooses it.
        accelerator: Lightning's name for the device.
    """

    kind: ClassVar[str] = "remaining-life"
    uses_torch: ClassVar[bool] = True

    seed: Seed = 0
    regimes: RegimeColumns = "auto"
    focus: Positive | None = None
    hidden: tuple[Count, ...] = (64, 32)
    members: Count = 5
    epochs: Count = 20
    batch_size: Count = 128
    learning_rate: Positive = 0.01
    weight_decay: Literal["auto"] | NonNegative = "auto"
    noise: Literal["auto"] | NonNegative = "auto"
    accelerator: str = "cpu"

    def _recipes(self, time_unit: float, data: Landmarks) -> list["Recipe"]:
        from survnet.networks.time_left import Recipe

        # The loss is per landmark, and one of a life that did not fail says little.
        failed_share = float(np.average(data.failed, weights=data.weight))
        recipes = [
            Recipe(
                focus if self.focus is None else self.focus / time_unit,
                noise if self.noise == "auto" else self.noise,
                sparsity * failed_share,
            )
            for focus, noise, sparsity in _RECIPES
        ]
        return list(dict.fromkeys(recipes))

    def learn(self, fleet: Fleet) -> Learnt:
        from survnet.networks.time_left import Schedule, train_ensembles

        run = typical_run(fleet)
        time_unit = _TIME_UNIT * run
        step = max(run / _LANDMARKS_PER_RUN, (fleet.stop - fleet.start).sum() / _MOST_LANDMARKS)
        # How long a row lasts can depend on the outcome, so landmarks are put on a grid of ages.
        fleet = cut_every(fleet, step) if fleet.known_at_start else fleet
        prepared = prepare(fleet, network=True, regimes=self.regimes, history=True)
        data = landmarks_of(prepared, step, time_unit, run)
        pipeline, data, unused = _screened(prepared.pipeline, data)
        groups = np.zeros((data.inputs.shape[1], len(pipeline.inputs_by_covariate())))
        for group, inputs in enumerate(pipeline.inputs_by_covariate().values()):
            groups[inputs, group] = 1
        bags = _bags(data, self.members, self.seed)
        recipes = self._recipes(time_unit, data)
        if bags.all():  # there is nothing to choose on, so take the most cautious
            recipes = recipes[-1:]
        decay = _decay(fleet) if self.weight_decay == "auto" else self.weight_decay
        schedule = Schedule(
            self.epochs, self.batch_size, self.learning_rate, decay, self.accelerator
        )
        with one_thread():  # the batches are too small to share out
            ensembles = train_ensembles(
                data, bags, recipes, groups, self.hidden, schedule, self.seed
            )
        if not all(
            np.isfinite(member.flatten()).all() for ensemble in ensembles for member in ensemble
        ):
            raise SurvnetError("Training diverged. Lower learning_rate.")
        best = 0
        if len(recipes) > 1:
            best = int(np.argmin([_held_out_loss(members, bags, data) for members in ensembles]))
        law = TimeLeft(ensembles[best], time_unit, run, len(strata_levels(fleet)[0]))
        chosen = {"focus": recipes[best].focus * time_unit, "noise": recipes[best].noise}
        return pipeline, law, chosen | {"unused": unused}

    @property
    def chosen_(self) -> dict[str, Any]:
        """The `focus` and the `noise` that training kept, and the covariates that went `unused`."""
        return dict(self.fitted_.statistics)

    def summary(self) -> pd.DataFrame:
        """The layers of each member, with their sizes."""
        network = cast(TimeLeft, self.fitted_.law).members[0]
        return pd.DataFrame(network.layer_sizes()).set_index("layer").assign(members=self.members)
