"""Errors that the user can settle by a choice. Each carries what a dialog needs, and the settings that settle it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.wording import counted, listed, quoted

_MOST_LISTED = 200


class Offer(NamedTuple):
    label: str  # for a button, or a line in a list
    changes: Mapping[str, Any]  # open again with `dataclasses.replace(options, **changes)`


class ChoiceNeeded(PhylograftError):
    title: str  # for the dialog
    summary: str  # the problem in a sentence or two, without lists or flags
    offers: tuple[Offer, ...]


class SeveralFound(ChoiceNeeded):
    """A file holds several trees or alignments; there is one offer for each."""

    def __init__(self, kind: str, titles: Sequence[str], file: str) -> None:
        self.kind = kind  # "tree" or "alignment"
        self.title = f"Pick one {kind}"
        self.summary = f"This file holds {counted(len(titles), kind)}."
        self.offers = tuple(Offer(f"{n}. {title}", {f"pick_{kind}": n}) for n, title in enumerate(titles, 1))
        lines = _lines([offer.label for offer in self.offers], 20)
        super().__init__(self.summary + lines, file=file, remedy=f"Choose one with --pick-{kind} NUMBER.")


class UnequalRows(ChoiceNeeded):
    """Sequences that were given as an alignment are not aligned."""

    def __init__(self, names: Sequence[str], lengths: Sequence[int], file: str) -> None:
        self.usual_length, usual = Counter(lengths).most_common(1)[0]
        self.rows = tuple((name, length) for name, length in zip(names, lengths) if length != self.usual_length)
        self.title = "These sequences are not aligned"
        model = quoted(names[lengths.index(self.usual_length)])
        like = f"{model} and {counted(usual - 1, 'other row')} have" if usual > 1 else f"{model} has"
        name, length = self.rows[0]
        self.summary = f"Row {quoted(name)} has {counted(length, 'column')}, but {like} {self.usual_length:,}."
        if others := [name for name, _ in self.rows[1:]]:
            self.summary += f" Also of another length: {listed(others)}."
        if len(self.rows) > 2 * usual:
            self.summary += " If these are queries, open them together with a reference."
        self.offers = (Offer("Align them", {"align_rows": True}),)
        remedy = "Mend the file if it was cut short, or have the sequences aligned with --align-rows."
        super().__init__(self.summary, file=file, remedy=remedy)


class OnlyReads(ChoiceNeeded):
    """Reads were given as the alignment. They may all have one length, but that does not make them aligned."""

    def __init__(self, count: int, file: str) -> None:
        self.title = "These are reads"
        self.summary = (
            f"This file holds {counted(count, 'read')}, not an alignment. Add them to a reference as queries."
        )
        self.offers = (Offer("Align them", {"align_rows": True}),)
        remedy = "Or have them aligned to each other with --align-rows."
        super().__init__(self.summary, file=file, remedy=remedy)


class Unmatched(NamedTuple):
    name: str
    nearest: tuple[str, ...]  # the most similar names on the other side, best first


class NameMismatch(ChoiceNeeded):
    """The tree and the alignment do not name the same sequences. If they share none, nothing is offered."""

    def __init__(self, leaves: Sequence[Unmatched], rows: Sequence[Unmatched], matched: int, file: str) -> None:
        self.leaves, self.rows, self.matched = tuple(leaves), tuple(rows), matched
        self.title = "The tree and the alignment differ"
        faults, cures, lines = [], [], []
        if leaves:
            faults.append(f"{counted(len(leaves), 'leaf has', 'leaves have')} no row")
            cures.append(f"prune {counted(len(leaves), 'leaf', 'leaves')}")
        if rows:
            faults.append(f"{counted(len(rows), 'row has', 'rows have')} no leaf")
            cures.append(f"set {counted(len(rows), 'row')} aside")
        for side, entries in (("leaf", leaves), ("row", rows)):
            for name, nearest in entries:
                lines.append(f"{side} {quoted(name)}" + (f" (nearest: {listed(nearest)})" if nearest else ""))
        self.summary = f"The tree and the alignment share {counted(matched, 'name')}, but {' and '.join(faults)}."
        cure = " and ".join(cures)
        self.offers = (Offer(cure.capitalize(), {"prune": True}),) if matched else ()
        remedy = f"Correct the names, or use --prune to {cure}." if matched else "Check that the files belong together."
        super().__init__(self.summary + _lines(lines, _MOST_LISTED if matched else 10), file=file, remedy=remedy)


def _lines(lines: Sequence[str], most: int) -> str:
    shown = [*lines[:most], f"and {len(lines) - most:,} more"] if len(lines) > most else lines
    return "".join(f"\n  {line}" for line in shown) + "\n"
