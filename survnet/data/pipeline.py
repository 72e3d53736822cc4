"""From a fleet's covariates to a model's inputs, as learnt on the training units."""

from dataclasses import dataclass, replace

import numpy as np

from survnet.arrays import Floats
from survnet.data.encoding import Encoding, NamedColumns, State
from survnet.data.fleet import Fleet
from survnet.data.scaling import Scaling
from survnet.errors import listing, warn
from survnet.storage import stored

_NOTHING = Scaling((), np.zeros(0), np.zeros(0), {})


def _unit_means(values: Floats, fleet: Fleet) -> Floats:
    length = fleet.stop - fleet.start
    means = np.bincount(fleet.codes, length * values) / np.bincount(fleet.codes, length)
    return means[fleet.codes]


@stored("pipeline")
@dataclass(frozen=True)
class Pipeline:
    """Encoding, then scaling. The default one reads no covariates."""

    encoding: Encoding = Encoding(())
    scaling: Scaling = _NOTHING
    unit_means: bool = False
    """Take each unit's whole-life mean: the one step that looks ahead."""

    def derive(
        self, encoded: NamedColumns, fleet: Fleet, before: State
    ) -> tuple[NamedColumns, State]:
        """The unscaled inputs, and what they remember of each unit."""
        if self.unit_means:
            return {name: _unit_means(values, fleet) for name, values in encoded.items()}, {}
        return encoded, {}

    def columns(self, fleet: Fleet) -> NamedColumns:
        return self.derive(self.encoding.apply(fleet, {})[0], fleet, {})[0]

    def matrix(self, fleet: Fleet) -> Floats:
        return self.scaling.matrix(self.columns(fleet), len(fleet))


def learn_pipeline(
    fleet: Fleet, *, unit_means: bool = False, network: bool = False
) -> tuple[Pipeline, NamedColumns]:
    """The pipeline, and the fleet's unscaled inputs.

    For a `network`, heavy tails are tamed and inputs are put in name order, so that the order of a
    table's columns cannot change the starting weights.
    """
    encoding = Encoding.learn(fleet)
    if blanks := [number.name for number in encoding.numbers if number.flagged]:
        warn(f"Blanks in {listing(blanks)} take the unit's last reading, and are flagged.")
    pipeline = Pipeline(encoding, unit_means=unit_means)
    columns = pipeline.columns(fleet)
    if network:
        columns = dict(sorted(columns.items()))
    scaling = Scaling.learn(columns, fleet.exposure, tame_tails=network)
    if scaling.constant:
        warn(f"Constant in the training data, so without effect: {listing(scaling.constant)}.")
    return replace(pipeline, scaling=scaling), columns
