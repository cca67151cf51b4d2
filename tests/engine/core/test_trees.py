import numpy as np
import pytest

from phylograft.engine.core.tree_edits import midpoint, prune, reroot
from phylograft.engine.formats.newick import parse_newick
from phylograft.engine.simulation.trees import random_tree


def distances(tree):
    leaves = sorted(tree.leaves.tolist(), key=tree.labels.__getitem__)
    return [tree.distance(a, b) for a in leaves for b in leaves]


@pytest.mark.parametrize("seed", range(4))
def test_rerooting_keeps_every_distance_and_the_midpoint_is_ete3s(seed):
    tree = random_tree(15, seed=seed, unevenness=5)
    moved = reroot(tree, 2 + seed)
    assert distances(moved) == pytest.approx(distances(tree))
    theirs, ours = tree.to_ete3(), midpoint(moved)
    sides = [set(child.get_leaf_names()) for child in ours.to_ete3().children]
    assert set(theirs.get_midpoint_outgroup().get_leaf_names()) in sides
    assert ours.depth.max() == pytest.approx(np.max(distances(tree)) / 2)


def test_pruning_agrees_with_ete3():
    tree = random_tree(15, seed=1)
    ours, theirs = prune(tree, tree.leaves[::3].tolist()).to_ete3(), tree.to_ete3()
    kept = ours.get_leaf_names()
    theirs.prune(kept, preserve_branch_length=True)
    assert len(kept) == 10 and ours.robinson_foulds(theirs)[0] == 0
    assert [ours.get_distance(kept[0], name) for name in kept[1:]] == pytest.approx(
        [theirs.get_distance(kept[0], name) for name in kept[1:]]
    )


def test_an_ete3_copy_has_the_tags():
    copy = parse_newick("((a:1,b:2)ab:3[&&NHX:TID=x],c:4);").to_ete3()
    assert ((copy & "ab").TID, (copy & "b").dist) == ("x", 2)
