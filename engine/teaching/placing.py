"""A case's read, placed by the engine of `extend`."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from phylograft.engine.core.alphabet import GAP
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.placement import Placement
from phylograft.engine.core.query import Query
from phylograft.engine.core.runs import NO_COLUMN, columns_from_runs
from phylograft.engine.teaching.calling import Call, call
from phylograft.engine.teaching.case import Case

if TYPE_CHECKING:
    from phylograft.engine.extension.placing import Placer


@dataclass(frozen=True, eq=False)
class Placed:
    call: Call  # the reference
    weights: np.ndarray  # [node]; all 0 if the read was rejected
    entropy: float
    row: np.ndarray  # uint8 [column]: the read's letters, or GAP
    rejection: str = ""

    @property
    def best(self) -> int:
        return int(self.weights.argmax())

    def sentence(self) -> str:
        if self.rejection:
            return f"The read is rejected: {self.rejection}"
        where = self.call.case.describe(self.best)
        return f"Best branch: {where}, weight {self.weights.max():.2f}; entropy {self.entropy:.2f} bits"


@lru_cache(maxsize=4)
def place(case: Case) -> Placed:
    if not case.read:
        raise PhylograftError("There is no read to place.", remedy="Add `read source:` and `read:` lines.")
    aligned, placer = _prepared(_Family(case))
    letters, tree = case.read.letters.encode(), case.tree
    weights, row = np.zeros(len(tree)), np.full(aligned.width, GAP, np.uint8)
    outcome = placer.place([Query(0, "read", letters)])[0]
    aligned = replace(aligned, case=case)
    if not isinstance(outcome, Placement):
        return Placed(aligned, weights, 0.0, row, outcome.reason)
    for candidate in outcome.candidates:
        weights[placer.index.reference.tree.index_of[candidate.node]] += candidate.weight
    columns = columns_from_runs(outcome.row.runs, len(letters))
    row[columns[columns != NO_COLUMN]] = np.frombuffer(letters, np.uint8)[columns != NO_COLUMN]
    return Placed(aligned, weights, outcome.entropy, row)


class _Family:
    """A case, compared without its read, so that moving the read does not build the ancestors again."""

    def __init__(self, case: Case) -> None:
        self.case = case
        rates = case.indel_rate, case.gap_extension, case.skip_weight
        self._key = *case.sequences.items(), case.tree.parent.tobytes(), case.tree.length.tobytes(), *rates

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Family) and self._key == other._key


@lru_cache(maxsize=4)
def _prepared(family: _Family) -> tuple[Call, "Placer"]:
    from phylograft.engine.extension.job import make_placer
    from phylograft.engine.extension.settings import ExtendSettings

    aligned = call(family.case)
    return aligned, make_placer(aligned.reference, ExtendSettings(strands="forward", threads=1))
