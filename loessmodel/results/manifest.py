"""The hidden list of what loessmodel wrote to a folder, and which of those files a new run outdates."""

import hashlib
import json
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from loessmodel.base.files import file_hash

MANIFEST = ".loessmodel.json"


@dataclass(frozen=True)
class Origin:
    """What makes a set of results. The same command on the same project file is a rerun."""

    command: str
    project: Path | None = None
    inputs: Mapping[str, str] = field(default_factory=dict)  # hashes; what a run reads, it never removes
    is_partial: bool = False  # only one of the project's events

    @property
    def job(self) -> str:
        return _digest([self.command, self.project and os.path.normcase(self.project.resolve())])

    @property
    def mark(self) -> dict[str, str]:
        return {"job": self.job, "inputs": _digest(sorted(self.inputs.values()))}


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Manifest:
    root: Path
    hashes: dict[str, list[str]]
    origins: dict[str, dict[str, str]]  # the `mark` of each result; release 0.1 kept none

    @classmethod
    def read(cls, root: Path) -> Self:
        try:
            content = json.loads((root / MANIFEST).read_text(encoding="utf-8"))
            hashes = {name: list(known) for name, known in content["files"].items()}
            return cls(root, hashes, {name: dict(mark) for name, mark in content.get("origins", {}).items()})
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return cls(root, {}, {})

    def write(self, draft: Path) -> None:
        origins = {name: mark for name, mark in self.origins.items() if name in self.hashes}
        content = {"format": 1, "files": self.hashes, "origins": origins}
        draft.write_text(json.dumps(content, indent=1), encoding="utf-8")
        draft.replace(self.root / MANIFEST)

    def is_unedited(self, name: str) -> bool:
        # On Windows, a name in other letter case is the same file.
        alike = (known for other, known in self.hashes.items() if Path(other) == Path(name))
        path = self.root / name
        return path.is_file() and file_hash(path) in {digest for known in alike for digest in known}

    def replaced_by(self, origin: Origin, written: Collection[str]) -> list[str]:
        """Files that are not written again, from an earlier run of this job or in a subfolder that is."""
        folders = {Path(name).parent for name in written} - {Path()}
        job = origin.job
        return [
            name
            for name in self._others(origin, written)
            if Path(name).parent in folders
            or (not origin.is_partial and self.origins.get(name, {}).get("job") == job)
        ]

    def from_other_inputs(self, origin: Origin, written: Collection[str]) -> list[str]:
        """Results that could be taken for this run's. Files of no origin at the top are the demo's."""
        mark = origin.mark
        return [
            name
            for name in self._others(origin, written)
            if self.origins.get(name) != mark and (name in self.origins or "/" in name)
        ]

    def _others(self, origin: Origin, written: Collection[str]) -> list[str]:
        read = set(origin.inputs.values())
        return [
            name
            for name, known in self.hashes.items()
            if name not in written and read.isdisjoint(known)
            if is_inside(self.root, name) and (self.root / name).is_file()
        ]


def is_inside(root: Path, name: str) -> bool:
    return (root / name).resolve().is_relative_to(root.resolve())
