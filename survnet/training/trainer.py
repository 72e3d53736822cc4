"""Running Lightning's Trainer without banners, log folders or a trace in global state."""

import logging
import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import pytorch_lightning as lightning
from lightning_fabric.plugins.environments import LightningEnvironment, TorchElasticEnvironment
from lightning_fabric.utilities.exceptions import MisconfigurationException
from pytorch_lightning.strategies import DDPStrategy

from survnet.errors import SurvnetError
from survnet.progress import steps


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


def run_trainer(
    module: lightning.LightningModule,
    batches: Iterable[Any],
    *,
    epochs: int,
    accelerator: str,
    description: str,
    processes: int = 1,
) -> None:
    """Train `module` in place. A DataLoader for `batches` would draw global random numbers."""
    with _quiet(), steps(description, epochs) as advance:
        try:
            trainer = lightning.Trainer(
                max_epochs=epochs,
                accelerator=accelerator,
                logger=False,
                enable_checkpointing=False,
                enable_progress_bar=False,
                enable_model_summary=False,
                callbacks=[_EachEpoch(advance)],
                **_placement(processes),
            )
        except (MisconfigurationException, ValueError) as error:
            raise SurvnetError(
                f"Cannot train on accelerator {accelerator!r}: {error} Use 'cpu' or 'auto'."
            ) from None
        try:
            trainer.fit(module, train_dataloaders=batches)
        except SystemExit:
            # Lightning turns Ctrl-C into an exit, which would end a notebook's kernel.
            if trainer.interrupted and not trainer.received_sigterm:
                raise KeyboardInterrupt from None
            raise
