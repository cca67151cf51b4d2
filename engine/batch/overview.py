"""How every family of a batch stands, in the order in which they need a person."""

from dataclasses import dataclass, replace
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple

import msgspec

from phylograft.engine.batch.folder import INDEX_FILE, TABLE_FILE, folder_of
from phylograft.engine.batch.records import NO_RESULTS, Record, Tally, read_record, with_fresh_tally
from phylograft.engine.batch.settings import FamilySettings
from phylograft.engine.core.errors import Notice, PhylograftError
from phylograft.engine.core.files import PathLike, atomic_write
from phylograft.engine.core.jobs import Job, Update
from phylograft.engine.core.wording import counted
from phylograft.engine.formats.tables import text_cell, write_table
from phylograft.engine.project.outputs import PROJECT_FILE

DONE, FAILED, WAITING = "done", "failed", "not run"
_FORMAT, _FORMAT_VERSION = "phylograft-batch", 1
_COUNTS = ("to_review", "decided", "queries", "rejected", "events", "rows", "columns")


class Standing(NamedTuple):
    name: str
    job: str
    state: str  # DONE, FAILED or WAITING
    reason: str = ""  # why it failed, or why it is to be run
    record: Record | None = None  # unless it is DONE, that of an earlier run

    @property
    def tally(self) -> Tally:
        return self.record.tally if self.record else Tally()


@dataclass(frozen=True)
class Batch:
    folder: Path
    manifest: Path
    settings: FamilySettings
    families: tuple[Standing, ...]  # in the manifest's order
    notices: tuple[Notice, ...] = ()
    ran: int = 0  # how many families this run has finished

    def by_need(self) -> list[int]:
        """Indices into `families`: failures, those that are mostly rejected, and then the most to review."""

        def rank(index: int) -> tuple[bool, bool, bool, int, float]:
            one = self.families[index]
            tally = one.tally
            return one.state != FAILED, not one.record, not tally.is_mostly_rejected, -tally.to_review, -tally.urgency

        return sorted(range(len(self.families)), key=rank)

    def project_of(self, family: Standing) -> Path:
        return folder_of(self.folder, family.name) / PROJECT_FILE

    def count(self, state: str) -> int:
        return sum(one.state == state for one in self.families)

    def summary(self) -> str:
        states = ", ".join(f"{self.count(state):,} {state}" for state in (DONE, FAILED, WAITING) if self.count(state))
        needy = sum(one.tally.to_review > 0 or one.tally.is_mostly_rejected for one in self.families)
        review = f"{needy:,} {'needs' if needy == 1 else 'need'} review" if needy else "None needs review"
        total = counted(len(self.families), "family", "families")
        return f"{total}: {states}. {review}." if self.count(DONE) else f"{total}: {states}."


class _Index(msgspec.Struct):
    format: str
    format_version: int
    manifest: str
    settings: dict[str, Any]
    families: list[tuple[str, str, str, str]]


def save_batch(batch: Batch) -> None:
    families = [(one.name, one.job, one.state, _plain(one.reason)) for one in batch.families]
    index = _Index(_FORMAT, _FORMAT_VERSION, _plain(str(batch.manifest)), vars(batch.settings), families)
    with atomic_write(batch.folder / INDEX_FILE) as file:
        file.write(msgspec.json.encode(index) + b"\n")
    write_families(batch, batch.folder / TABLE_FILE)


def _plain(text: str) -> str:
    return text.encode(errors="replace").decode()  # a path may hold bytes that are no letters


def write_families(batch: Batch, path: PathLike) -> None:
    def line(one: Standing) -> str:
        record = one.record
        counts = [str(getattr(one.tally, name)) if record else "" for name in _COUNTS]
        seconds, notices = (f"{record.seconds.total:.3f}", " ".join(record.notices)) if record else ("", "")
        texts = (folder_of(batch.folder, one.name).name if record else "", one.tally.concerns, one.reason, notices)
        return "\t".join([text_cell(one.name), one.job, one.state, *counts, seconds, *map(text_cell, texts)])

    header = ("family", "job", "state", *_COUNTS, "seconds", "folder", "concerns", "problem", "notices")
    write_table(path, header, (line(batch.families[index]) for index in batch.by_need()))


def batch_folder(path: Path) -> Path | None:
    """The folder, if PATH is a batch's, or its index or table."""
    folder = path.parent if path.name in (INDEX_FILE, TABLE_FILE) else path
    return folder if (folder / INDEX_FILE).is_file() else None


def open_batch(folder: PathLike, stop: Event | None = None) -> Job[Batch]:
    """The tallies are those of the projects as they were last saved."""
    batch = read_index(Path(folder).absolute())
    families = []
    for done, one in enumerate(batch.families):
        if stop and stop.is_set():
            return
        if done % 50 == 0:
            yield Update("Reading the families", done, len(batch.families))
        families.append(refreshed(batch.folder, one))
    yield Update("Opened", result=replace(batch, families=tuple(families)))


def refreshed(out: Path, one: Standing) -> Standing:
    """With the record that its folder holds now."""
    folder = folder_of(out, one.name)
    record = read_record(folder)
    if record is None or record.family != one.name:
        one = one._replace(record=None)
        return one._replace(state=WAITING, reason="its results are gone") if one.state == DONE else one
    if one.reason == NO_RESULTS:  # the batch has finished it since it last wrote its index
        one = one._replace(state=DONE, reason="")
    try:
        return one._replace(record=with_fresh_tally(folder, record))
    except PhylograftError as error:
        return one._replace(state=FAILED, reason=str(error), record=None)


def read_index(folder: Path) -> Batch:
    """Without the families' records."""
    path = folder / INDEX_FILE
    try:
        index = msgspec.json.decode(path.read_bytes(), type=_Index)
        if index.format != _FORMAT:
            raise ValueError("it is another program's")
        if index.format_version > _FORMAT_VERSION:
            raise PhylograftError("A newer Phylograft wrote this batch.", file=path, remedy="Update Phylograft.")
        families = tuple(Standing(*one) for one in index.families)
        return Batch(folder, Path(index.manifest), msgspec.convert(index.settings, FamilySettings), families)
    except OSError as error:
        remedy = "Give the folder that `phylograft batch` wrote."
        raise PhylograftError(f"Could not be read: {error.strerror}.", file=path, remedy=remedy) from error
    except (ValueError, msgspec.MsgspecError) as error:
        remedy = "Remove it and run the batch again; finished families are kept."
        raise PhylograftError(f"This is not the index of a batch: {error}.", file=path, remedy=remedy) from error
