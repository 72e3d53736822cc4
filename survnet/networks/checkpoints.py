"""A checkpoint belongs to one data set, network and trainer."""

import hashlib
from typing import Any, Self

import pytorch_lightning as lightning
import torch

from survnet.errors import SurvnetError
from survnet.notices import doubt

_KEY = "survnet_owner"
# These say where and how long a run goes, and so may change when it is resumed.
_OF_THE_RUN = ("max_", "min_", "patience", "accelerator", "devices", "enable_", "log", "check")
_OF_THE_FILES = ("ckpt_path", "default_root_dir", "trainer")


def _digest(thing: object) -> str:
    return hashlib.sha256(repr(thing).encode()).hexdigest()[:10]


def _build_of(layer: torch.nn.Module) -> list[object]:
    """What it computes, but for its weights."""
    plain = {
        name: getattr(value, "__name__", value)
        for name, value in vars(layer).items()
        if isinstance(value, int | float | str) or (callable(value) and hasattr(value, "__name__"))
    }
    plain.pop("training", None)
    code = getattr(type(layer).forward, "__code__", None)
    is_own = code and not type(layer).__module__.startswith("torch.")
    return [
        type(layer).__name__,
        layer.extra_repr(),
        plain,
        code.co_names if code and is_own else (),
    ]


class Owner(lightning.Callback):
    """Signs each checkpoint, and refuses one that another fit has signed."""

    def __init__(self, signature: dict[str, str], folder: str) -> None:
        self.signature, self.folder = signature, folder

    @classmethod
    def of(cls, data: object, network: torch.nn.Module | None, settings: dict[str, Any]) -> Self:
        given = sorted([*settings.items(), *settings["trainer"].items()], key=lambda item: item[0])
        given = [item for item in given if not item[0].startswith(_OF_THE_FILES)]
        layers = [] if network is None else [_build_of(layer) for layer in network.modules()]
        signature = {
            "other data": _digest(data),
            "another network": _digest(layers),
            "other settings": _digest(
                [item for item in given if not item[0].startswith(_OF_THE_RUN)]
            ),
        }
        return cls(signature, f"fit-{_digest((signature, given))}")

    def on_save_checkpoint(self, trainer: Any, module: Any, checkpoint: dict[str, Any]) -> None:
        checkpoint[_KEY] = self.signature

    def setup(self, trainer: lightning.Trainer, module: Any, stage: str) -> None:
        """Lightning tells callbacks of a checkpoint only after it has loaded the weights."""
        load = module.on_load_checkpoint

        def checked(checkpoint: dict[str, Any]) -> None:
            self._check(checkpoint, trainer)
            load(checkpoint)

        module.on_load_checkpoint = checked

    def _check(self, checkpoint: dict[str, Any], trainer: lightning.Trainer) -> None:
        path = trainer.ckpt_path
        if _KEY not in checkpoint:
            doubt(
                "unsigned checkpoint",
                f"{path} does not say what it was trained on. It is taken to be of this fit.",
            )
        for what, digest in checkpoint.get(_KEY, {}).items():
            if digest != self.signature.get(what):
                raise SurvnetError(
                    f"The checkpoint {path} is of {what}, so this fit cannot resume it. Leave out "
                    "ckpt_path, or give each fit a folder of its own."
                )
        if 0 <= (trainer.max_epochs or -1) <= checkpoint["epoch"] - 1:
            raise SurvnetError(
                f"The checkpoint {path} is already past epoch {trainer.max_epochs}. Raise "
                "max_epochs."
            )
