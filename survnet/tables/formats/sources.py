"""Opening a user's file: its kind, its size once unpacked, and its encoding."""

import codecs
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from survnet.errors import SurvnetError, listing
from survnet.notices import read_as
from survnet.runtime.files import PathLike

GIB = 2**30
LARGEST_FILE = 64 * GIB
"""Also once unpacked. Tables are scored in chunks, and so may exceed memory."""
LARGEST_WORKBOOK = GIB
LONGEST_LINE = 2**20
# Tables pack 5 to 50-fold. Small files may pack more, since that costs nothing.
MOST_PACKING = 200
FREELY_PACKED = 64 * 2**20
_BLOCK = 2**20
_PACKINGS = (
    (b"\x1f\x8b", "gzip"),
    (b"\xfd7zXZ", "lzma"),
    *((b"BZh%d1A" % level, "bz2") for level in range(1, 10)),
    (b"PK\x03\x04", "zip"),
)
_DAMAGE = (zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def refuse_unpacking(name: object, unpacked: int, packed: int, limit: int) -> None:
    if unpacked > min(limit, max(FREELY_PACKED, MOST_PACKING * packed)):
        raise SurvnetError(
            f"{name} unpacks to over {unpacked / 2**20:,.0f} MiB. The limit is {limit // GIB} GiB, "
            f"and {MOST_PACKING} times the file's size. If it is genuine, unpack or split it first."
        )


def read_bounded(stream: IO[bytes], name: object, packed: int, limit: int = GIB) -> bytes:
    content = bytearray()
    while block := stream.read(_BLOCK):
        content += block
        refuse_unpacking(name, len(content), packed, limit)
    return bytes(content)


def zip_members(file: IO[bytes] | Path) -> list[str] | None:
    """The user's own files in a zip; None if it is a workbook."""
    with zipfile.ZipFile(file) as archive:
        names = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
    if any(name.lower().endswith("workbook.xml") for name in names):
        return None
    return [name for name in names if not re.search(r"(^|/)(\.|__MACOSX)", name)]


class Source:
    """A file that can be read more than once. Its content says what it is, not its name."""

    def __init__(self, path: PathLike, member: str | None = None) -> None:
        """`member` names a file within a zip."""
        self.path = Path(path)
        self._held = None
        self.has_backslash_quotes = False
        """Known once the encoding is."""
        with self.reported():
            if not self.path.is_file():  # a pipe gives its content only once
                with self.path.open("rb") as pipe:
                    self._held = read_bounded(pipe, path, GIB)
            self.packed = self.path.stat().st_size if self._held is None else len(self._held)
            if self.packed > LARGEST_FILE:
                raise SurvnetError(f"{path} is over {LARGEST_FILE // GIB} GiB. Split it.")
            self.packing = ""
            self.member = member
            with self.open() as stream:
                opening = stream.read(6)
            self.packing = next((kind for mark, kind in _PACKINGS if opening.startswith(mark)), "")
            if self.packing == "zip":
                self._choose_member()
            with self.open() as stream:
                self.opening = stream.read(4096)
        self.size = self.packed

    def _choose_member(self) -> None:
        with self._raw() as raw:
            names = zip_members(raw)
        if names is None:
            self.packing = ""
            return
        if self.member is None and len(names) == 1:
            self.member = names[0]
        if self.member not in names:
            example = f"{self.path}#{names[0] if names else 'FILE'}"
            raise SurvnetError(
                f"{self.path} is a zip of {listing(names) or 'nothing'}. Name one, as in "
                f"{example}; or stack them all, as '{self.path}#*'."
            )

    def _raw(self) -> IO[bytes]:
        return self.path.open("rb") if self._held is None else io.BytesIO(self._held)

    @contextmanager
    def reported(self) -> Iterator[None]:
        try:
            yield
        except (OSError, EOFError, RuntimeError, ValueError, *_DAMAGE) as error:
            if isinstance(error, SurvnetError):
                raise
            reason = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
            raise SurvnetError(f"Cannot read {self.path}: {reason}. Check the file.") from None

    @contextmanager
    def open(self) -> Iterator[Any]:
        with self._raw() as raw:
            if self.packing == "zip":
                with zipfile.ZipFile(raw) as archive, archive.open(str(self.member)) as member:
                    yield member
            else:
                yield import_module(self.packing).open(raw) if self.packing else raw

    def content(self) -> bytes:
        with self.reported(), self.open() as stream:
            return read_bounded(stream, self.path, self.packed, LARGEST_WORKBOOK)

    def _decodes(self, encoding: str, *, any_lines: bool) -> bool:
        """One pass over everything, which also finds damage and sizes before any parsing."""
        decoder = codecs.getincrementaldecoder(encoding)()
        size = 0
        with self.reported(), self.open() as stream:
            while True:
                block = stream.read(LONGEST_LINE)
                size += len(block)
                refuse_unpacking(self.path, size, self.packed, LARGEST_FILE)
                try:
                    text = decoder.decode(block, final=not block)
                except UnicodeError:
                    return False
                self.has_backslash_quotes |= "\\" in text and '\\"' in text
                endless = len(block) == LONGEST_LINE and "\n" not in text and "\r" not in text
                if "\0" in text or (endless and not any_lines):
                    raise SurvnetError(
                        f"{self.path} is not a text table: it has binary content or a line over "
                        "1 MiB. Save it as CSV, xlsx or Parquet."
                    )
                if not block:
                    self.size = size
                    return True

    def _refuse_mixture(self) -> None:
        """A code page would garble the rest of a UTF-8 file that has a stray byte."""
        with self.open() as stream:
            text = stream.read(16 * _BLOCK).decode("utf-8", "replace")
        strays = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", "ignore")) - strays >= max(strays, 1):
            line = text.partition("\ufffd")[0].count("\n") + 1
            raise SurvnetError(
                f"{self.path} is UTF-8 with a stray byte on line {line}. Correct that line, or "
                "name the file's code page with encoding (--encoding)."
            )

    def encoding(
        self, given: str | None, usual: str | None = None, *, any_lines: bool = False
    ) -> str:
        """The `usual` one comes before any guess at a code page. JSON may have `any_lines`."""
        marked = [name for mark, name in _MARKS if self.opening.startswith(mark)]
        if not marked and self.opening.count(0) > len(self.opening) / 4:
            marked = [
                "utf-16-le"
                if self.opening[1::2].count(0) > self.opening[::2].count(0)
                else "utf-16-be"
            ]
        try:
            "".encode(given or usual or "utf-8")
        except (LookupError, ValueError):
            raise SurvnetError(
                f"There is no encoding {given or usual!r}. Try cp1252 or cp1250."
            ) from None
        for encoding in [given] if given else marked[:1] or ["utf-8", usual or "cp1252", "latin-1"]:
            if self._decodes(encoding, any_lines=any_lines):
                if not given and encoding != usual and encoding in ("cp1252", "latin-1"):
                    self._refuse_mixture()
                    read_as(
                        "encoding",
                        f"{self.path} is not UTF-8, and is read as Western European ({encoding}). "
                        "If names look wrong, name its code page with encoding (--encoding).",
                        self.path,
                    )
                return encoding
        raise SurvnetError(f"{self.path} is not {encoding} text. Set encoding (--encoding).")
