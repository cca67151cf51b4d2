"""What a curator has decided, noted and changed by hand."""

from collections.abc import Mapping
from dataclasses import dataclass, field

ACCEPTED = "accepted"
REJECTED = "rejected"
FLAGGED = "flagged"  # put aside for a second look, so still undecided
VERDICTS = (ACCEPTED, REJECTED, FLAGGED)

DEFAULT_ENTROPY_THRESHOLD = 0.25  # bits, as in PhyLAT


@dataclass(frozen=True, slots=True)
class Decision:
    verdict: str
    author: str
    time: str  # ISO 8601, in UTC


@dataclass(frozen=True, slots=True)
class Note:
    """On queries' rows, on nodes (a reference row is its leaf), on a stretch of columns, or on several of these."""

    text: str
    author: str
    time: str
    queries: tuple[int, ...] = ()
    nodes: tuple[int, ...] = ()
    columns: tuple[int, ...] = ()  # identifiers of the first and the last, both of them the reference's


@dataclass(frozen=True, slots=True)
class Curation:
    """Queries, nodes and columns are given by their identifiers."""

    decisions: Mapping[int, Decision] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    edited: frozenset[int] = frozenset()  # queries whose rows were aligned by hand
    moved: frozenset[int] = frozenset()  # queries whose branch was chosen by hand
    conflicts: Mapping[int, str] = field(default_factory=dict)  # how the last run disagrees with a person
    stale: Mapping[int, str] = field(default_factory=dict)  # why a query's weights may no longer hold
    masked: frozenset[int] = frozenset()  # columns
    unlocked: bool = False  # the reference's rows may be edited
    reference_digest: str = ""  # of the reference's rows as they came in; "" while nothing can have changed them
    reference_changes: tuple[str, ...] = ()  # in words
    removed: tuple[str, ...] = ()  # names of the queries that were taken out
    entropy_threshold: float = DEFAULT_ENTROPY_THRESHOLD
