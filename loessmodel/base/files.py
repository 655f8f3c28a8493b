"""Finding files, the user's and our own, and telling whether one has changed."""

import hashlib
from pathlib import Path

from loessmodel.base.errors import InputError

_PACKAGE = Path(__file__).parents[1]
CLOSE_IT = "If it is open in Excel or a GIS, close it there and give the command again."


def shipped(name: str) -> Path:
    """The parameter tables and the demo lie beside the package in a checkout, and inside it in a wheel."""
    installed = _PACKAGE / "shipped" / name
    return installed if installed.exists() else _PACKAGE.parent / name


def local_file(path: Path) -> Path:
    """The absolute path of a file on this machine, which no library can take for a web address."""
    try:
        with path.open("rb") as file:
            is_empty = not file.read(1)
    except OSError as error:
        cause = "there is no such file" if isinstance(error, FileNotFoundError) else error.strerror
        remedy = CLOSE_IT if isinstance(error, PermissionError) else "Only local files are read."
        raise InputError(f"{cause}", file=path, remedy=f"Check the path. {remedy}") from error
    if is_empty:
        raise InputError("the file is empty", file=path, remedy="Export or copy it again.")
    return path.absolute()


def beside(path: Path, suffix: str) -> Path | None:
    """The file of the same name with this suffix, in lower or upper case, if there is one."""
    return next((file for file in map(path.with_suffix, (suffix, suffix.upper())) if file.is_file()), None)


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
