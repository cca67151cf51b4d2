"""A sequence that waits to be aligned."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Query:
    id: int  # stable, and unique in a project
    name: str  # unique in a project
    letters: bytes  # as they came in, without gaps
    qualities: bytes = b""  # one Phred score (not offset) for each letter, if the file had them
    description: str = ""
    tag: str = ""
    source: str = ""  # the name of the file that it came from
    spacer: int = 0  # of a pair: where the second mate starts, after a stretch that was not read
    # Of a splice or assembly graph: (from letter, to letter, weight). Neighbours that are not listed have weight 1.
    edges: tuple[tuple[int, int, float], ...] = ()
    fault: str = ""  # a reason, found when it was read, to reject it
