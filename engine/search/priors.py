"""The prior over branches: by their lengths, or as the user gives it."""

import math
import re
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.tree import Tree
from phylograft.engine.core.wording import listed, quoted
from phylograft.engine.formats.source import load_source
from phylograft.engine.kernels.weighing import FORBIDDEN

_ENTRY = re.compile(r"\"?(.+?)\"?\s*[=\t,; ]\s*\"?([^\s=,;\"]+|\d+,\d+)\"?[\s,;]*")
_SHAPE = "Write a branch and its weight, as in mouse=5; mouse+rat is the branch above their common ancestor."


def log_prior(tree: Tree, given: str = "") -> np.ndarray:
    """float32 [node]. GIVEN is the `prior` setting. The root has no branch, unless it is the whole tree."""
    lengths = np.maximum(tree.length, 1e-9)
    shares = _given_shares(tree, given) if given.strip() else lengths + 0.02 * lengths.mean()
    shares[-1] = len(tree) == 1
    if not shares.any():
        raise PhylograftError("The prior gives every branch the weight 0.", remedy="Give some branch a weight above 0.")
    shares /= shares.max()
    with np.errstate(divide="ignore"):
        return np.maximum(np.log(shares / shares.sum()), FORBIDDEN).astype(np.float32)


def prior_file(given: str) -> Path | None:
    """The file that the setting names, if it does not spell the weights out."""
    return Path(given) if given.strip() and "=" not in Path(given).name else None


def _given_shares(tree: Tree, given: str) -> np.ndarray:
    file = prior_file(given)
    entries = load_source(file).text.splitlines() if file else given.split(",")
    shares, others = np.full(len(tree), np.nan), 1.0
    for number, entry in enumerate(entries, 1):
        if not entry.strip(' \t,;"') or entry.lstrip().startswith("#"):
            continue
        where = {"file": str(file), "place": f"line {number}"} if file else {"place": "--prior"}
        found = _ENTRY.fullmatch(entry.strip())
        if file and number == 1 and found and found[2].isalpha() and found[1] not in tree.names:
            continue  # a header
        try:
            weight = float(found[2].replace(",", ".")) if found else math.nan
        except ValueError:
            weight = math.nan
        if not found or not 0 <= weight < math.inf:
            raise PhylograftError(f"{quoted(entry.strip(), 60)} has no weight of 0 or more.", remedy=_SHAPE, **where)
        if found[1] == "*":
            others = weight
        else:
            shares[_branch(tree, found[1].strip(), where)] = weight
    return np.nan_to_num(shares, nan=others)


def _branch(tree: Tree, name: str, where: dict[str, str]) -> int:
    parts = [name] if name in tree.names else [part.strip() for part in name.split("+")]
    for part in parts:
        if part not in tree.names:
            near = get_close_matches(part, tree.names, 3) or list(tree.names)
            raise PhylograftError(
                f"The tree has no node {quoted(part)}.", remedy=f"It has {listed(near, 10)}.", **where
            )
    node = tree.common_ancestor(*map(tree.names.index, parts))
    if node == tree.root and len(tree) > 1:
        raise PhylograftError(f"{quoted(name)} is the root, which has no branch.", remedy=_SHAPE, **where)
    return node
