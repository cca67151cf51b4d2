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
