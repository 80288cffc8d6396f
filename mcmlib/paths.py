"""Where the shipped files are, where results go, and how a result is put there whole."""

import errno
import os
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from mcmlib.errors import InputError, McmError

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries these folders inside the package; a checkout has them beside it.
_SHIPPED = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent

_ON_WINDOWS = os.name == "nt"

DATA = _SHIPPED / "data"
NOTEBOOKS = _SHIPPED / "notebooks"


class WriteError(McmError, OSError):
    """A result could not be written. What was written before it is unharmed."""

    @classmethod
    def at(cls, path: Path, cause: OSError) -> "WriteError":
        """The error for this path, with the advice that fits the system's reason."""
        return cls(
            f"Cannot write {path}: {cause.strerror or cause}. {_mend_for(cause)}, then run again; "
            "what was already written is kept."
        )


def _mend_for(cause: OSError) -> str:
    # Windows refuses to replace a file that another program has open, as if it were forbidden.
    if isinstance(cause, PermissionError) and _ON_WINDOWS:
        return "Close it in any program that has it open, or choose a folder that you may write to"
    if isinstance(cause, PermissionError) or cause.errno == errno.EROFS:
        return "Choose a folder that you may write to"
    if cause.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "Free some space or choose another folder"
    return "Choose another folder"


@dataclass(frozen=True)
class Workspace:
    """The folder that the paper is regenerated in."""

    out: Path

    def __post_init__(self) -> None:
        object.__setattr__(self, "out", as_folder("The output folder", self.out))

    @property
    def figures(self) -> Path:
        """The figures, the tables and the gallery."""
        return self.out / "figures"

    @property
    def runs(self) -> Path:
        """The recorded studies, one row a run."""
        return self.out / "data" / "runs"

    @property
    def build(self) -> Path:
        """The run store and the executed notebooks."""
        return self.out / "build"


def as_folder(name: str, given: object) -> Path:
    """`given` as an absolute path that is a folder, or may become one."""
    if not isinstance(given, str | os.PathLike) or not str(given) or "\0" in str(given):
        raise InputError(f"{name} must be a path; got {given!r}.")
    folder = Path(os.path.expanduser(given)).resolve()  # noqa: PTH111 - Path's raises on "~name"
    if os.path.isfile(folder):  # noqa: PTH113 - Path's raises where it may not look
        raise InputError(f"{name}, {folder}, is a file. Name a folder.")
    return folder


def write_whole(path: Path, content: bytes) -> None:
    """Replace a file in one step, so that no reader and no crash ever meets half of it."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise WriteError.at(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()
