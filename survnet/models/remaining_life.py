"""A network ensemble for the distribution of time left, from the history so far."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal, cast

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints
from survnet.errors import SurvnetError
from survnet.features.encoding import NamedColumns
from survnet.features.pipeline import Pipeline, RegimeColumns, learn_pipeline
from survnet.fleet.cutting import cut_every, steps_below, steps_up_to
from survnet.fleet.fleet import Fleet
from survnet.fleet.lives import runs_between_repairs, typical_run
from survnet.hazard.network import Network
from survnet.hazard.time_left import burr_parameters, mixture_hazard
from survnet.models.base import Learnt, Model
from survnet.models.fitted import Law, strata_levels
from survnet.settings import Count, NonNegative, Positive, Seed
from survnet.storage import stored
from survnet.workers import one_thread

if TYPE_CHECKING:
    from survnet.training.time_left import Landmarks

_FOCUS_SHARE = 0.65
_LANDMARKS_PER_RUN = 60
_MOST_LANDMARKS = 200_000


def _decay(fleet: Fleet) -> float:
    """With few lives a network learns to recognise each unit, and its intervals get too narrow."""
    return float(np.clip(110 / fleet.n_failures, 0.5, 3.0))


def _with_age(inputs: Floats, strata: Ints, levels: int, age: Floats, run: float) -> Floats:
    marks = strata[:, None] == np.arange(1, levels)
    return np.column_stack([inputs, marks, 4 * np.log1p(age / run) - 1.5])


@stored("time-left")
@dataclass(frozen=True)
class TimeLeft(Law):
    """A context is the age at which it was taken, then each parameter of every member."""

    takes_plans: ClassVar[bool] = False
    reads_age: ClassVar[bool] = True

    members: tuple[Network, ...]
    focus: float
    run: float
    strata: int

    def context(self, inputs: Floats, strata: Ints, age: Floats) -> Floats:
        inputs = _with_age(inputs, strata, self.strata, age, self.run)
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
    """Learns how wear goes on, where a Cox model's forecast holds the last reading.

    Args:
        seed: Fixes the starting weights, the batches and the noise.
        regimes: The covariates that define operating regimes. "auto" looks in all numeric ones.
        focus: The time ahead within which accuracy matters most. Default: 0.65 of the mean time
            for which a unit is watched.
        hidden: The widths of the tanh layers.
        members: Networks in the ensemble, each from its own seed.
        epochs: Of 100 steps each.
        batch_size: Landmarks per step and member.
        learning_rate: The peak of a one-cycle schedule for AdamW.
        weight_decay: AdamW's. "auto" is stronger the fewer failures there are to learn from.
        noise: Added to the scaled inputs while training.
        accelerator: Lightning's name for the device.
    """

    kind: ClassVar[str] = "remaining-life"
    uses_torch: ClassVar[bool] = True

    seed: Seed = 0
    regimes: RegimeColumns = "auto"
    focus: Positive | None = None
    hidden: tuple[Count, ...] = (64, 32)
    members: Count = 5
    epochs: Count = 30
    batch_size: Count = 128
    learning_rate: Positive = 0.01
    weight_decay: Literal["auto"] | NonNegative = "auto"
    noise: NonNegative = 0.06
    accelerator: str = "cpu"

    def _learn(self, fleet: Fleet) -> Learnt:
        from survnet.training.time_left import Schedule, train_ensemble

        run = typical_run(fleet)
        focus = self.focus or _FOCUS_SHARE * run
        step = max(run / _LANDMARKS_PER_RUN, (fleet.stop - fleet.start).sum() / _MOST_LANDMARKS)
        # How long a row lasts can depend on the outcome, so landmarks are put on a grid of ages.
        fleet = cut_every(fleet, step) if fleet.known_at_start else fleet
        pipeline, columns = learn_pipeline(fleet, network=True, regimes=self.regimes, history=True)
        landmarks = _landmarks(fleet, pipeline, columns, step, focus, run)
        schedule = Schedule(
            self.epochs,
            self.batch_size,
            self.learning_rate,
            _decay(fleet) if self.weight_decay == "auto" else self.weight_decay,
            self.noise,
            self.accelerator,
        )
        with one_thread():  # the batches are too small to share out
            members = train_ensemble(landmarks, self.hidden, self.members, schedule, self.seed)
        if not all(np.isfinite(member.flatten()).all() for member in members):
            raise SurvnetError("Training diverged. Lower learning_rate.")
        law = TimeLeft(members, focus, run, len(strata_levels(fleet)[0]))
        return pipeline, law, {"focus": focus}

    def summary(self) -> pd.DataFrame:
        """The layers of each member, with their sizes."""
        network = cast(TimeLeft, self._fitted.law).members[0]
        return pd.DataFrame(network.layer_sizes()).set_index("layer").assign(members=self.members)


def _landmarks(
    fleet: Fleet, pipeline: Pipeline, columns: NamedColumns, step: float, focus: float, run: float
) -> "Landmarks":
    from survnet.training.time_left import Landmarks

    runs = runs_between_repairs(fleet)
    end = np.searchsorted(runs, runs, "right") - 1
    if fleet.known_at_start:
        age, weight = fleet.start, fleet.weight
        wanted = (steps_up_to(age, step) > steps_below(age, step)) | (np.diff(runs, prepend=0) > 0)
    else:
        age, weight, columns = fleet.stop, fleet.weight, pipeline.derive(fleet, {}).at_stop
        wanted = np.ones(len(fleet), bool)
    # Operating time, so that standby is not counted as life.
    operated = np.cumsum(fleet.stop - fleet.start)
    left = operated[end] - operated + (fleet.stop - age)
    rows = np.flatnonzero(wanted & (left > 0))
    failed = fleet.event[end[rows]]
    if not failed.any():
        raise SurvnetError("No failure has a reading before it. Add earlier readings, or start.")
    levels, strata = strata_levels(fleet)
    inputs = pipeline.scaling.matrix(columns, rows, np.float32)
    inputs = _with_age(inputs, strata[rows], len(levels), age[rows].astype(np.float32), run)
    return Landmarks(inputs, left[rows] / focus, failed, weight[rows])
