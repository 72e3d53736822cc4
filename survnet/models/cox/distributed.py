"""Fitting a CoxNet on partitioned Parquet, in the processes that torchrun starts."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
import torch.distributed as distributed

from survnet.arrays import Floats, Ints
from survnet.errors import SurvnetError
from survnet.features.pipeline import Prepared
from survnet.fleet.table.fleet import Fleet, require_exact_failures
from survnet.hazard.baselines import fit_breslow, fit_weibull
from survnet.hazard.likelihood import RiskSets
from survnet.hazard.network import Network
from survnet.models.contract.fitted import Fitted, strata_levels
from survnet.models.cox.network import CoxNet
from survnet.models.cox.proportional import (
    ProportionalHazards,
    as_baseline,
    report_bound,
    with_movement,
)
from survnet.models.cox.samples import Samples
from survnet.networks.shared import SharedRiskSets, across, gathered
from survnet.reading.route import fleet_of_rows
from survnet.reading.sources import reader_of
from survnet.runtime.files import PathLike
from survnet.settings import check_settings
from survnet.tables.cells.columns import as_category, as_label
from survnet.tables.formats.parquet import parquet_chunks, parquet_files
from survnet.tables.formats.tables import EVERY_ROW

# From all processes together, to learn the scaling from.
_ROWS_FOR_SCALING = 200_000


class SharedSamples(Samples):
    def risk_sets(self, rows: Ints | slice) -> RiskSets:
        fleet = self.fleet
        arrays = (fleet.start[rows], fleet.stop[rows], fleet.event[rows], fleet.weight[rows])
        return SharedRiskSets(*arrays, _strata(fleet)[rows], self.ties)

    def total(self, counts: list[int]) -> list[int]:
        return across(counts).astype(int).tolist()


def _fleet_of_files(folder: PathLike, files: Sequence[Path], options: dict[str, Any]) -> Fleet:
    frames = [frame for frame, _ in parquet_chunks(folder, EVERY_ROW, files)]
    if not frames:
        raise SurvnetError(f"{files[0]} has no rows. Remove it.")
    return fleet_of_rows(reader_of(options).of_frame(frames[0], Path(folder).name).frame, **options)


def _strata(fleet: Fleet) -> Ints:
    return np.zeros(len(fleet), int) if fleet.strata is None else fleet.strata.codes


def own_fleet(folder: PathLike, columns: dict[str, Any]) -> Fleet:
    """This process's share of the files, with the whole fleet's strata."""
    if "RANK" not in os.environ:
        raise SurvnetError("Start a distributed fit with torchrun, as docs/performance.md shows.")
    if not distributed.is_initialized():
        # Sums travel as CPU tensors, which NCCL alone cannot reduce.
        with_gpus = torch.cuda.is_available() and distributed.is_nccl_available()
        distributed.init_process_group("cpu:gloo,cuda:nccl" if with_gpus else "gloo")
    files = parquet_files(folder)
    processes = distributed.get_world_size()
    if len(files) < processes:
        raise SurvnetError(
            f"{folder} has {len(files)} file(s) for {processes} processes. Split it."
        )
    fleet = _fleet_of_files(folder, files[distributed.get_rank() :: processes], columns)
    require_exact_failures(fleet, "CoxNet")
    if fleet.columns.unit is not None:
        hashes = pd.util.hash_array(np.array(list(map(as_label, fleet.units)), object))
        every = np.concatenate(gathered(hashes))
        if (shared := np.isin(hashes, every[pd.Series(every).duplicated()])).any():
            raise SurvnetError(
                f"Unit {as_label(fleet.units[np.argmax(shared)])!r} has rows in the files of "
                "several processes. Partition the table by unit."
            )
    fleet = fleet.expanded()
    if fleet.strata is None:
        return fleet
    levels = sorted(
        {level for of_process in gathered(strata_levels(fleet)[0]) for level in of_process}
    )
    return replace(fleet, strata=fleet.strata.set_categories(levels))


def _specimen(fleet: Fleet) -> Fleet:
    """Some whole units of every process, among them each extreme, category and kind of blank."""
    stride = int(across(len(fleet)) // _ROWS_FOR_SCALING) + 1
    telling = [np.zeros(0, int)]
    for values in fleet.covariates.values():
        if isinstance(values, pd.Categorical):
            telling += [np.unique(values.codes, return_index=True)[1]]
            telling += [fleet.first[values.codes[fleet.first] < 0][:1]]
        else:
            order = np.nan_to_num(values, nan=np.nanmedian(np.append(values[:1000], 0)))
            telling += [np.array([order.argmin(), order.argmax(), np.isnan(values).argmax()])]
    chosen = (fleet.codes % stride == 0) | np.isin(
        fleet.codes, fleet.codes[np.concatenate(telling)]
    )
    parts = gathered(fleet.take(chosen))
    offsets = np.cumsum([0, *(share.n_units for share in parts)])
    covariates = {}
    for name in parts[0].covariates:
        pieces = [share.covariates.get(name, np.full(len(share), np.nan)) for share in parts]
        joined = np.concatenate([np.asarray(piece) for piece in pieces])
        covariates[name] = as_category(joined) if joined.dtype == object else joined
    codes = np.concatenate([share.codes + at for share, at in zip(parts, offsets, strict=False)])
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(share, name) for share in parts])
        for name in ("start", "stop", "event", "weight")
    }
    arrays["known_at_start"] = all(share.known_at_start for share in parts)
    return Fleet(fleet.columns, np.arange(offsets[-1]), codes, covariates=covariates, **arrays)


def shared_samples(model: CoxNet, fleet: Fleet) -> tuple[Prepared, SharedSamples]:
    """The specimen as it was prepared, and this process's rows."""
    if not across(fleet.n_failures):
        raise SurvnetError("The files mark no failures, and a fit needs one. Check event.")
    specimen = model._prepare(_specimen(fleet))
    pipeline = specimen.pipeline
    fleet = pipeline.in_pieces(fleet)
    columns = pipeline.derive(fleet, {}).at_start
    return specimen, SharedSamples(
        fleet, len(fleet), columns, pipeline.scaling, model.ties, model.training_precision()
    )


def _law(
    model: CoxNet, network: Network, scores: Floats, fleet: Fleet, sets: RiskSets
) -> ProportionalHazards:
    moment, time = across([fleet.exposure @ scores, fleet.exposure.sum()])
    log_risk = scores - moment / time
    strata = _strata(fleet)
    fits = []
    oldest = []
    for index, level in enumerate([""] if fleet.strata is None else fleet.strata.categories):
        rows = strata == index
        oldest.append(across(fleet.stop[rows].max(initial=0), np.maximum))
        rows |= not across(fleet.event[rows].sum())  # with no failure, the whole fleet's baseline
        arrays = (fleet.start[rows], fleet.stop[rows], fleet.event[rows], fleet.weight[rows])
        fits.append(fit_weibull(*arrays, log_risk[rows], across))
        if model.baseline == "weibull":
            report_bound(fits[-1], level)
    weibull = as_baseline(fits)
    baseline = (
        weibull
        if model.baseline == "weibull"
        else fit_breslow(sets, log_risk, np.array(oldest), weibull)
    )
    return ProportionalHazards(network, float(moment / time), baseline)


def fit_distributed(model: CoxNet, folder: PathLike, **columns: Any) -> CoxNet:
    """Fit `model` with Lightning's DDP on the exact partial likelihood of all the files.

    Call it in every process that torchrun starts. Each reads only its share of the folder's Parquet
    files, none of which may split a unit, and each gets the fitted model. `columns` are the options
    of `Fleet.from_frame`.
    """
    if not isinstance(model, CoxNet) or model.optimizer == "genetic" or not model.dynamic:
        raise SurvnetError("A distributed fit takes a dynamic CoxNet with lbfgs or adam.")
    if model.age_effects or model.baseline == "efron":
        raise SurvnetError("A distributed fit has no age_effects or Efron baseline. Leave it out.")
    if model.network is not None or model.trainer:
        raise SurvnetError("A distributed fit takes no network or trainer. Use training.CoxModule.")
    check_settings(model)
    fleet = own_fleet(folder, columns)
    (pipeline, specimen, inputs), samples = shared_samples(model, fleet)
    network, decay = model._trained(samples)
    scores = pipeline.scaling.through(network, samples.columns, len(samples.fleet))[:, 0]
    sets = samples.risk_sets(slice(None))
    counts = fleet.counts()
    law = _law(model, network, scores, samples.fleet, sets)
    specimen_scores = pipeline.scaling.through(network, inputs, len(specimen))[:, 0]
    fitted = Fitted(
        pipeline,
        with_movement(law, specimen_scores, specimen, pipeline, inputs),
        fleet.columns,
        () if fleet.strata is None else tuple(fleet.strata.categories),
        float(across(fleet.stop.max(), np.maximum)),
        dict(zip(counts, across(list(counts.values())).tolist(), strict=True)),
        {"partial_log_likelihood": float(sets.log_likelihood(scores)), "weight_decay": decay},
    )
    model.set_fitted(fitted)
    return model
