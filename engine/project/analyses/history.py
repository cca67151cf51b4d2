"""A history in the project file. It has its own copy of the tree and the leaves, so it outlives edits to them."""

import io
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import msgspec
import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured, unstructured_to_structured

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import ALPHABETS
from phylograft.engine.core.errors import Notice
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.tree import Tree
from phylograft.engine.history.result import EVENT, JUMP, KIND_NAMES, TALLY, History, Segment
from phylograft.engine.history.settings import HistorySettings
from phylograft.engine.history.statistics import summary
from phylograft.engine.history.transducer import IndelRates
from phylograft.engine.models.substitution import SubstitutionModel
from phylograft.engine.project.members import to_json
from phylograft.engine.project.state import Project

__all__ = ["from_members", "summary", "to_members"]

_TABLES = {"events": EVENT, "jumps": JUMP, "tally": TALLY}
_ZERO = ord("0")


@dataclass(frozen=True)
class _Saved:
    parent: list[int]
    length: list[float]
    labels: tuple[str, ...]
    ids: list[int]
    row_of_node: list[int]
    names: tuple[str, ...]
    alphabet: str
    model: str
    exchange: list[list[float]]
    frequencies: list[float]
    shape: float | None
    scale: float
    rates: IndelRates
    log_likelihood: float
    settings: dict[str, Any]
    notices: tuple[Notice, ...]
    segments: tuple[Segment, ...]


def to_members(history: History) -> dict[str, bytes]:
    reference, tree, model = history.reference, history.tree, history.model
    saved = _Saved(
        tree.parent.tolist(),
        np.nan_to_num(tree.length).tolist(),
        tree.labels,
        tree.ids.tolist(),
        reference.row_of_node.tolist(),
        reference.alignment.names,
        reference.alignment.alphabet.name,
        model.name,
        model.exchange.tolist(),
        model.frequencies.tolist(),
        model.shape,
        history.scale,
        history.rates,
        history.log_likelihood,
        asdict(history.settings),
        history.notices,
        history.segments,
    )
    ancestors = ~tree.is_leaf
    return {
        "history.json": to_json(saved),
        "letters.txt": _lines(history.letters),
        "unread.txt": _lines(history.unread.view(np.uint8) + np.uint8(_ZERO)),
        "confidence.txt": _hexadecimal(history.confidence[ancestors]),
        "presence.txt": _hexadecimal(history.presence[ancestors]),
        **{f"{name}.txt": _table_text(getattr(history, name)) for name in _TABLES},
    }


def from_members(members: Mapping[str, bytes], project: Project) -> History:
    saved = msgspec.json.decode(members["history.json"], type=_Saved)
    nodes = len(saved.parent)
    tree = Tree.from_parents(saved.parent, saved.length, saved.labels, ids=saved.ids)
    if not tree.is_binary or tree.parent.tolist() != saved.parent:
        raise ValueError("the history's tree is not binary, or not in order")
    letters, unread = _rows(members["letters.txt"], nodes), _rows(members["unread.txt"], nodes) != _ZERO
    rows = np.array(saved.row_of_node, np.int32)
    if unread.shape != letters.shape or sorted(rows[tree.leaves].tolist()) != list(range(len(saved.names))):
        raise ValueError("the history's rows do not fit its tree")
    alphabet = ALPHABETS[saved.alphabet]
    leaves = Alignment(saved.names, letters[tree.leaves[np.argsort(rows[tree.leaves])]], alphabet)
    reference = Reference(leaves, tree, rows, np.arange(leaves.width))
    if _is_same(reference, project.reference):
        reference = project.reference
    elif "history" not in project.stale:
        raise ValueError("the history is not that of the reference")

    percents = []
    for name in ("confidence", "presence"):
        table = History.certain(letters, unread)
        table[~tree.is_leaf] = np.frombuffer(bytes.fromhex(members[f"{name}.txt"].decode()), np.uint8).reshape(
            nodes // 2, leaves.width
        )
        percents.append(table)
    events, jumps, tally = (_read_table(members[f"{name}.txt"], kind) for name, kind in _TABLES.items())
    model = SubstitutionModel(saved.model, np.array(saved.exchange), np.array(saved.frequencies), saved.shape)
    settings = HistorySettings.from_saved(saved.settings)
    fitted = model, saved.scale, saved.rates, saved.log_likelihood
    history = History(
        reference,
        letters,
        percents[0],
        percents[1],
        unread,
        events,
        jumps,
        tally,
        *fitted,
        settings,
        saved.notices,
        saved.segments,
    )
    _check(history)
    return history


def _is_same(saved: Reference, current: Reference) -> bool:
    return (
        np.array_equal(saved.tree.parent, current.tree.parent)
        and np.array_equal(saved.row_of_node, current.row_of_node)
        and np.array_equal(saved.alignment.letters, current.alignment.letters)
    )


def _check(history: History) -> None:
    nodes, size = len(history.tree), history.reference.alignment.alphabet.size
    rivals = history.events["rivals"].reshape(-1, 5)
    rivals = rivals[rivals[:, 0] >= 0]
    spans = [(table["first"], table["last"], table["node"]) for table in (history.events, history.jumps)]
    for first, last, node in (*spans, (rivals[:, 0], rivals[:, 1], rivals[:, 2])):
        if not ((first >= 0) & (first <= last) & (last < history.width) & (node >= 0) & (node < nodes)).all():
            raise ValueError("an event of the history lies outside it")
    kinds = np.append(history.events["kind"], rivals[:, 3])
    if not np.isin(kinds, list(KIND_NAMES)).all() or len(history.tally) != nodes:
        raise ValueError("the history's events are damaged")
    if history.model.exchange.shape != (size, size) or history.model.frequencies.shape != (size,):
        raise ValueError("the history's model is not one of its alphabet")


def _lines(rows: np.ndarray) -> bytes:
    return b"".join(row.tobytes() + b"\n" for row in rows)


def _rows(text: bytes, count: int) -> np.ndarray:
    return np.frombuffer(text, np.uint8).reshape(count, -1)[:, :-1]


def _hexadecimal(rows: np.ndarray) -> bytes:
    return b"".join(row.tobytes().hex().encode() + b"\n" for row in rows)


def _table_text(table: np.ndarray) -> bytes:
    text = io.BytesIO()
    np.savetxt(text, structured_to_unstructured(table, np.float64), "%.12g", "\t")
    return text.getvalue()


def _read_table(text: bytes, kind: np.dtype) -> np.ndarray:
    if not text.strip():
        return np.empty(0, kind)
    values = np.loadtxt(io.BytesIO(text), ndmin=2)
    if not (np.abs(values) < 2**31).all():
        raise ValueError("a number in the history is out of range")
    return unstructured_to_structured(values, kind)
