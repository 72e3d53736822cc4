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
from pytorch_lightning.loggers.logger import DummyLogger

from survnet.errors import SurvnetError, suggestion
from survnet.networks.checkpoints import Owner

Options = Mapping[str, Any] | None
LOG_FOLDER = "lightning_logs"
_LOGGERS = {"csv": CSVLogger, "tensorboard": TensorBoardLogger}


def callbacks_of(options: Options) -> list[Any]:
    given = (options or {}).get("callbacks") or []
    return list(given) if isinstance(given, list | tuple) else [given]


def decides_when_to_stop(options: Options) -> bool:
    stops_early = any(isinstance(callback, EarlyStopping) for callback in callbacks_of(options))
    return stops_early or bool({"max_epochs", "max_steps", "max_time"} & set(options or ()))


def for_another_fit(options: Mapping[str, Any]) -> dict[str, Any]:
    """Without what belongs to one run. A fold that resumed it would have seen its test units."""
    kept = dict(options)
    if "callbacks" in kept:
        own = callbacks_of(options)
        kept["callbacks"] = [
            deepcopy(each) for each in own if not isinstance(each, ModelCheckpoint)
        ]
    if not isinstance(kept.get("logger", ""), str | bool):
        kept["logger"] = DummyLogger()  # some callbacks need one
    if kept.get("ckpt_path") != "last" or not kept.get("checkpoints"):
        kept.pop("ckpt_path", None)
    return kept


def _logger(name: str, folder: Path) -> Logger:
    if name not in _LOGGERS:
        raise SurvnetError(f"There is no logger {name!r}. {suggestion(name, _LOGGERS)}")
    try:
        return _LOGGERS[name](folder.parent, name=folder.name)
    except ModuleNotFoundError:
        raise SurvnetError("That logger needs TensorBoard. Run: pip install tensorboard") from None


def for_trainer(options: Mapping[str, Any], owner: Owner) -> dict[str, Any]:
    """With names made into objects. What is named writes into a folder of this fit's own."""
    known = [*inspect.signature(lightning.Trainer).parameters, "checkpoints", "ckpt_path"]
    for key in set(options) - set(known):
        raise SurvnetError(f"trainer has no argument {key!r}. {suggestion(key, known)}")
    made = {**options, "callbacks": [owner, *callbacks_of(options)]}
    folder = Path(made.get("default_root_dir") or LOG_FOLDER, owner.folder)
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
