"""Copies of unsaved work, and finding those that a crash left behind."""

import json
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Lock

from phylograft.engine.core.files import make_folder, remove_partials, write_text
from phylograft.engine.project.deciding import now
from phylograft.engine.project.file import SUFFIX, save_project
from phylograft.engine.project.locking import Claim, Stamp, state_folder
from phylograft.engine.project.state import Project


@dataclass(frozen=True)
class Leftover:
    """An autosave whose program is no longer running."""

    file: Path
    name: str
    time: str
    original: Path | None  # where the user had saved the project, if anywhere
    stamp: Stamp  # of the original, when the work on it began


class Autosave:
    """One open document's copy. Any thread may write it."""

    def __init__(self, file: Path | None = None) -> None:
        """With FILE, takes over a leftover, which is then offered to nobody else."""
        self.file = file or state_folder("recovery") / f"{uuid.uuid4().hex}{SUFFIX}"
        self._claim, self._writing, self._is_closed = Claim(self.file), Lock(), False
        self.is_mine = self._claim.take()

    def write(self, project: Project, name: str, original: Path | None = None, stamp: Stamp = ()) -> None:
        with self._writing:
            if not self._is_closed:
                make_folder(self.file.parent)
                save_project(project, self.file)
                about = {"name": name, "time": now(), "original": original and str(original), "stamp": stamp}
                write_text(self.file.with_suffix(".json"), json.dumps(about))

    def close(self, keep: bool = False) -> None:
        """Removes the copy, unless it is to be offered at the next start."""
        with self._writing:
            self._is_closed = True
            if self.is_mine and not keep:
                remove_partials(self.file)
                for file in (self.file, self.file.with_suffix(".json")):
                    with suppress(OSError):
                        file.unlink()
            self._claim.release()


def leftovers() -> list[Leftover]:
    """The newest first."""
    found = []
    for file in state_folder("recovery").glob(f"*{SUFFIX}"):
        claim = Claim(file)
        if claim.take():
            claim.release()
            found.append(_described(file))
    return sorted(found, key=lambda leftover: leftover.time, reverse=True)


def _described(file: Path) -> Leftover:
    try:
        about = json.loads(file.with_suffix(".json").read_bytes())
        original = Path(about["original"]) if about["original"] else None
        return Leftover(file, str(about["name"]), str(about["time"]), original, tuple(about["stamp"]))
    except (OSError, ValueError, LookupError, TypeError):  # the crash came between the two files
        return Leftover(file, "Untitled", "", None, ())
