"""The prior over branches: by their lengths, or as the user gives it."""

import math
import re
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from phylograft.engine.core.errors import Notice, PhylograftError
from phylograft.engine.core.tree import Tree
from phylograft.engine.core.wording import listed, quoted
from phylograft.engine.formats.contents import Sequences
from phylograft.engine.formats.names import match_names
from phylograft.engine.formats.source import load_source
from phylograft.engine.kernels.weighing import FORBIDDEN

_ENTRY = re.compile(r"\"?(.+?)\"?\s*[=\t,; ]\s*\"?([^\s=,;\"]+|\d+,\d+)\"?[\s,;]*")
_SHAPE = "Write a branch and its weight, as in mouse=5; mouse+rat is the branch above their common ancestor."


def log_prior(tree: Tree, given: str = "", notices: list[Notice] | None = None) -> np.ndarray:
    """float32 [node]. GIVEN is the `prior` setting. The root has no branch, unless it is the whole tree."""
    lengths = np.maximum(tree.length, 1e-9)
    shares = (
        _given_shares(tree, given, [] if notices is None else notices)
        if given.strip()
        else lengths + 0.02 * lengths.mean()
    )
    shares[-1] = len(tree) == 1
    if not shares.any():
        raise PhylograftError("The prior gives every branch the weight 0.", remedy="Give some branch a weight above 0.")
    shares /= shares.max()
    with np.errstate(divide="ignore"):
        return np.maximum(np.log(shares / shares.sum()), FORBIDDEN).astype(np.float32)


def _given_shares(tree: Tree, given: str, notices: list[Notice]) -> np.ndarray:
    source = None if "=" in Path(given).name else load_source(given)
    entries = source.text.splitlines() if source else given.split(",")
    weights: dict[int | None, float] = {}  # None for all the other branches
    for number, entry in enumerate(entries, 1):
        if not entry.strip(' \t,;"') or entry.lstrip().startswith("#"):
            continue
        where = {"file": given, "place": f"line {number}"} if source else {"place": "--prior"}
        found = _ENTRY.fullmatch(entry.strip())
        try:
            weight = float(found[2].replace(",", ".")) if found else math.nan
        except ValueError:
            weight = math.nan
        if found and 0 <= weight < math.inf:
            weights[None if found[1] == "*" else _branch(tree, found[1].strip(), where)] = weight
        elif source and not weights and not set(re.split(r"[\s,;=\"]+", entry)) & {*tree.names, "*"}:
            source.note_title(entry)
        else:
            raise PhylograftError(f"{quoted(entry.strip(), 60)} has no weight of 0 or more.", remedy=_SHAPE, **where)
    if not weights:
        raise PhylograftError("The prior names no branch.", file=given if source else "", remedy=_SHAPE)
    notices += source.notices if source else ()
    return np.array([weights.get(node, weights.get(None, 1.0)) for node in range(len(tree))])


def _branch(tree: Tree, name: str, where: dict[str, str]) -> int:
    parts = [name] if name in tree.names else [part.strip() for part in name.split("+")]
    nodes = match_names(parts, Sequences(list(tree.names), [])).row_of_leaf
    if -1 in nodes:
        part = parts[nodes.index(-1)]
        near = get_close_matches(part, tree.names, 3) or list(tree.names)
        raise PhylograftError(f"The tree has no node {quoted(part)}.", remedy=f"It has {listed(near, 10)}.", **where)
    node = tree.common_ancestor(*nodes)
    if node == tree.root and len(tree) > 1:
        raise PhylograftError(f"{quoted(name)} is the root, which has no branch.", remedy=_SHAPE, **where)
    return node
