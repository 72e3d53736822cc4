"""Running Lightning's Trainer without banners, log folders or a trace in global state."""

import logging
import os
import secrets
import signal
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from pickle import UnpicklingError
from typing import Any

import pytorch_lightning as lightning
from lightning_fabric.plugins.environments import LightningEnvironment, TorchElasticEnvironment
from lightning_fabric.utilities.exceptions import MisconfigurationException
from pytorch_lightning.strategies import DDPStrategy

from survnet.errors import SurvnetError
from survnet.runtime.progress import steps


class _EachEpoch(lightning.Callback):
    def __init__(self, advance: Callable[[], None]) -> None:
        self.advance = advance

    def on_train_epoch_end(self, *_: Any) -> None:
        self.advance()


@contextmanager
def _quiet() -> Iterator[None]:
    loggers = [logging.getLogger(name) for name in ("pytorch_lightning", "lightning_fabric")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=r"(pytorch_)?lightning.*")
            warnings.filterwarnings("ignore", message=r".*LeafSpec.*")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _placement(processes: int) -> dict[str, Any]:
    if processes == 1:
        return {"devices": 1, "plugins": [LightningEnvironment()]}
    here = int(os.environ["LOCAL_WORLD_SIZE"])
    strategy = DDPStrategy(cluster_environment=TorchElasticEnvironment())
    return {
        "devices": here,
        "num_nodes": processes // here,
        "strategy": strategy,
        "use_distributed_sampler": False,
    }


def _trainer(settings: dict[str, Any]) -> lightning.Trainer:
    try:
        return lightning.Trainer(**settings)
    except (MisconfigurationException, ValueError) as error:
        raise SurvnetError(
            f"Cannot train with these settings on accelerator {settings['accelerator']!r}: {error} "
            "Check them, or use 'cpu' or 'auto'."
        ) from None


def run_trainer(
    module: lightning.LightningModule,
    batches: Iterable[Any] | lightning.LightningDataModule,
    *,
    epochs: int,
    accelerator: str,
    description: str,
    processes: int = 1,
    callbacks: Sequence[lightning.Callback] = (),
    options: Mapping[str, Any] | None = None,
) -> None:
    """Train `module` in place. A DataLoader for `batches` would draw global random numbers.

    `options` are further arguments for the Trainer, and `ckpt_path` for its `fit`.
    """
    given = dict(options or {})
    resume = given.pop("ckpt_path", None)
    if resume not in (None, "last", "best") and not Path(resume).is_file():
        raise SurvnetError(f"There is no checkpoint {resume}. Check ckpt_path.")
    with _quiet(), steps(description, given.get("max_epochs", epochs)) as advance:
        settings = {
            "max_epochs": epochs,
            "accelerator": accelerator,
            "logger": False,
            "enable_checkpointing": False,
            "enable_progress_bar": False,
            "enable_model_summary": False,
            "num_sanity_val_steps": 0,
            # Under SLURM, Lightning resumes from any hpc_ckpt file here. This folder is not made.
            "default_root_dir": Path(tempfile.gettempdir(), f"survnet-{secrets.token_hex(8)}"),
            **_placement(processes),
            **given,
            "callbacks": [_EachEpoch(advance), *callbacks, *given.get("callbacks", ())],
        }
        trainer = _trainer(settings)
        on_interrupt = signal.getsignal(signal.SIGINT)
        try:
            trainer.fit(module, batches, ckpt_path=resume, weights_only=True)
        except UnpicklingError:
            raise SurvnetError(
                f"{resume} is no checkpoint of plain weights, and others are not opened."
            ) from None
        except SystemExit:
            # Lightning turns Ctrl-C into an exit, which would end a notebook's kernel.
            if trainer.interrupted and not trainer.received_sigterm:
                if threading.current_thread() is threading.main_thread():
                    signal.signal(signal.SIGINT, on_interrupt)  # it has set that to be ignored
                raise KeyboardInterrupt from None
            if not trainer.received_sigterm:
                raise
        if trainer.received_sigterm:  # its own exit would report success
            raise SystemExit(128 + signal.SIGTERM)
