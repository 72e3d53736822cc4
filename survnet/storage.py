"""The container of model files and monitor state: safetensors arrays under a JSON header.

Only classes marked `@stored` are ever built from a file. Their tags and field names are the
format: changing one needs a new FORMAT_VERSION and a migration.
"""

import dataclasses
import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
import safetensors.numpy

from survnet.arrays import Array
from survnet.errors import SurvnetError
from survnet.options import Columns, Conventions, LogOptions
from survnet.runtime.files import PathLike, write_atomically

FORMAT_VERSION = 4
LARGEST_FILE = 2 * 2**30
# The tags of users' own classes begin so.
OF_A_USER = "own:"
# In a model's settings, this stands for a user's torch module.
SUPPLIED_AT_LOAD = "supplied at load"
OWN_NETWORK = "own-network"
# safetensors limits its header, so longer content stands among the arrays.
_LONGEST_HEADER, _CONTENT = 2**20, "content"

_T = TypeVar("_T")
_CLASSES: dict[str, type] = {}
TAGS: dict[type, str] = {}
# By tag: from the fields of an earlier format to today's.
Migrations = Mapping[str, Callable[[dict[str, Any]], dict[str, Any]]]


def stored(tag: str) -> Callable[[type[_T]], type[_T]]:
    """Let a dataclass be written to, and built from, a file under `tag`."""

    def register(cls: type[_T]) -> type[_T]:
        _CLASSES[tag] = cls
        TAGS[cls] = tag
        return cls

    return register


# Marked here, since the options must load without NumPy.
stored("columns")(Columns)
stored("log-options")(LogOptions)
stored("conventions")(Conventions)


class Later(Generic[_T]):
    """A field that is worked out when first needed. It is stored, or sent, as its value."""

    def __init__(self, make: Callable[[], _T]) -> None:
        self._make: Callable[[], _T] | None = make

    def get(self) -> _T:
        if self._make is not None:
            self._value = self._make()
            self._make = None  # lets go of the data that it was made from
        return self._value

    def __reduce__(self) -> tuple[Any, ...]:
        return resolved, (self.get(),)


def resolved(value: Later[_T] | _T) -> _T:
    return value.get() if isinstance(value, Later) else value


def _encode(value: Any, arrays: dict[str, Array]) -> Any:
    value = resolved(value)
    if isinstance(value, np.ndarray):
        name = str(len(arrays))
        arrays[name] = np.ascontiguousarray(value)
        return {"array": name}
    if isinstance(value, np.generic):
        return value.item()
    if type(value) in TAGS:
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return {"class": TAGS[type(value)], **_encode(fields, arrays)}
    if isinstance(value, dict):
        return {"items": {key: _encode(item, arrays) for key, item in value.items()}}
    if isinstance(value, tuple | list):
        return [_encode(item, arrays) for item in value]
    return value


@dataclasses.dataclass(frozen=True)
class _Decoder:
    arrays: dict[str, Array]
    migrations: Migrations
    network: Any

    def __call__(self, node: Any) -> Any:
        if isinstance(node, list):
            return tuple(map(self, node))
        if isinstance(node, int) and abs(node) >= 2**64:
            return float(node)  # numpy has no such integers
        if not isinstance(node, dict):
            return node
        if "array" in node:
            return self.arrays[node["array"]]
        if (tag := node.get("class", "")).startswith(OF_A_USER) and tag not in _CLASSES:
            raise SurvnetError(
                f"The file holds a {tag.removeprefix(OF_A_USER)}, which is a class of your own. "
                "Register it first (--plugin)."
            )
        items = {key: self(item) for key, item in node["items"].items()}
        if self.network is not None and node["items"].get("network") == SUPPLIED_AT_LOAD:
            items["network"] = self.network
        if "class" not in node:
            return items
        if tag in self.migrations:
            items = self.migrations[tag](items)
        built = _CLASSES[tag](**items)
        if tag == OWN_NETWORK:
            built.supply(self.network)
        return built


def _checksum(header: dict[str, str], arrays: dict[str, Array]) -> str:
    texts = [header["kind"], header["content"]]
    if header["survnet"] not in ("1", "2"):  # those left the version out
        texts.append(header["survnet"])
    digest = hashlib.sha256("\n".join(texts).encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()


def _is_of_a_known_version(header: dict[str, str], raw: bytes) -> bool:
    """By its checksum, whatever its header says."""
    try:
        arrays = safetensors.numpy.load(raw)
        known = (header | {"survnet": str(own)} for own in range(2, FORMAT_VERSION + 1))
        return any(_checksum(own, arrays) == header["sha256"] for own in known)
    except (KeyError, safetensors.SafetensorError):
        return False


def _pack(kind: str, content: dict[str, Any]) -> tuple[dict[str, Array], dict[str, str]]:
    arrays: dict[str, Array] = {}
    try:
        text = json.dumps(_encode(content, arrays))
    except TypeError as error:
        raise SurvnetError(
            f"Only numbers, texts, arrays and registered laws can be saved ({error})."
        ) from None
    if len(text) > _LONGEST_HEADER:
        arrays[_CONTENT], text = np.frombuffer(text.encode(), np.uint8), ""
    header = {"survnet": str(FORMAT_VERSION), "kind": kind, "content": text}
    return arrays, {**header, "sha256": _checksum(header, arrays)}


def fingerprint(content: dict[str, Any]) -> str:
    """A digest that is equal for equal content."""
    return _pack("", content)[1]["sha256"]


def as_bytes(kind: str, content: dict[str, Any]) -> bytes:
    return safetensors.numpy.save(*_pack(kind, content))


def write(path: PathLike, kind: str, content: dict[str, Any]) -> None:
    write_atomically(path, as_bytes(kind, content))


def is_stored(path: PathLike) -> bool:
    """Whether `path` is named, or begins, like one of these files."""
    try:
        with Path(path).open("rb") as file:
            return file.read(24)[8:] == b'{"__metadata__":' or Path(path).suffix == ".survnet"
    except OSError:
        return False


@contextmanager
def damage_reported(path: PathLike) -> Iterator[None]:
    """Turn whatever a damaged file makes go wrong into one clear error."""
    try:
        yield
    except SurvnetError:
        raise
    except Exception as error:
        raise SurvnetError(
            f"{path} is damaged or is not a survnet file ({str(error)[:120]}). "
            "Restore it from a copy, or make it again."
        ) from error


def read(
    path: PathLike, network: Any = None, migrations: Migrations | None = None
) -> tuple[str, Callable[..., dict[str, Any]]]:
    """The file's kind, and a function that builds its content, or only the entries named.

    Building comes second because the modules of the classes in it must be loaded first.
    A `network` of the user's own gets the weights that the file holds for it.
    """
    try:
        if Path(path).stat().st_size > LARGEST_FILE:
            raise SurvnetError(f"{path} is over 2 GiB, more than any survnet file. Check the path.")
        raw = Path(path).read_bytes()
    except OSError as error:
        raise SurvnetError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    with damage_reported(path):
        header = json.loads(raw[8 : 8 + int.from_bytes(raw[:8], "little")])["__metadata__"]
        if int(header["survnet"]) > FORMAT_VERSION and not _is_of_a_known_version(header, raw):
            raise SurvnetError(
                f"{path} has format version {header['survnet']}, newer than this survnet reads "
                f"({FORMAT_VERSION}). Upgrade survnet."
            )
        arrays = safetensors.numpy.load(raw)
        if _checksum(header, arrays) != header["sha256"]:
            raise ValueError("its checksum does not match")
        items = json.loads(header["content"] or arrays[_CONTENT].tobytes())["items"]
    is_earlier = int(header["survnet"]) < FORMAT_VERSION
    decode = _Decoder(arrays, migrations or {} if is_earlier else {}, network)

    def build(keys: tuple[str, ...] = ()) -> dict[str, Any]:
        return {key: decode(items[key]) for key in keys or items}

    return header["kind"], build
