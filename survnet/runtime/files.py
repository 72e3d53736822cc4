"""Writing files so that a final name never holds half of one."""

import os
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from survnet.errors import SurvnetError
from survnet.runtime.stopping import removed_afterwards

PathLike = str | os.PathLike[str]


def write_atomically(path: PathLike, content: bytes | str) -> None:
    """Replace `path` with `content` in one step, creating its folder if need be."""
    with atomic_file(path) as file:
        file.write(content)


def _replace(draft: Path, final: Path) -> None:
    """On Windows, a virus scanner or an indexer holds a new file for a moment."""
    for pause in (0.05, 0.2, 0.5) if os.name == "nt" else ():
        try:
            draft.replace(final)
        except PermissionError:
            time.sleep(pause)
        else:
            return
    draft.replace(final)


class Draft:
    """A hidden file beside its final one, or beside the file to which that is a link."""

    def __init__(self, path: PathLike, cleanup: ExitStack, prefix: str = ".") -> None:
        self.path = Path(path)
        # A pipe or a device cannot be replaced, and has nothing to lose.
        self._direct = self.path.exists() and not (self.path.is_file() or self.path.is_dir())
        self._final = self.path if self._direct else Path(os.path.realpath(path))
        self._draft = self._final
        with self._reported():
            if not self._direct:
                self._final.parent.mkdir(parents=True, exist_ok=True)
                hidden = self._final.with_name(f"{prefix}{secrets.token_hex(6)}.partial")
                self._draft = cleanup.enter_context(removed_afterwards(hidden))
            self._file = self._draft.open("wb")
            cleanup.callback(self._abandon)
            if not self._direct and self._final.is_file():
                self._keep_permissions()

    def _keep_permissions(self) -> None:
        with suppress(OSError, AttributeError):  # only some users and systems can
            os.chown(self._draft, -1, self._final.stat().st_gid)
            os.chown(self._draft, self._final.stat().st_uid, -1)
        with suppress(OSError):
            shutil.copymode(self._final, self._draft)

    def _abandon(self) -> None:
        with suppress(OSError):
            self._file.close()

    @contextmanager
    def _reported(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise SurvnetError(
                f"Cannot write {self.path}: {error.strerror}. Name a file in a writable folder "
                "that has room, and close it in any other program."
            ) from None

    def write(self, content: bytes | str) -> None:
        with self._reported():
            self._file.write(content.encode() if isinstance(content, str) else content)

    def finish(self) -> None:
        """After this the content is on the disk, so a full one has shown by now."""
        with self._reported(), self._file:
            self._file.flush()
            if not self._direct:
                os.fsync(self._file.fileno())

    def publish(self, name: str | None = None) -> None:
        """Take the final name, or another one in the same folder."""
        if not self._direct:
            with self._reported():
                _replace(self._draft, self.path.with_name(name) if name else self._final)


@contextmanager
def atomic_file(path: PathLike) -> Iterator[Draft]:
    """A file written in parts, which takes its name only once the block ends without error."""
    with ExitStack() as cleanup:
        draft = Draft(path, cleanup)
        yield draft
        draft.finish()
        draft.publish()


def is_among(output: PathLike, inputs: Iterable[PathLike]) -> bool:
    """Whether it is one of these files, under any name."""
    for path in inputs:
        with suppress(OSError):
            if os.path.realpath(output) == os.path.realpath(path) or Path(output).samefile(path):
                return True
    return False


def refuse_overwriting(output: PathLike, *inputs: PathLike) -> None:
    if is_among(output, inputs):
        raise SurvnetError(f"Writing {output} would overwrite an input. Choose another name.")
