"""The fits that a run has finished, so that none is made twice."""

import dataclasses
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from survnet import storage
from survnet.errors import SurvnetError
from survnet.fleet.table.digest import fleet_digest
from survnet.fleet.table.fleet import Fleet
from survnet.models.contract.model import Model
from survnet.models.store.registry import rebuild
from survnet.notices import Notice, Weight
from survnet.runtime.files import PathLike
from survnet.runtime.provenance import code_digest, versions

Finished = tuple[Model, list[Notice]]


class FinishedFits:
    """With a `folder` they are written there too, from where an interrupted run goes on."""

    def __init__(self, folder: PathLike | None = None) -> None:
        self.folder = None if folder is None else Path(folder)
        self._known: dict[str, Finished] = {}

    @staticmethod
    def names(jobs: Sequence[tuple[Model, Fleet]]) -> dict[int, str]:
        """By position, for the jobs whose result their settings and data fix."""
        fleets = {id(fleet): fleet for _, fleet in jobs}
        digests = {key: fleet_digest(fleet) for key, fleet in fleets.items()}
        names = {}
        for index, (model, fleet) in enumerate(jobs):
            if model.is_described_by_settings:
                job = (model.kind, model.stored_settings(), digests[id(fleet)])
                names[index] = storage.fingerprint({"is": (code_digest(), versions(), job)})[:32]
        return names

    def recall(self, name: str) -> Finished | None:
        if name in self._known:
            model, notices = self._known[name]
            return model.shallow_copy(), notices
        if self.folder is None:
            return None
        path = self.folder / f"{name}.survnet"
        with suppress(SurvnetError):  # a missing or damaged one is made again
            kind, build = storage.read(path)
            with storage.damage_reported(path):
                rows = build(("notices",))["notices"]
                return rebuild(path, kind, build), [
                    Notice(Weight(own), *rest) for own, *rest in rows
                ]
        return None

    def keep(self, name: str, model: Model, notices: list[Notice]) -> None:
        self._known[name] = model.shallow_copy(), notices
        if self.folder is not None:
            content = model.stored_content() | {"notices": list(map(dataclasses.astuple, notices))}
            storage.write(self.folder / f"{name}.survnet", model.kind, content)
