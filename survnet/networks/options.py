"""A user's arguments for Lightning's Trainer: objects from Python, or names from a config."""

import inspect
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

import pytorch_lightning as lightning
import torch
from pytorch_lightning.callbacks import EarlyStopping, ModelCheckpoint
from pytorch_lightning.loggers import CSVLogger, Logger, TensorBoardLogger

from survnet.errors import SurvnetError, suggestion

Options = Mapping[str, Any] | None
LOG_FOLDER = "lightning_logs"
_LOGGERS = {"csv": CSVLogger, "tensorboard": TensorBoardLogger}


def callbacks_of(options: Options) -> list[Any]:
    given = (options or {}).get("callbacks") or []
    return list(given) if isinstance(given, list | tuple) else [given]


def decides_when_to_stop(options: Options) -> bool:
    stops_early = any(isinstance(callback, EarlyStopping) for callback in callbacks_of(options))
    return stops_early or bool({"max_epochs", "max_steps", "max_time"} & set(options or ()))


def reusable_callbacks(options: Options) -> list[Any]:
    """Copies for another fit, without those that write one run's checkpoints."""
    callbacks = callbacks_of(options)
    return [deepcopy(each) for each in callbacks if not isinstance(each, ModelCheckpoint)]


def _logger(name: str, folder: Path) -> Logger:
    if name not in _LOGGERS:
        raise SurvnetError(f"There is no logger {name!r}. {suggestion(name, _LOGGERS)}")
    try:
        return _LOGGERS[name](folder.parent, name=folder.name)
    except ModuleNotFoundError:
        raise SurvnetError("That logger needs TensorBoard. Run: pip install tensorboard") from None


def for_trainer(options: Mapping[str, Any], fit_name: str) -> dict[str, Any]:
    """With names made into objects. What is named writes into a folder of this fit's own."""
    known = [*inspect.signature(lightning.Trainer).parameters, "checkpoints", "ckpt_path"]
    for key in set(options) - set(known):
        raise SurvnetError(f"trainer has no argument {key!r}. {suggestion(key, known)}")
    made = {**options, "callbacks": callbacks_of(options)}
    folder = Path(made.get("default_root_dir") or LOG_FOLDER, fit_name)
    if isinstance(made.get("logger"), str):
        made["logger"] = _logger(made["logger"], folder)
    if made.pop("checkpoints", False):
        made["callbacks"].append(ModelCheckpoint(folder, "last", enable_version_counter=False))
        if made.get("ckpt_path") == "last":
            last = folder / "last.ckpt"
            made["ckpt_path"] = last if last.exists() else None
    for callback in made["callbacks"]:
        if isinstance(callback, EarlyStopping):  # it remembers any earlier fit
            callback.wait_count = 0
            callback.best_score = torch.tensor(torch.inf if callback.mode == "min" else -torch.inf)
    if any(isinstance(callback, ModelCheckpoint) for callback in made["callbacks"]):
        made.setdefault("enable_checkpointing", True)
    made.setdefault("default_root_dir", folder)
    return made
