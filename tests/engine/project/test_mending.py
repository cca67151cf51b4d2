"""Users' trees become rooted binary trees with lengths, and nothing that they said is lost."""

import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phylograft.engine.formats.newick import format_newick, parse_newick
from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.project.opening import open_files, open_reference
from phylograft.engine.project.outputs import write_placements
from phylograft.engine.simulation.evolve import Indels, evolve
from phylograft.engine.simulation.trees import random_tree
from tests.engine.formats.samples import ALIGNMENTS, refusal, told, written

UNROOTED = "(human:0.1,chimp:0.2,(mouse:0.3,shrew:0.9)95/100:0.2);"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("trees")


def opened(folder, tree, rows=ALIGNMENTS["fasta"], **options):
    return open_reference(*written(folder, rows, tree), OpenOptions(**options))


def sides(tree):
    """The leaves under each child of the root."""
    below = tree.children[tree.root]
    return {frozenset(tree.labels[leaf] for leaf in tree.leaves if tree.contains(child, leaf)) for child in below}


def distances(tree):
    leaves = sorted(tree.leaves.tolist(), key=tree.labels.__getitem__)
    return [tree.distance(a, b) for a, b in combinations(leaves, 2)]


def test_an_unrooted_tree_is_rooted_at_its_midpoint_and_the_user_is_told(folder):
    project = opened(folder, UNROOTED)
    tree = project.reference.tree
    assert frozenset(["shrew"]) in sides(tree)
    assert tree.depth.max() == pytest.approx(0.65)
    assert "midpoint. The root decides which gaps are insertions" in told(project)
    assert format_newick(project.reference.given_tree) == UNROOTED


@given(leaves=st.integers(4, 12), seed=st.integers(0, 999))
def test_midpoint_rooting_agrees_with_ete3(leaves, seed, folder):
    from ete3 import Tree

    tree = random_tree(leaves, 1.0, seed)
    theirs = Tree(
        format_newick(replace(tree, length=np.random.default_rng(seed).uniform(0.01, 1, len(tree)))), format=1
    )
    theirs.unroot()
    text = theirs.write(format=5, dist_formatter="%.12f")
    ours = open_files(written(folder, text)).reference.tree
    theirs.set_outgroup(theirs.get_midpoint_outgroup())
    assert sides(ours) == {frozenset(child.get_leaf_names()) for child in theirs.children}
    assert distances(ours) == pytest.approx(distances(parse_newick(text)))


@pytest.mark.parametrize(
    ("tree", "options", "side"),
    [
        (UNROOTED, {"outgroup": "Human"}, ["human"]),
        (UNROOTED, {"outgroup": "human, chimp"}, ["human", "chimp"]),
        (UNROOTED, {"root": "given"}, ["mouse", "shrew"]),
        ("(human:0.1,(chimp:0.2,(mouse:0.3,shrew:0.9):0.2):0.1);", {}, ["human"]),
        ("[&U] (human:0.1,(chimp:0.2,(mouse:0.3,shrew:0.9):0.2):0.1);", {}, ["shrew"]),
        ("(human:0.1,(chimp:0.2,(mouse:0.3,shrew:0.9):0.2):0.1);", {"root": "midpoint"}, ["shrew"]),
    ],
)
def test_where_the_root_goes(tree, options, side, folder):
    mended = opened(folder, tree, **options).reference.tree
    assert frozenset(side) in sides(mended)
    assert distances(mended) == pytest.approx(distances(parse_newick(tree)))


def test_outgroups_that_cannot_be(folder):
    assert "'shrw' (nearest: 'shrew')" in refusal(lambda: opened(folder, UNROOTED, outgroup="shrw"))
    assert "No branch of the tree" in refusal(lambda: opened(folder, UNROOTED, outgroup="human,mouse"))


@pytest.mark.parametrize(
    ("tree", "expected", "notice"),
    [
        ("((human:1,chimp:1,mouse:1):1,shrew:2);", "(((human:1,chimp:1):0,mouse:1):1,shrew:2):0;", "1 polytomy"),
        ("((((human:1):1,chimp:1):1,(mouse:1,shrew:1):1));", "((human:2,chimp:1):1,(mouse:1,shrew:1):1):0;", "2 nodes"),
        ("((human:-1,chimp:0):1,(mouse:1,shrew:1):1);", "((human:0,chimp:0):1,(mouse:1,shrew:1):1):0;", "1 negative"),
        (
            "((human:6e6,chimp:6e6):9,(mouse:70,shrew:70):9);",
            "((human:6000000,chimp:6000000):9,(mouse:70,shrew:70):9):0;",
            "years",
        ),
    ],
)
def test_shapes_and_lengths(tree, expected, notice, folder):
    project = opened(folder, tree)
    assert format_newick(project.reference.tree) == expected
    assert notice in told(project)


@pytest.fixture(scope="module")
def family():
    tree = random_tree(8, 0.3, 1)
    alignment = evolve(tree, None, 3000, Indels(0.0, 0.0), 1).reference().alignment
    return tree, "".join(f">{name}\n{alignment.row(row).decode()}\n" for row, name in enumerate(alignment.names))


def test_missing_lengths_are_fitted(family, folder):
    tree, rows = family
    project = opened(folder, format_newick(replace(tree, length=np.full(len(tree), np.nan))), rows)
    assert distances(project.reference.tree) == pytest.approx(distances(tree), rel=0.25, abs=0.01)
    assert "fitted" in told(project)


def test_the_lengths_that_were_given_stay_and_set_the_unit(family, folder):
    tree, rows = family
    longest = int(tree.leaves[np.argmax(tree.length[tree.leaves])])
    years = tree.length * 1000
    lacking = np.where(np.arange(len(tree)) == longest, np.nan, years)
    lengths = opened(folder, format_newick(replace(tree, length=lacking)), rows).reference.tree.length
    assert np.delete(lengths, longest).tolist() == np.delete(years, longest).tolist()
    assert lengths[longest] == pytest.approx(years[longest], rel=0.25)


def test_ensembls_length_for_unknown_is_fitted(family, folder):
    tree, rows = family
    project = opened(folder, format_newick(replace(tree, length=np.append(100_000, tree.length[1:]))), rows)
    assert project.reference.tree.length == pytest.approx(tree.length, abs=0.03)
    assert project.reference.given_tree.length[0] == 100_000


def test_with_no_tree_one_is_built(family, folder):
    tree, rows = family
    project = open_reference(*written(folder, rows))
    assert distances(project.reference.tree) == pytest.approx(distances(tree), rel=0.25, abs=0.02)
    assert "No tree was given, so one was built" in told(project)


def test_tags_outlive_rooting_and_passed_over_nodes(folder):
    text = "((human:1):1[&&NHX:TID=man],chimp:1,(mouse:1,shrew:9):1[:TID=small]);"
    reference = opened(folder, text, outgroup="chimp").reference
    tree = reference.tree
    counts = {tag.name: [tree.leaf_count[tree.index_of[node]] for node in tag.nodes] for tag in reference.tags}
    assert counts == {"man": [1], "small": [2]}


def test_jplace_carries_the_tree_as_it_was_given(folder):
    write_placements(opened(folder, UNROOTED), folder / "out.jplace")
    numbered = "(human:0.1{0},chimp:0.2{1},(mouse:0.3{2},shrew:0.9{3})95/100:0.2{4}){5};"
    assert json.loads((folder / "out.jplace").read_text())["tree"] == numbered


def test_a_ladder_20000_deep_is_matched_pruned_and_rooted(folder):
    text = "(" * 20_000 + "t0:1" + "".join(f",t{leaf}:1):1" for leaf in range(1, 20_001)) + ";"
    rows = "".join(f">T{leaf}\nACGT\n" for leaf in range(1, 20_001))
    tree = opened(folder, text, rows, prune=True, root="midpoint").reference.tree
    assert len(tree.leaves) == 20_000
    assert tree.depth.max() == pytest.approx(10_001, abs=1)
