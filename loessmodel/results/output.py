"""A folder of results that is changed whole or not at all.

Files are written to a hidden staging folder and moved into place when the work has ended well. A
manifest lists what we wrote, by hash, so that a file of the user's (or one of ours that the user has
edited) is never replaced.
"""

import json
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import TracebackType
from typing import Self

import psutil

from loessmodel.base.errors import InputError
from loessmodel.base.files import file_hash

MANIFEST = ".loessmodel.json"
_STAGING = ".loessmodel-unfinished-"
_ELSEWHERE = "Choose another folder with --out."


class OutputFolder:
    """Use as `with OutputFolder(out, "report.html") as folder: folder.path("report.html").write_text(...)`.

    Names given up front are checked at once, so that a clash is found before a long computation.
    """

    def __init__(self, root: str | os.PathLike[str], *names: str) -> None:
        self.root = Path(root)
        self._staged: dict[str, Path] = {}
        for name in names:
            self._claim(name)

    def __enter__(self) -> Self:
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            self._remove_abandoned_staging()
            self._staging = Path(tempfile.mkdtemp(prefix=f"{_STAGING}{os.getpid()}-", dir=self.root))
        except OSError as error:
            cause = f"cannot write here ({error.strerror})"
            raise InputError(cause, file=self.root, remedy=_ELSEWHERE) from error
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            if error is None:
                self._commit()
        except OSError as failure:
            error = failure
        finally:
            shutil.rmtree(self._staging, ignore_errors=True)
        if isinstance(error, OSError):
            raise InputError(
                f"the results could not be written ({error.strerror or error}); earlier ones are kept",
                file=self.root,
                remedy="Free some space, or choose another folder with --out.",
            ) from error

    def path(self, name: str) -> Path:
        """Where to write the file that will become `root/name`."""
        self._claim(name)
        # No final name until it is whole: a search for results must not find what a kill left behind.
        return self._staged.setdefault(name, self._staging / f"{len(self._staged)}.unfinished")

    def _read_manifest(self) -> dict[str, list[str]]:
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            files = json.loads((self.root / MANIFEST).read_text(encoding="utf-8"))["files"]
            return {name: list(hashes) for name, hashes in files.items()}
        return {}

    def _write_manifest(self, files: dict[str, list[str]]) -> None:
        draft = self._staging / "manifest.unfinished"
        draft.write_text(json.dumps({"format": 1, "files": files}, indent=1), encoding="utf-8")
        draft.replace(self.root / MANIFEST)

    def _claim(self, name: str) -> None:
        target = self.root / name
        if not target.resolve().is_relative_to(self.root.resolve()):
            raise InputError(f"{name!r} leads out of the output folder", file=self.root, remedy=_ELSEWHERE)
        blocker = next((folder for folder in target.parents if folder.is_file()), None)
        if blocker:
            raise InputError("a file stands where a folder is needed", file=blocker, remedy=_ELSEWHERE)
        if os.path.lexists(target) and not (
            target.is_file() and file_hash(target) in self._read_manifest().get(name, [])
        ):
            raise InputError(
                "loessmodel did not write this file, or it has been edited since, so it is not replaced",
                file=target,
                remedy="Move it away, or choose another folder with --out.",
            )

    def _commit(self) -> None:
        staged = {name: path for name, path in self._staged.items() if path.exists()}
        for name, path in staged.items():
            self._claim(name)
            (self.root / name).parent.mkdir(parents=True, exist_ok=True)
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        known = self._read_manifest()
        new = {name: [file_hash(path)] for name, path in staged.items()}
        with _uninterrupted():
            # Both versions are ours until every file has moved.
            self._write_manifest(known | {name: known.get(name, []) + new[name] for name in new})
            for name, path in staged.items():
                path.replace(self.root / name)
            with suppress(OSError):
                self._write_manifest(known | new)

    def _remove_abandoned_staging(self) -> None:
        for folder in self.root.glob(f"{_STAGING}*"):
            owner = folder.name.removeprefix(_STAGING).partition("-")[0]
            if owner.isdigit() and not psutil.pid_exists(int(owner)):
                shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C for the instant in which finished files move into place."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
