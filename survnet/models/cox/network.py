"""The Faraggi-Simon network: a Cox model whose log-risk is a tanh network."""

from contextlib import nullcontext
from dataclasses import dataclass, fields, replace
from importlib import import_module
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from annotated_types import Ge

from survnet.arrays import Ints
from survnet.errors import SurvnetError
from survnet.features.encoding import NamedColumns
from survnet.features.pipeline import Prepared, RegimeColumns, prepare
from survnet.features.scaling import Scaling
from survnet.fleet.table.digest import fleet_digest
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.ensemble import Ensemble
from survnet.hazard.likelihood import RiskSets, Ties
from survnet.hazard.network import Network
from survnet.models.contract.estimator import Estimator
from survnet.models.contract.model import Learnt
from survnet.models.cox.ageing import AgeBands
from survnet.models.cox.own_network import OwnNetwork, require_module
from survnet.models.cox.proportional import (
    AnyNetwork,
    Baseline,
    ProportionalHazards,
    ProportionalModel,
    complete_law,
    fitting_rows,
    with_movement,
)
from survnet.models.cox.samples import Samples
from survnet.notices import remark
from survnet.runtime.workers import one_thread
from survnet.settings import Count, NonNegative, Positive, Seed, Share, check_settings
from survnet.storage import SUPPLIED_AT_LOAD

if TYPE_CHECKING:
    from survnet.networks.descent import Descent, Outcome

# Below this, threads spend longer meeting than working.
_FEWEST_ROWS_FOR_THREADS = 500_000
# In log partial likelihood on the training units.
_LEAST_GAIN = 0.5
_PLAIN = (16,)
# Any other setting describes the plain network, or how to train that.
_FOR_ANY_NETWORK = {
    "dynamic",
    "baseline",
    "seed",
    "ties",
    "accelerator",
    "regimes",
    "history",
    "trainer",
    "rows_per_failure",
}
_FEWEST_FOR_AN_ENSEMBLE = 10


def _for_another_fit(trainer: dict[str, Any]) -> dict[str, Any]:
    from survnet.networks.options import for_another_fit

    return for_another_fit(trainer)


def _report_no_gain(gain: float, optimizer: str) -> None:
    if gain < _LEAST_GAIN:
        cause = "learning_rate or weight_decay" if optimizer == "adam" else "weight_decay"
        remark(
            "nothing learnt",
            "The network learnt nothing: it fits no better than age alone. Either the covariates "
            f"say nothing of failure, and Weibull will do, or {cause} is too high.",
        )


@dataclass(eq=False)
class CoxNet(ProportionalModel):
    """A tanh network for the log-risk, trained on the exact partial likelihood.

    Args:
        hidden: The widths of the hidden layers. On a table of one row per unit, "auto" is the
            linear model plus ten small networks, as far as they gain on held-out units. With
            readings over time, or any other setting of the training, it is one layer of 16.
        output: "tanh" is the paper's form, which caps hazard ratios at e^2.
        optimizer: Gradient steps under Lightning, or DEAP's genetic algorithm.
        dynamic: Follow the covariates row by row. False takes each unit's whole-life mean.
        baseline: "breslow" assumes no shape.
        seed: Fixes the starting weights, the held-out units and the evolution.
        ties: How failures at one time share their risk set.
        weight_decay: The penalty per failure on half the squared weights. "auto" chooses it on
            held-out units, then refits on all; a number stops early on them instead.
        validation_size: The share of units to hold out; 0 trains on all.
        max_epochs: Of ten steps each, per run.
        patience: Epochs, or tens of generations, without a held-out gain before stopping.
        learning_rate: Adam's.
        accelerator: Lightning's name for the device.
        precision: Bits in the network's arithmetic while training. "auto" is 64 up to 20,000
            rows and 32 above. Likelihoods and predictions are always in 64.
        population: Individuals in the genetic algorithm.
        generations: Its length.
        elite: The fittest individuals that pass on unchanged.
        polish: Follow the genetic algorithm with L-BFGS.
        regimes: Covariates that define operating regimes, or "auto". Every numeric covariate is
            then standardised within its regime.
        history: Add each numeric covariate's exponential means, trends and drift, and the jumps of
            counters.
        age_effects: Let the covariates' effects change with age, over up to five bands of it.
        network: Your own `nn.Module` from (rows, inputs) to (rows, 1), in place of the tanh layers.
            A copy is trained by Adam, and the weights with the best held-out loss are kept.
        trainer: Arguments for Lightning's Trainer, such as a logger and callbacks that watch
            `val_loss`; and `ckpt_path` to resume. The held-out units then stay held out.
        batch_units: For your own network, units per batch, with sampled risk sets.
        rows_per_failure: Train on the failures and a weighted sample of about so many other rows
            for each, 10,000 at the least. That is much faster on a large fleet.

    >>> import survnet
    >>> model = CoxNet(hidden=(4,)).fit(survnet.datasets.simulate_fleet(100))
    >>> model.summary()["outputs"].tolist()
    [4, 1]
    """

    kind: ClassVar[str] = "cox-net"
    uses_torch: ClassVar[bool] = True
    weighs_samples: ClassVar[bool] = True

    hidden: Literal["auto"] | tuple[Count, ...] = "auto"
    output: Literal["linear", "tanh"] = "linear"
    optimizer: Literal["lbfgs", "adam", "genetic"] = "lbfgs"
    dynamic: bool = True
    baseline: Baseline = "weibull"
    seed: Seed = 0
    ties: Ties = "efron"
    weight_decay: Literal["auto"] | NonNegative = "auto"
    validation_size: Share = 0.2
    max_epochs: Count = 100
    patience: Count = 5
    learning_rate: Positive = 0.02
    accelerator: str = "cpu"
    precision: Literal["auto", 32, 64] = "auto"
    population: Annotated[int, Ge(4)] = 80
    generations: Count = 200
    elite: Count = 2
    polish: bool = False
    regimes: RegimeColumns = ()
    history: bool = False
    age_effects: bool = False
    network: Any = None
    trainer: dict[str, Any] | None = None
    batch_units: Count | None = None
    rows_per_failure: Count | None = None

    def stored_settings(self) -> dict[str, Any]:
        """A file takes no objects, so it holds only the Trainer's plain arguments."""
        settings = super().stored_settings()
        if self.network is not None:
            settings["network"] = SUPPLIED_AT_LOAD
        if self.trainer:
            given = self.trainer.items()
            settings["trainer"] = {k: v for k, v in given if isinstance(v, str | int | float)}
        return settings

    @property
    def is_described_by_settings(self) -> bool:
        return super().is_described_by_settings and self.network is None and not self.trainer

    def fresh_copy(self) -> Self:
        return replace(self, trainer=self.trainer and _for_another_fit(self.trainer))

    def __sklearn_clone__(self) -> Self:
        return Estimator.__sklearn_clone__(self.fresh_copy())

    def _takes_ensemble(self, fleet: Fleet) -> bool:
        changed = {own.name for own in fields(self) if getattr(self, own.name) != own.default}
        is_static = len(fleet) == fleet.n_units or not self.dynamic
        failing_assets = len(np.unique(fleet.groups[fleet.codes[fleet.event]]))
        return (
            changed <= _FOR_ANY_NETWORK and is_static and failing_assets >= _FEWEST_FOR_AN_ENSEMBLE
        )

    def _prepare(self, fleet: Fleet, *, tame_tails: bool = True) -> Prepared:
        prepared = prepare(
            fleet,
            unit_means=not self.dynamic,
            network=True,
            regimes=self.regimes,
            history=self.history,
            tame_tails=tame_tails,
        )
        if not prepared.pipeline.scaling.factor.any():
            raise SurvnetError("CoxNet needs a covariate that varies. Name one, or use Weibull.")
        return prepared

    def _check(self) -> None:
        if self.optimizer == "genetic" and self.elite >= self.population:
            raise SurvnetError("elite must be smaller than population.")
        if self.optimizer == "genetic" and (self.network is not None or self.trainer):
            raise SurvnetError("The genetic algorithm takes no network or trainer. Leave it out.")
        if self.age_effects and not self.dynamic:
            raise SurvnetError("age_effects follows a unit as it ages. Set dynamic=True.")
        if self.network is not None:
            require_module(self.network)
        elif self.batch_units:
            raise SurvnetError("batch_units is for a network of your own. Leave it out.")

    def learn(self, fleet: Fleet) -> Learnt:
        self._check()
        is_ensemble = self._takes_ensemble(fleet)
        prepared = self._prepare(fleet, tame_tails=not is_ensemble)
        bands = AgeBands.of(prepared) if self.age_effects else None
        _, fleet, columns = bands.prepared if bands else prepared
        scaling = bands.scaling if bands else prepared.pipeline.scaling
        fleet, rows = fitting_rows(fleet, dynamic=self.dynamic)
        network: AnyNetwork
        if self.network is None:
            samples = Samples(
                fleet,
                rows,
                columns,
                scaling,
                self.ties,
                self.training_precision(),
                self.rows_per_failure,
            )
            network, decay = (self._ensemble if is_ensemble else self._trained)(samples)
        else:
            network, decay = self._trained_copy(fleet, rows, columns, scaling)
        return self._with_baseline(network, decay, prepared, bands)

    def around(self, trained: Any, fleet: Fleet, prepared: Prepared) -> Self:
        """Become fitted around a module that was trained elsewhere, on these inputs."""
        check_settings(self)
        network = OwnNetwork.of(trained, len(prepared.pipeline.scaling.names))
        self.keep_learnt(fleet, self._with_baseline(network, float(self.weight_decay), prepared))
        self._training = fleet
        return self

    def _with_baseline(
        self, network: AnyNetwork, decay: float, prepared: Prepared, bands: AgeBands | None = None
    ) -> Learnt:
        pipeline, fleet, columns = bands.prepared if bands else prepared
        scaling = bands.scaling if bands else pipeline.scaling
        fleet, rows = fitting_rows(fleet, dynamic=self.dynamic)
        scores = scaling.through(network, columns, rows)[:, 0]
        sets = RiskSets.of(fleet, self.ties)
        law: ProportionalHazards
        if bands:
            law, scores = bands.law(network, scores, sets, self.baseline)
        else:
            law = complete_law(network, scores, fleet, sets, self.baseline)
        law = with_movement(law, scores, fleet, pipeline, columns)
        likelihood = sets.log_likelihood(scores)
        _report_no_gain(likelihood - sets.log_likelihood(np.zeros(len(scores))), self.optimizer)
        return pipeline, law, {"partial_log_likelihood": likelihood, "weight_decay": decay}

    def training_precision(self) -> object:
        """Apple's GPUs have no double precision."""
        accelerator = (self.trainer or {}).get("accelerator", self.accelerator)
        if accelerator in ("auto", "gpu") and import_module("torch").backends.mps.is_available():
            accelerator = "mps"
        if accelerator == "mps" and self.precision == 64:
            raise SurvnetError("Apple's GPUs have no precision=64. Use 32, or the 'cpu'.")
        return 32 if accelerator == "mps" else self.precision

    def _descent(self, fleet: Fleet) -> "Descent":
        from survnet.networks.checkpoints import Owner
        from survnet.networks.descent import Descent
        from survnet.networks.options import for_trainer

        options = None
        if self.trainer:
            owner = Owner.of(fleet_digest(fleet), self.network, self.stored_settings())
            options = for_trainer(self.trainer, owner)
        method: Any = "adam" if self.optimizer == "adam" else "lbfgs"
        return Descent(
            method, self.learning_rate, self.max_epochs, self.patience, self.accelerator, options
        )

    def _ensemble(self, samples: Samples) -> tuple[Ensemble, float]:
        from survnet.networks.ensemble import MEMBERS, train_ensemble

        fleet, rows = samples.fleet, np.flatnonzero(samples.used)
        inputs = samples.scaling.matrix(
            samples.columns, rows if isinstance(samples.rows, int) else samples.rows[rows]
        )
        fold = np.argmax(fleet.folds(MEMBERS, self.seed), axis=0)[fleet.codes[rows]]
        with one_thread():
            return train_ensemble(
                inputs,
                lambda some: samples.risk_sets(rows[some]),
                fold,
                self.seed,
                self._descent(fleet),
            )

    def _trained_copy(
        self, fleet: Fleet, rows: Ints | int, columns: NamedColumns, scaling: Scaling
    ) -> tuple[OwnNetwork, float]:
        from survnet.networks.batches import UnitBatches
        from survnet.networks.own import train_copy

        data = UnitBatches(
            fleet,
            rows,
            columns,
            scaling,
            validation_size=self.validation_size,
            batch_units=self.batch_units,
            ties=self.ties,
            seed=self.seed,
        )
        decay = 1 / data.failures if self.weight_decay == "auto" else self.weight_decay
        trained = train_copy(self.network, data, decay, self._descent(fleet))
        return OwnNetwork.of(trained, data.n_inputs), decay

    def _trained(self, samples: Samples) -> tuple[Network, float]:
        import_module("torch")
        with one_thread() if len(samples.fleet) < _FEWEST_ROWS_FOR_THREADS else nullcontext():
            outcome, decay = self._train(samples)
        if not np.isfinite(outcome.network.flatten()).all():
            raise SurvnetError("Training diverged. Lower learning_rate, or raise weight_decay.")
        if not outcome.settled:
            remark(
                "not converged",
                f"Training had not converged after {self.max_epochs} epochs. Raise max_epochs.",
            )
        return outcome.network, decay

    def _train(self, source: Samples) -> tuple["Outcome", float]:
        from survnet.networks.descent import choose_decay, descend
        from survnet.networks.genetic import Evolution, evolve

        start = Network.random(
            (len(source.scaling.names), *(_PLAIN if self.hidden == "auto" else self.hidden), 1),
            np.random.default_rng(self.seed),
            tanh_output=self.output == "tanh",
        )
        run = self._descent(source.fleet)
        choosing = self.weight_decay == "auto" and self.optimizer != "genetic"
        thinning = source.thinning() if choosing else 1
        train, held_out = source.divide(self.validation_size, self.seed, thinning)
        # With nothing to choose it on, the decay is that of a standard normal prior.
        decay = 1 / train.failures if self.weight_decay == "auto" else self.weight_decay
        if self.optimizer == "genetic":
            plan = Evolution(
                self.population, self.generations, self.elite, self.patience, self.seed
            )
            outcome = evolve(start, train, held_out, decay, plan)
            if not self.polish:
                return outcome, decay
            start = outcome.network
        elif held_out is not None and choosing and self.trainer:
            # The user's Trainer sees one run, from the start and with a held-out loss.
            _, decay = choose_decay(start, train, held_out, replace(run, options=None))
        elif held_out is not None and choosing:
            start, decay = choose_decay(start, train, held_out, run)
            del train, held_out
            # The same prior weighs less against more failures.
            train = source.sample(source.used)
            held_out = None
            decay = decay / thinning
        return descend(start, train, held_out, decay, run), decay

    @property
    def weight_decay_(self) -> float:
        """The decay that training used."""
        return self.fitted_.statistics["weight_decay"]

    def summary(self) -> pd.DataFrame:
        """The layers, with their sizes."""
        return pd.DataFrame(self._law.network.layer_sizes()).set_index("layer")
