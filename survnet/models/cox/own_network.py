"""A user's torch module as a log-risk. A file holds its weights, and never its code."""

from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from survnet.arrays import Array, Floats, chunks
from survnet.errors import SurvnetError
from survnet.storage import OWN_NETWORK, stored


def require_module(network: Any) -> None:
    import torch

    if not isinstance(network, torch.nn.Module):
        raise SurvnetError(f"network must be a torch.nn.Module, not {network!r:.60}.")


def _scores(module: Any, inputs: Floats) -> Floats:
    import torch

    dtype = next(module.parameters()).dtype
    outputs = np.empty((len(inputs), 1))
    with torch.no_grad():
        for chunk in chunks(len(inputs)):
            outputs[chunk] = module(torch.tensor(inputs[chunk], dtype=dtype)).reshape(-1, 1).numpy()
    return outputs


def _for_prediction(module: Any, probe: Floats) -> Any:
    """In double precision if it can be, so that a score does not depend on its batch."""
    double = deepcopy(module).cpu().double().eval()
    try:
        _scores(double, probe)
    except RuntimeError:  # it makes single-precision tensors of its own
        return deepcopy(module).cpu().float().eval()
    return double


@stored(OWN_NETWORK)
@dataclass(frozen=True)
class OwnNetwork:
    state: dict[str, Array]
    probe: Floats
    """Some inputs, with their `answers`. Weights can fit a module that computes something else."""
    answers: Floats

    @classmethod
    def of(cls, module: Any, inputs: int) -> Self:
        probe = np.random.default_rng(0).normal(size=(8, inputs))
        module = _for_prediction(module, probe)
        state = {name: tensor.numpy().copy() for name, tensor in module.state_dict().items()}
        network = cls(state, probe, _scores(module, probe))
        network.supply(module)
        return network

    def supply(self, template: Any) -> None:
        """The weights go into a copy of `template`."""
        if template is None:
            raise SurvnetError(
                "This model has a network of your own, of which the file holds only the weights. "
                "Open it in Python, with survnet.load(path, network=MyNetwork())."
            )
        require_module(template)
        try:
            module = self._filled(template)
            same = np.allclose(_scores(module, self.probe), self.answers, rtol=1e-4, atol=1e-5)
            fault = "" if same else "it gives other scores with the same weights"
        except (RuntimeError, KeyError) as error:
            fault = " ".join(str(error).split())[:200]
        if fault:
            raise SurvnetError(
                f"The network is not the one that was saved ({fault}). Build it as for training."
            )
        vars(self)["_module"] = module

    def _filled(self, template: Any) -> Any:
        import torch

        with torch.random.fork_rng(devices=[]):  # lazy layers draw weights at their first use
            module = _for_prediction(template, self.probe)
            _scores(module, self.probe)
        shapes = {name: tensor.shape for name, tensor in module.state_dict().items()}
        state = {name: torch.tensor(array) for name, array in self.state.items()}
        # A file gives a single number one dimension.
        module.load_state_dict(
            {name: value if shapes[name] else value.reshape(()) for name, value in state.items()}
        )
        return module

    def __call__(self, inputs: Floats) -> Floats:
        """(rows, inputs) to (rows, 1)."""
        return _scores(vars(self)["_module"], inputs)

    @property
    def is_curved(self) -> bool:
        return True

    def layer_sizes(self) -> list[dict[str, int | str]]:
        return [
            {"layer": name, "parameters": parameter.numel()}
            for name, parameter in vars(self)["_module"].named_parameters()
        ]
