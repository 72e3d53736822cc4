"""The model that goes with the plan, fitted on every unit."""

from collections.abc import Mapping
from functools import partial

from survnet.fleet.table.sampling import case_cohort
from survnet.maintenance.adviser.candidates import Candidates, report_left_out
from survnet.maintenance.adviser.cost_study import Candidate, CostStudy
from survnet.maintenance.adviser.plant.plant import WORTH_A_TERM
from survnet.models.contract.model import Model
from survnet.models.fitting import FailedFit, fit_all, try_fits
from survnet.models.store.registry import model_class
from survnet.repairable.bad_actors import FailureRecords, named_by_holm


def _has_bad_actor(study: CostStudy) -> bool:
    chances = study.memo.once(
        "bad actors", lambda: FailureRecords(study.fleet).chances_of_so_many()
    )
    return bool(named_by_holm(chances).any())


def _model_to_keep(candidates: Candidates, winner: Candidate) -> str:
    """That of the winning rule. A rule that needs none gets the best forecaster, for its list."""
    if winner.model is not None:
        return winner.model
    losses = {
        name: entry.seen.log_loss(candidates.study) + WORTH_A_TERM * rank
        for rank, (name, entry) in enumerate(candidates.models.items())
    }
    best = min(losses, key=losses.__getitem__)
    fits = {name: entry.seen.fits[0] for name, entry in candidates.models.items()}
    learners = [name for name, fit in fits.items() if getattr(fit, "own_rates", False)]
    # With a lone bad actor held out, nothing teaches a model that machines can differ.
    if learners and fits[best].fitted_.knows_only_age and _has_bad_actor(candidates.study):
        return learners[0]
    return best


def final_fit(candidates: Candidates, models: Mapping[str, Model]) -> tuple[Candidates, str, Model]:
    """The candidates without any model that fails here, and the kept model with its name."""
    study = candidates.study
    fleet = study.memo.once("to learn from", lambda: case_cohort(study.today.to_learn_from))
    doing = "Fitting on every unit"
    while candidates.models:
        name = _model_to_keep(candidates, candidates.winner)
        fitting = partial(try_fits, [(models[name], fleet)], doing, study.finished)
        (fit,) = study.memo.once(("final fit", name), fitting)
        if not isinstance(fit, FailedFit):
            return candidates, name, fit
        report_left_out(name, fit.reason)
        candidates = candidates.without(name)
    # The rules that need no model stand. The list still needs one to rank by.
    name = "weibull" if study.fleet.n_failures > 1 else "bayes-weibull"
    name, model = (
        next(iter(models.items())) if candidates.of_one_kind else (name, model_class(name)())
    )
    to_rank_by = partial(fit_all, [(model, fleet)], doing, study.finished)
    return candidates, name, study.memo.once("fit to rank by", to_rank_by)[0]
