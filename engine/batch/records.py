"""A family's record: what its results were made from, and how much review they need."""

import hashlib
from contextlib import suppress
from pathlib import Path

import msgspec
import numpy as np

from phylograft.engine.batch.manifest import Family, Input
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.files import atomic_write
from phylograft.engine.core.version import VERSION
from phylograft.engine.core.wording import counted
from phylograft.engine.history.statistics import is_sure
from phylograft.engine.project.curation import FLAGGED
from phylograft.engine.project.file import load_project
from phylograft.engine.project.histories import history_of
from phylograft.engine.project.locking import Stamp, stamp_of
from phylograft.engine.project.outputs import PROJECT_FILE
from phylograft.engine.project.review import CONCERNS, PASSED, WAITING, Review
from phylograft.engine.project.state import Project

RECORD_FILE = "family.json"
NO_RESULTS = "it has no results"


class Tally(msgspec.Struct, frozen=True):
    rows: int = 0  # of the reference
    columns: int = 0
    queries: int = 0
    rejected: int = 0  # by the run
    events: int = 0  # of a history
    to_review: int = 0  # rows that wait or are flagged; in a history without queries, the events that are not sure
    decided: int = 0
    urgency: float = 0.0  # of all that is to review
    concerns: str = ""  # in words, the gravest first

    @property
    def is_mostly_rejected(self) -> bool:
        """As when a family is given another's queries, which leaves nothing to review."""
        return 2 * self.rejected > self.queries


class Checksum(msgspec.Struct, frozen=True):
    role: str
    tag: str
    path: str
    sha256: str
    stamp: Stamp  # while it holds, the file need not be read again


class Seconds(msgspec.Struct, frozen=True):
    reading: float = 0.0
    engine: float = 0.0
    writing: float = 0.0

    @property
    def total(self) -> float:
        return self.reading + self.engine + self.writing


class Record(msgspec.Struct, frozen=True):
    family: str
    job: str
    program_version: str
    options: list[str]
    inputs: list[Checksum]
    files: dict[str, int]  # sizes, by name
    notices: list[str]
    seconds: Seconds
    tally: Tally
    tallied: Stamp  # of the project's file, when the tally was made


def tally_of(project: Project) -> Tally:
    alignment, history = project.reference.alignment, history_of(project)
    tally = Tally(len(alignment), alignment.width, len(project.queries), events=len(history.events) if history else 0)
    if history and not project.queries:
        doubts = 1 - history.events["nearby"][~is_sure(history)]
        concerns = counted(len(doubts), "doubtful event") if len(doubts) else ""
        return msgspec.structs.replace(tally, to_review=len(doubts), urgency=float(doubts.sum()), concerns=concerns)
    review = Review(project)
    counts, still_open = review.counts(), review.evidence.entries_of(review.queue())
    raised = {title: int(np.count_nonzero(review.urgencies[kind][still_open])) for kind, title in CONCERNS.items()}
    raised["unplaced"] = rejected = len(project.outcomes) - sum(counts.values())
    return msgspec.structs.replace(
        tally,
        rejected=rejected,
        to_review=len(still_open),
        decided=sum(count for status, count in counts.items() if status not in (WAITING, FLAGGED, PASSED)),
        urgency=float(review.urgency[still_open].sum()),
        concerns=", ".join(f"{title.lower()} ({count:,})" for title, count in raised.items() if count),
    )


def read_record(folder: Path) -> Record | None:
    try:
        return msgspec.json.decode((folder / RECORD_FILE).read_bytes(), type=Record)
    except (OSError, ValueError, msgspec.MsgspecError):
        return None


def write_record(folder: Path, record: Record) -> None:
    with atomic_write(folder / RECORD_FILE) as file:
        file.write(msgspec.json.format(msgspec.json.encode(record)) + b"\n")


def with_fresh_tally(folder: Path, record: Record) -> Record:
    """Counts again if somebody has saved the project since."""
    stamp = stamp_of(folder / PROJECT_FILE)
    if stamp == record.tallied:
        return record
    record = msgspec.structs.replace(record, tally=tally_of(load_project(folder / PROJECT_FILE)), tallied=stamp)
    with suppress(PhylograftError):  # a batch can be looked at where it cannot be written
        write_record(folder, record)
    return record


def checksum_of(one: Input, known: Checksum | None = None) -> Checksum:
    """Of a file, or of the files in a reference package's folder. One that cannot be read has none."""
    path, digest, stamp = Path(one.path), "", tuple[int, ...]()
    shown = one.path.encode(errors="replace").decode()
    with suppress(OSError, ValueError):
        files = sorted(filter(Path.is_file, path.iterdir() if path.is_dir() else [path]))
        stats = [file.stat() for file in files]
        stamp = tuple(number for about in stats for number in (about.st_size, about.st_mtime_ns, about.st_ctime_ns))
        digest = known.sha256 if known and (known.path, known.stamp) == (shown, stamp) else _digest(files)
    return Checksum(one.role, one.tag, shown, digest, stamp)


def _digest(files: list[Path]) -> str:
    digests = []
    for path in files:
        with path.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    return "+".join(digests)


def why_outdated(family: Family, folder: Path, record: Record | None) -> str:
    """Empty if running the family again would give what FOLDER holds."""
    if record is None:
        return NO_RESULTS
    if record.job != family.job or record.options != family.settings.flags_for(family.job):
        return "its settings have changed"
    if [(one.role, one.tag) for one in record.inputs] != [(one.role, one.tag) for one in family.inputs]:
        return "it has other inputs"
    for one, known in zip(family.inputs, record.inputs):
        if checksum_of(one, known).sha256 != known.sha256:
            return f"{Path(one.path).name} has changed"
    if record.program_version != VERSION:
        return f"its results are those of Phylograft {record.program_version}"
    for name, size in record.files.items():
        stamp = stamp_of(folder / name)
        if not stamp or (size and not stamp[-1]):  # a power cut can leave a new file empty
            return f"{name} is missing"
    return ""
