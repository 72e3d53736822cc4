"""How a study divides its fleet into training and held-out units."""

from typing import Annotated, Self

from annotated_types import Ge
from pydantic import model_validator

from survnet.datasets.cmapss import paper_split
from survnet.errors import SurvnetError
from survnet.experiments.schema import Section
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.sampling import case_cohort_weights, sampled
from survnet.settings import Count, OpenProbability


class Split(Section):
    test_size: OpenProbability = 0.3
    train_failed: Count | None = None
    train_censored: Annotated[int, Ge(0)] = 0
    repeats: Count = 1
    folds: Annotated[int, Ge(2)] | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.folds and (self.train_failed or self.repeats > 1):
            raise SurvnetError("folds goes with neither train_failed nor repeats. Remove one.")
        return self

    def seeds(self, seed: int) -> list[int]:
        return list(range(seed, seed + self.repeats))

    def divide(self, fleet: Fleet, seed: int) -> list[tuple[Fleet, Fleet]]:
        if self.folds:
            weights = case_cohort_weights(fleet)  # as the adviser's, so that its fits serve
            return [
                (sampled(fleet, weights, ~held_out), sampled(fleet, weights, held_out))
                for held_out in fleet.folds(self.folds, seed)
            ]
        if self.train_failed:
            counts = (self.train_failed, self.train_censored)
            return [paper_split(fleet, *counts, own) for own in self.seeds(seed)]
        return [fleet.split(self.test_size, own) for own in self.seeds(seed)]
