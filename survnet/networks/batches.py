"""A fleet as batches of whole units, for Lightning."""

from collections.abc import Callable, Iterator
from copy import copy
from typing import Any, Self

import numpy as np
import pytorch_lightning as lightning
import torch

from survnet.arrays import Ints
from survnet.errors import SurvnetError
from survnet.features.encoding import NamedColumns
from survnet.features.pipeline import Prepared, RegimeColumns, prepare
from survnet.features.scaling import Scaling
from survnet.fleet.table.cutting import repeat_counting
from survnet.fleet.table.fleet import Fleet, require_exact_failures, require_fleet
from survnet.hazard.likelihood import RiskSets, Ties
from survnet.notices import remark
from survnet.settings import positive

STEPS_PER_EPOCH = 10
# Steps on samples are noisy, so an epoch goes over the units until it has made this many.
_FEWEST_SAMPLED_STEPS = 40
FEWEST_HELD_OUT_FAILURES = 5
_VALIDATION_ROWS = 20_000


class Batch:
    """Whole units, one after the other, each in order of age.

    Attributes:
        inputs: (rows, inputs), scaled. A row's inputs were known at its start.
        lengths: Each unit's number of rows.
        sets: Who is at risk at each failure. For a held-out batch, those of all held-out batches.
        failures: What the loss is divided by: the failures of an average batch.
    """

    def __init__(
        self, inputs: torch.Tensor, lengths: Ints, sets: RiskSets, failures: float
    ) -> None:
        self.inputs = inputs
        self.lengths: list[int] = lengths.tolist()
        self.sets = sets
        self.failures = failures

    def to(self, device: torch.device, **options: Any) -> Self:
        moved = copy(self)
        moved.inputs = self.inputs.to(device, **options)
        return moved


class _Loader:
    """A DataLoader would draw global random numbers."""

    def __init__(self, count: int, batches: Callable[[], Iterator[Batch]]) -> None:
        self._count = count
        self._batches = batches

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Batch]:
        return self._batches()


class UnitBatches(lightning.LightningDataModule):
    """Inputs are scaled batch by batch, so no matrix of the whole fleet is held."""

    def __init__(
        self,
        fleet: Fleet,
        rows: Ints | int,
        columns: NamedColumns,
        scaling: Scaling,
        *,
        validation_size: float,
        batch_units: int | None,
        ties: Ties,
        seed: int,
    ) -> None:
        super().__init__()
        self._fleet = fleet
        self._rows = rows
        self._columns = columns
        self._scaling = scaling
        self.validation_size = validation_size
        self.batch_units = batch_units and int(positive("batch_units", batch_units))
        self.ties = ties
        self.seed = seed
        self._lengths = fleet.last - fleet.first + 1
        failures = np.bincount(fleet.codes, fleet.weight * fleet.event)
        held_out = np.zeros(fleet.n_units, bool)
        if validation_size and fleet.groups.max() > 0:
            held_out = fleet.held_out(validation_size, seed)
        if (
            validation_size
            and min(failures @ held_out, failures @ ~held_out) < FEWEST_HELD_OUT_FAILURES
        ):
            remark(
                "nothing held out",
                "Too few failures to hold units out, so the network is trained on all of them.",
            )
            held_out[:] = False
        self._training = np.flatnonzero(~held_out)
        self._held_out = np.flatnonzero(held_out)
        self.failures = float(failures[self._training].sum())
        """Of the training units."""

    @property
    def n_inputs(self) -> int:
        """The width of the network's first layer."""
        return len(self._scaling.names)

    def _rows_of(self, units: Ints) -> Ints:
        unit, place = repeat_counting(self._lengths[units])
        return self._fleet.first[units][unit] + place

    def _sets(self, units: Ints) -> RiskSets:
        return RiskSets.of(self._fleet, self.ties, self._rows_of(units))

    def batch_of(self, units: Ints, sets: RiskSets, failures: float) -> Batch:
        rows = self._rows_of(units)
        rows = rows if isinstance(self._rows, int) else self._rows[rows]
        inputs = self._scaling.matrix(self._columns, rows, np.float32)
        return Batch(torch.from_numpy(inputs), self._lengths[units], sets, failures)

    def train_dataloader(self) -> Any:
        units = self._training
        if self.batch_units is None:
            whole = self.batch_of(units, self._sets(units), self.failures)
            return _Loader(STEPS_PER_EPOCH, lambda: iter([whole] * STEPS_PER_EPOCH))
        count = -(-len(units) // self.batch_units)

        passes = -(-_FEWEST_SAMPLED_STEPS // count)

        def batches() -> Iterator[Batch]:
            # By the epoch, so that a resumed run draws what an unbroken one would have.
            place = (self.trainer.current_epoch, self.trainer.global_rank) if self.trainer else ()
            generator = np.random.default_rng([self.seed, *place])
            for _ in range(passes):
                for drawn in np.array_split(generator.permutation(units), count):
                    yield self.batch_of(drawn, self._sets(drawn), self.failures / count)

        return _Loader(passes * count, batches)

    def val_dataloader(self) -> Any:
        units = self._held_out
        if not len(units):
            return []
        sets = self._sets(units)
        failures = float(sets.slot_weight.sum())
        count = -(-self._lengths[units].sum() // _VALIDATION_ROWS)
        count = max(count, -(-len(units) // (self.batch_units or len(units))))
        groups = np.array_split(units, min(count, len(units)))
        return _Loader(
            len(groups), lambda: (self.batch_of(some, sets, failures) for some in groups)
        )


class FleetDataModule(UnitBatches):
    """A fleet's scaled inputs and risk sets, with some assets held out for `val_loss`.

    Args:
        fleet: The units to learn from.
        validation_size: The share of assets to hold out; 0 for none.
        batch_units: Units per batch, whose risk sets are then a sample of the fleet's. By default
            an epoch is ten steps on all units, with the exact likelihood.
        history: As for `CoxNet`, as are the rest.
        regimes: See `history`.
        ties: See `history`.
        seed: Fixes the held-out assets and the batches.
    """

    def __init__(
        self,
        fleet: Fleet,
        *,
        validation_size: float = 0.2,
        batch_units: int | None = None,
        history: bool = False,
        regimes: RegimeColumns = (),
        ties: Ties = "efron",
        seed: int = 0,
    ) -> None:
        require_fleet(fleet)
        require_exact_failures(fleet, "The partial likelihood")
        if not fleet.event.any() or not fleet.covariates:
            raise SurvnetError(
                "A network needs failures and covariates. Check the fleet's columns."
            )
        self.fleet = fleet
        self.history = history
        self.regimes = regimes
        self.prepared: Prepared = prepare(
            fleet.expanded(), network=True, regimes=regimes, history=history
        )
        pipeline, pieces, columns = self.prepared
        super().__init__(
            pieces,
            len(pieces),
            columns,
            pipeline.scaling,
            validation_size=validation_size,
            batch_units=batch_units,
            ties=ties,
            seed=seed,
        )
