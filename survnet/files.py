"""Writing files so that a final name never holds half of one."""

import os
import secrets
from pathlib import Path

from survnet.errors import SurvnetError

PathLike = str | os.PathLike[str]


def write_atomically(path: PathLike, content: bytes | str) -> None:
    """Replace `path` with `content` in one step, creating its folder if need be."""
    with AtomicFile(path) as file:
        file.write(content)


class AtomicFile:
    """A file written in parts, which takes its name only once the block ends without error."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self._draft = self.path.parent / f".{secrets.token_hex(6)}.partial"

    def __enter__(self) -> "AtomicFile":
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self._draft.open("wb")
        except OSError as error:
            raise self._refusal(error) from None
        return self

    def write(self, content: bytes | str) -> None:
        try:
            self._file.write(content.encode() if isinstance(content, str) else content)
        except OSError as error:
            raise self._refusal(error) from None

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            with self._file:
                self._file.flush()
                os.fsync(self._file.fileno())
            if failure is None:
                self._draft.replace(self.path)
        except OSError as error:
            raise self._refusal(error) from None
        finally:
            self._draft.unlink(missing_ok=True)

    def _refusal(self, error: OSError) -> SurvnetError:
        return SurvnetError(
            f"Cannot write {self.path}: {error.strerror}. Name a file in a writable folder "
            "that has room."
        )


def refuse_overwriting(output: PathLike, *inputs: PathLike) -> None:
    if any(Path(output).resolve() == Path(path).resolve() for path in inputs):
        raise SurvnetError(f"Writing {output} would overwrite an input. Choose another name.")
