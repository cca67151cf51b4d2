"""Which placed queries need a person, why, and in what order."""

from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.placement import CHIMERA, FRAMESHIFT, STOP, WEAK, Placement
from phylograft.engine.core.runs import NO_COLUMN
from phylograft.engine.project.amending import changed_keys
from phylograft.engine.project.columns import row_columns
from phylograft.engine.project.curation import ACCEPTED, FLAGGED, REJECTED
from phylograft.engine.project.evidence import FLAGS, Evidence
from phylograft.engine.project.state import Project

WAITING = "to review"  # it raises a concern, or a run disagrees with its decision
PASSED = "no concern"  # and nobody has decided on it
STATUSES = (WAITING, FLAGGED, ACCEPTED, REJECTED, PASSED)
_CODE = {status: index for index, status in enumerate(STATUSES)}

# The kinds of concern, gravest first.
CONCERNS = {
    "conflict": "Conflict with a rerun",
    CHIMERA: "Possible chimera",
    FRAMESHIFT: "Frameshift",
    STOP: "Stop codon",
    WEAK: "Weak match",
    "outweighed": "Another branch is likelier",
    "insertion": "Long private insertion",
    "identity": "Low identity",
    "confidence": "Low confidence",
    "pendant": "Long pendant branch",
    "entropy": "High entropy",
}
LOW_CONFIDENCE = 0.8
_FLAG_REASONS = {
    CHIMERA: "Its halves belong to distant branches.",
    FRAMESHIFT: "Its reading frame shifts.",
    STOP: "It has a stop codon inside it.",
    WEAK: "It is probably related to the reference, but not beyond doubt.",
}
_FLAG_URGENCY = {CHIMERA: 8.0, FRAMESHIFT: 6.0, STOP: 6.0, WEAK: 5.0}
_WINDOW = 10  # residues in the stretch that is shown for low confidence


class Concern(NamedTuple):
    kind: str  # a key of CONCERNS
    reason: str
    columns: tuple[int, int] | None  # identifiers of the first and the last column of the evidence


class Review:
    """Arrays follow `evidence`, which is slow to gather and holds for as long as the project's extension does."""

    def __init__(self, project: Project, evidence: Evidence | None = None, earlier: "Review | None" = None) -> None:
        """What still holds of an EARLIER review is not worked out again."""
        self.project = project
        self.evidence = Evidence.of(project) if evidence is None else evidence
        if earlier and earlier.evidence is self.evidence and earlier.project.reference.tree is project.reference.tree:
            self._take_over(earlier)
        nucleotides, tree = project.reference.alignment.alphabet.is_nucleotide, project.reference.tree
        self.low_identity = 0.7 if nucleotides else 0.4
        self.long_insertion = 12 if nucleotides else 5
        self.long_pendant = 2 * float(np.quantile(tree.length[:-1], 0.95)) if len(tree) > 1 else 0.0

    def _take_over(self, earlier: "Review") -> None:
        old, new = earlier.project.curation, self.project.curation
        names = []
        if (old.conflicts, old.moved, old.entropy_threshold) == (new.conflicts, new.moved, new.entropy_threshold):
            names += ["urgencies", "urgency", "_by_urgency"]
        if old.decisions is new.decisions:
            names += ["_verdicts", "statuses", "_counts"] if names else ["_verdicts"]
        elif "_verdicts" in vars(earlier) and len(changed := changed_keys(old.decisions, new.decisions)) < 1000:
            verdicts = np.append(earlier._verdicts, -1)
            codes = [_CODE[new.decisions[query].verdict] if query in new.decisions else -1 for query in changed]
            verdicts[self.evidence.entries_of(list(changed))] = codes
            self._verdicts = verdicts[:-1]
        vars(self).update({name: vars(earlier)[name] for name in names if name in vars(earlier)})

    @cached_property
    def urgencies(self) -> dict[str, np.ndarray]:
        """By kind of concern: 0 where it is not raised, and more the worse it is."""
        found, curation = self.evidence, self.project.curation

        def where(raised: np.ndarray, least: float, excess: np.ndarray | float = 0.0) -> np.ndarray:
            return np.where(raised, least + np.clip(excess, 0, 2), 0.0)

        pendant, spread = (length / (self.long_pendant or np.inf) for length in (found.pendant, found.spread))
        return {
            "conflict": where(np.isin(found.query, list(curation.conflicts)), 100),
            **{flag: where(found.flags >> bit & 1, _FLAG_URGENCY[flag]) for bit, flag in enumerate(FLAGS)},
            "outweighed": where((found.outweighed > 0.5) & ~np.isin(found.query, list(curation.moved)), 3),
            "insertion": where(found.insertion >= self.long_insertion, 2, found.insertion / self.long_insertion / 2),
            "identity": where(found.identity < self.low_identity, 2, 10 * (self.low_identity - found.identity)),
            "confidence": where(found.confidence < LOW_CONFIDENCE, 2, 5 * (LOW_CONFIDENCE - found.confidence)),
            "pendant": where(pendant > 1, 1.5, pendant - 1),
            "entropy": where(found.entropy > curation.entropy_threshold, 0.5, found.entropy / 8 + 2 * spread),
        }

    @cached_property
    def urgency(self) -> np.ndarray:
        return np.sum(list(self.urgencies.values()), axis=0)

    @cached_property
    def _by_urgency(self) -> np.ndarray:
        return np.argsort(-self.urgency, kind="stable")

    @cached_property
    def _verdicts(self) -> np.ndarray:
        """Indices into STATUSES; -1 where nobody has decided."""
        decisions, found = self.project.curation.decisions, np.full(len(self.evidence) + 1, -1)
        entries = self.evidence.entries_of(np.fromiter(decisions, np.int64, len(decisions)))
        codes = map(_CODE.__getitem__, map(attrgetter("verdict"), decisions.values()))
        found[entries] = np.frombuffer(bytes(codes), np.uint8)
        return found[:-1]

    @cached_property
    def statuses(self) -> np.ndarray:
        """Indices into STATUSES."""
        undecided = np.where(self.urgency > 0, _CODE[WAITING], _CODE[PASSED])
        return np.where((self._verdicts < 0) | (self.urgencies["conflict"] > 0), undecided, self._verdicts)

    @cached_property
    def _counts(self) -> list[int]:
        return np.bincount(self.statuses, minlength=len(STATUSES)).tolist()

    def counts(self) -> dict[str, int]:
        return dict(zip(STATUSES, self._counts))

    def queue(
        self, statuses: tuple[str, ...] = (WAITING, FLAGGED), concern: str = "", only: bool = False
    ) -> np.ndarray:
        """Query identifiers, the most urgent first; by default, all that are still open. With CONCERN, those that
        raise it, and with ONLY no other."""
        chosen = np.isin(STATUSES, statuses)[self.statuses]
        if concern:
            chosen &= self.urgencies[concern] > 0
        if concern and only:
            chosen &= self.urgencies[concern] == self.urgency
        return self.evidence.query[self._by_urgency[chosen[self._by_urgency]]]

    def entry_of(self, query: int) -> int:
        return self.evidence.entry_of(query)

    def status_of(self, query: int) -> str:
        """ "" for a query that is not placed."""
        entry = self.entry_of(query)
        return STATUSES[self.statuses[entry]] if entry >= 0 else ""

    def kinds_of(self, query: int) -> list[str]:
        entry = self.entry_of(query)
        return [kind for kind in CONCERNS if entry >= 0 and self.urgencies[kind][entry] > 0]

    def reasons_of(self, query: int) -> list[str]:
        return [self._reason(kind, query) for kind in self.kinds_of(query)]

    def brief_reasons_of(self, query: int) -> str:
        """For one line of a table."""
        found, entry = self.evidence, self.entry_of(query)
        brief = {
            "insertion": f"private insertion of {found.insertion[entry]:,}",
            "identity": f"identity {found.identity[entry]:.0%}",
            "confidence": f"confidence {found.confidence[entry]:.2f}",
            "pendant": f"pendant branch {found.pendant[entry]:.2g}",
            "entropy": f"entropy {found.entropy[entry]:.2f}, spread {found.spread[entry]:.2g}",
        }
        return ", ".join(brief.get(kind) or CONCERNS[kind].lower() for kind in self.kinds_of(query))

    def concerns_of(self, query: int) -> list[Concern]:
        return [Concern(kind, self._reason(kind, query), self._columns(kind, query)) for kind in self.kinds_of(query)]

    def _reason(self, kind: str, query: int) -> str:
        found, entry, curation = self.evidence, self.entry_of(query), self.project.curation
        match kind:
            case "conflict":
                return curation.conflicts[query]
            case "outweighed":
                return "Since an edit, another branch is much likelier than the one it is on."
            case "insertion":
                return f"It has an insertion of {found.insertion[entry]:,} residues that no other row shares."
            case "identity":
                return f"Only {found.identity[entry]:.0%} of its residues match its target's."
            case "confidence":
                return f"Its alignment is unsure: the mean confidence is {found.confidence[entry]:.2f}."
            case "pendant":
                return f"Its pendant branch, {found.pendant[entry]:.3g}, is over twice as long as 95% of the tree's."
            case "entropy":
                bits, apart = found.entropy[entry], found.spread[entry]
                return f"Its branch is unsure: {bits:.2f} bits of entropy, between places about {apart:.2g} apart."
        return _FLAG_REASONS[kind]

    def _columns(self, kind: str, query: int) -> tuple[int, int] | None:
        placement, entry = self.project.outcomes.get(query), self.entry_of(query)
        if not isinstance(placement, Placement) or not placement.row.runs:
            return None
        columns = row_columns(placement.row.runs)
        aligned = np.flatnonzero(columns != NO_COLUMN)
        if kind == "insertion":
            start = self.evidence.insertion_start[entry]
            first, end = np.searchsorted(aligned, (start, start + self.evidence.insertion[entry]))
            near = aligned[first:end] if first < end else aligned[max(0, first - 1) : first + 1]
            aligned = near if len(near) else aligned
        elif kind == "confidence" and placement.row.confidence and len(aligned) > _WINDOW:
            sums = np.convolve(np.frombuffer(placement.row.confidence, np.uint8)[aligned], np.ones(_WINDOW), "valid")
            aligned = aligned[sums.argmin() :][:_WINDOW]
        return int(columns[aligned[0]]), int(columns[aligned[-1]])
