"""The Cox partial likelihood as a torch loss."""

from typing import Any

import numpy as np
import pandas as pd
import torch

from survnet.arrays import Array, Floats
from survnet.errors import SurvnetError
from survnet.hazard.likelihood import Maths, RiskSets, Ties
from survnet.reading.route import fleet_of_rows


class _InTorch(Maths):
    """Without AVX-512, numpy takes doubles one at a time, and torch several."""

    def exp_in_place(self, values: Floats) -> None:
        torch.from_numpy(values).exp_()

    def log(self, values: Floats) -> Floats:
        return torch.from_numpy(values).log().numpy()


class _NegativeLogLikelihood(torch.autograd.Function):
    """Evaluates in float64 on the CPU, whatever the scores' type and device."""

    @staticmethod
    def forward(ctx: Any, scores: torch.Tensor, sets: RiskSets) -> torch.Tensor:
        ctx.save_for_backward(scores)
        values = scores.detach().cpu()
        ctx.sets = sets
        ctx.values = (values if values.itemsize >= 4 else values.float()).numpy()
        with np.errstate(invalid="ignore"):
            ctx.at = sets.evaluate(ctx.values, _InTorch())
        if not np.isfinite(ctx.at.value):
            raise SurvnetError(
                "A score is NaN or infinite. Check the inputs and the learning rate."
            )
        return scores.new_tensor(-ctx.at.value)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, upstream: torch.Tensor) -> tuple[torch.Tensor, None]:
        (scores,) = ctx.saved_tensors
        gradient = ctx.sets.gradient(ctx.values, ctx.at)
        scaled = np.multiply(
            gradient, -upstream.item(), out=np.empty(len(gradient), ctx.values.dtype)
        )
        return torch.from_numpy(scaled).to(scores), None


def negative_log_likelihood(scores: torch.Tensor, sets: RiskSets) -> torch.Tensor:
    return _NegativeLogLikelihood.apply(scores, sets)


def _vector(name: str, values: Any, length: int | None = None) -> Array:
    array = np.asarray(values.detach().cpu() if isinstance(values, torch.Tensor) else values)
    if array.ndim != 1 or length not in (None, len(array)):
        raise SurvnetError(f"{name} has shape {array.shape}. Give one value per row.")
    return array


class CoxLoss(torch.nn.Module):
    """Minus the exact log partial likelihood, summed over failures, for any network's scores.

    Row i is at risk at the times in (start[i], stop[i]]. Without ties or weights the loss is

        sum over failures i of log(sum over rows j at risk at stop[i] of exp(s[j])) - s[i]

    The risk sets are indexed here, once. Call it on scores of shape (rows,) or (rows, 1).

    >>> loss = CoxLoss(start=[0, 0], stop=[1, 2], event=[1, 0])
    >>> round(loss(torch.zeros(2)).exp().item(), 6)
    2.0
    """

    def __init__(
        self,
        start: Any,
        stop: Any,
        event: Any,
        weight: Any = None,
        strata: Any = None,
        ties: Ties = "efron",
    ) -> None:
        super().__init__()
        if ties not in ("efron", "breslow"):
            raise SurvnetError(f"ties must be 'efron' or 'breslow', not {ties!r}.")
        self.rows = len(_vector("stop", stop))
        given = {"start": start, "stop": stop, "event": event, "weight": weight, "strata": strata}
        columns = {
            name: _vector(name, values, self.rows)
            for name, values in given.items()
            if values is not None
        }
        parts: dict[str, Any] = {name: name for name in columns if name != "stop"}
        fleet = fleet_of_rows(pd.DataFrame(columns), time="stop", **parts)
        if not fleet.event.any():
            raise SurvnetError("event marks no failures, so there is no likelihood. Check it.")
        self._weighed = torch.from_numpy(fleet.units) if len(fleet) < self.rows else None
        self._sets = RiskSets.of(fleet, ties)

    def forward(self, scores: torch.Tensor) -> torch.Tensor:
        if scores.shape not in ((self.rows,), (self.rows, 1)) or not scores.is_floating_point():
            raise SurvnetError(
                f"Expected {self.rows} floating-point scores, one per row, not a {scores.dtype} "
                f"tensor of shape {tuple(scores.shape)}."
            )
        flat = scores.reshape(-1)
        return negative_log_likelihood(
            flat if self._weighed is None else flat[self._weighed], self._sets
        )
