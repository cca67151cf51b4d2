"""Everything that a user has in a project, as one immutable value."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from phylograft.engine.core.arrays import inverse
from phylograft.engine.core.errors import Notice
from phylograft.engine.core.placement import Contig, Extension, Outcome, Placement
from phylograft.engine.core.query import Query
from phylograft.engine.core.reference import Reference
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.project.curation import Curation

# Keys of `Project.stale`, beside the kinds of analysis.
STALE_CONTIGS = "contigs"
STALE_WEIGHTS = "weights"  # of all placements; `Curation.stale` names single ones
STALE_ALIGNMENTS = "alignments"  # the rows were aligned to an earlier reference
STALE_QUERIES = "queries"  # their letters are not those that were saved
STALE_REFERENCE = "reference"  # nor are its rows


@dataclass(frozen=True, slots=True)
class InputFile:
    role: str  # "reference", "tree", "queries", the "mates" of the queries before, or "exons"
    path: str
    sha256: str
    tag: str = ""  # given to all the queries of the file
    options: tuple[str, ...] = ()  # the command-line words for how its reads were paired and trimmed


@dataclass(frozen=True, eq=False)
class Project:
    """An edit makes a new project, which shares whatever did not change; `is` tells what did."""

    reference: Reference
    queries: Mapping[int, Query] = field(default_factory=dict)  # by identifier, in the order they came
    extension: Extension | None = None
    settings: ExtendSettings = field(default_factory=ExtendSettings)
    inputs: tuple[InputFile, ...] = ()
    notices: tuple[Notice, ...] = ()  # what was repaired when the inputs were read
    opening: tuple[str, ...] = ()  # the command-line words for the options that the inputs were opened with
    differs_from_inputs: bool = False  # tags, rows or tree have changed, so the input files would not repeat a run
    curation: Curation = field(default_factory=Curation)
    analyses: Mapping[str, Any] = field(default_factory=dict)  # other jobs' results, by kind: see `analyses`
    stale: Mapping[str, str] = field(default_factory=dict)  # why some kind of result no longer holds

    @property
    def outcomes(self) -> Mapping[int, Outcome]:
        return self.extension.outcomes if self.extension else {}

    @property
    def contigs(self) -> tuple[Contig, ...]:
        return self.extension.contigs if self.extension else ()

    @property
    def column_order(self) -> np.ndarray:
        """Identifiers of all columns, left to right."""
        return self.extension.column_order if self.extension else self.reference.column_ids

    @cached_property
    def position_of_column(self) -> np.ndarray:
        """For each column identifier, its place in `column_order`."""
        return inverse(self.column_order)

    def placements(self) -> Iterator[Placement]:
        return (outcome for outcome in self.outcomes.values() if isinstance(outcome, Placement))
