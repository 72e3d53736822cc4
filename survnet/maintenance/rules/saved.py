"""Opening a model file, with the plan that it holds."""

from collections.abc import Callable
from typing import Any

from survnet import storage
from survnet.maintenance.rules.earlier_formats import MIGRATIONS
from survnet.models.contract.model import Model
from survnet.models.store.registry import rebuild
from survnet.runtime.files import PathLike


def opened(path: PathLike, network: Any) -> tuple[str, Callable[..., dict[str, Any]]]:
    """As `storage.read`, for a file of any format version."""
    return storage.read(path, network, MIGRATIONS)


def load(path: PathLike, network: Any = None) -> Model:
    """Open a file that a model's `save` wrote.

    Args:
        path: The file.
        network: For a `CoxNet` with a network of your own, a module of the same build. The file
            holds only weights, and they go into a copy of it.

    Returns:
        The fitted model, with any policy that it had adopted.
    """
    kind, build = opened(path, network)
    with storage.damage_reported(path):
        return rebuild(path, kind, build)
