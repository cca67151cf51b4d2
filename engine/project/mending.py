"""Makes the user's tree into the rooted binary tree, with usable lengths, that the models need."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from phylograft.engine.core import tree_edits
from phylograft.engine.core.reference import Tag
from phylograft.engine.core.tree import Tree
from phylograft.engine.core.wording import counted, listed, quoted
from phylograft.engine.formats.contents import GivenTree, Sequences
from phylograft.engine.formats.names import match_names, mismatch_error
from phylograft.engine.formats.nhx import tags_in
from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.formats.source import Source

_LONGEST_IN_SUBSTITUTIONS = 2.0  # for the median branch
_STANDS_FOR_UNKNOWN = 10_000  # in a tree of substitutions; one such branch would wreck the fit of the others
_WHY_THE_ROOT_MATTERS = "The root decides which gaps are insertions and which deletions"


def mend_tree(
    source: Source, given: GivenTree, pruned: list[int], options: OpenOptions, fit: Callable[[Tree], Tree] | None
) -> Tree:
    """PRUNED are leaves to remove. FIT gives a binary tree lengths; without it, a missing length becomes 1."""
    tree = given.tree
    top = tree.root
    while len(tree.children[top]) == 1:
        top = tree.children[top][0]
    is_unrooted = len(tree.children[top]) > 2 if given.rooted is None else not given.rooted
    _note_shape(source, tree, top if is_unrooted else -1)
    tree = _without_bad_lengths(source, tree)
    if pruned or not tree.is_binary:
        tree = tree_edits.prune(tree, pruned)
    if is_unrooted and len(tree.children[tree.root]) > 2:  # a root of its own, which may be moved without losing a node
        tree = tree_edits.reroot(tree, tree.children[tree.root][-1], 0.0)
    tree = tree_edits.make_binary(tree)
    tree = _with_all_lengths(source, tree, fit)

    if options.outgroup:
        return _root_on_outgroup(source, tree, options.outgroup)
    if options.root == "midpoint" or (is_unrooted and options.root == "auto"):
        why = "The tree is unrooted, so it was" if is_unrooted else "As asked, the tree was"
        source.note_decision(f"{why} rooted at its midpoint. {_WHY_THE_ROOT_MATTERS}; to choose it, name an outgroup.")
        return tree_edits.midpoint(tree)
    if is_unrooted:
        source.note_decision(
            f"The tree is unrooted, and was rooted at its outermost brackets. {_WHY_THE_ROOT_MATTERS}."
        )
    return tree


def only_rerooted(source: Source, tree: Tree, options: OpenOptions) -> Tree:
    """Rooted as OPTIONS ask, if they do, and otherwise as it was: with its polytomies, and the lengths it lacks."""
    if options.outgroup:
        return _root_on_outgroup(source, tree, options.outgroup)
    if options.root != "midpoint":
        return tree
    if np.isnan(tree.length[:-1]).any():
        raise source.error("This tree lacks branch lengths, so it has no midpoint.", "Root it with --outgroup.")
    source.note_decision("As asked, the tree was rooted at its midpoint.")
    return tree_edits.midpoint(tree)


def _note_shape(source: Source, tree: Tree, unrooted_top: int) -> None:
    sizes = [len(below) - (node == unrooted_top and len(below) == 3) for node, below in enumerate(tree.children)]
    if single := sizes.count(1):
        source.note(f"Passed over {counted(single, 'node')} with a single child.")
    if many := sum(size > 2 for size in sizes):
        source.note(f"Split {counted(many, 'polytomy', 'polytomies')} into forks, by branches of length 0.")


def _without_bad_lengths(source: Source, tree: Tree) -> Tree:
    length = tree.length.copy()
    branches = length[:-1]
    if negative := int((branches < 0).sum()):
        source.note(f"Set {counted(negative, 'negative branch length')} to 0.")
    np.clip(length, 0, 1e30, out=length)  # sums of lengths must stay finite, in single precision too
    length[-1] = np.nan_to_num(length[-1])
    positive = branches[branches > 0]
    if not len(positive):
        branches[:] = np.nan
    elif (median := float(np.median(positive))) > _LONGEST_IN_SUBSTITUTIONS:
        source.note(
            f"The branch lengths (median {median:g}) are not substitutions per site; they may be years. They are kept, "
            "and their scale is fitted to the alignment."
        )
    elif saturated := int((branches >= _STANDS_FOR_UNKNOWN).sum()):
        how_many = counted(saturated, "branch length")
        source.note(f"Took {how_many} of {_STANDS_FOR_UNKNOWN:,} or more as missing: Ensembl writes that for unknown.")
        branches[branches >= _STANDS_FOR_UNKNOWN] = np.nan
    return replace(tree, length=length)


def _with_all_lengths(source: Source, tree: Tree, fit: Callable[[Tree], Tree] | None) -> Tree:
    missing = np.isnan(tree.length)
    if not missing.any():
        return tree
    if np.any(tree.length[:-1] > 0):
        lack = f"{counted(int(missing.sum()), 'branch has', 'branches have')} no length"
    else:
        lack = "The tree has no branch lengths (or they are all 0)"
    if fit is None:
        source.note(f"{lack}; with no alignment to fit them to, they are drawn as 1.")
        return replace(tree, length=np.where(missing, 1.0, tree.length))
    source.note_decision(f"{lack}; the missing lengths were fitted to the alignment.")
    fitted = fit(tree).length
    known = np.append(tree.length[:-1] > 0, False)
    unit = tree.length[known].sum() / max(fitted[known].sum(), 1e-9) if known.any() else 1.0  # the user's own
    return replace(tree, length=np.where(missing, fitted * unit, tree.length))


def _root_on_outgroup(source: Source, tree: Tree, outgroup: str) -> Tree:
    labels = [tree.labels[leaf] for leaf in tree.leaves]
    names = [outgroup] if outgroup in labels else list(dict.fromkeys(filter(None, map(str.strip, outgroup.split(",")))))
    found = match_names(names, Sequences(labels, [])).row_of_leaf
    if -1 in found or not names:
        unknown = mismatch_error(names, labels, found, source.path).leaves
        entries = [quoted(name) + (f" (nearest: {listed(near)})" if near else "") for name, near in unknown]
        problem = f"The tree has no leaf for the outgroup's {', '.join(entries) or quoted(outgroup)}."
        raise source.error(problem, "Name leaves that have a row, separated by commas.")
    node = tree_edits.outgroup_branch(tree, tree.leaves[found].tolist())
    if node is None:
        problem = f"No branch of the tree has the outgroup ({listed(names)}) on one side and all else on the other."
        raise source.error(problem, "Name a single leaf, or all the leaves of one clade.")
    source.note_decision(f"Rooted the tree on the outgroup {listed(names)}.")
    if tree.parent[node] != tree.root or len(tree.children[tree.root]) > 2:
        return tree_edits.reroot(tree, node)
    both = float(tree.length[list(tree.children[tree.root])].sum())
    if tree.length[list(tree.children[tree.root])].min() > 0:  # the root is there already
        return tree
    return replace(tree, length=np.where(tree.parent == tree.root, both / 2, tree.length))


def surviving_tags(source: Source, given: Tree, tree: Tree) -> tuple[Tag, ...]:
    """The given tree's tags. One on a node that was passed over moves down to the node that took its place."""
    kept = np.flatnonzero(np.isin(given.ids, tree.ids))
    tags = []
    for tag in tags_in(given):
        nodes = set()
        for node in given.index_of[list(tag.nodes)].tolist():
            heir = int(np.searchsorted(kept, node, "right")) - 1  # in post-order, the top of what is left of its clade
            if heir >= 0 and given.contains(node, int(kept[heir])):
                nodes.add(int(given.ids[kept[heir]]))
        if nodes:
            tags.append(replace(tag, nodes=frozenset(nodes)))
        else:
            source.note(f"The tag {quoted(tag.name)} was only on nodes that were pruned.")
    return tuple(tags)
