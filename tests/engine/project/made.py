"""Extended projects made from a simulation's answers, so that tests of the document need no kernel."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.placement import Candidate, Contig, Extension, Placement, Rejection, Row
from phylograft.engine.core.query import Query
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.runs import NO_COLUMN, Runs, runs_from_columns
from phylograft.engine.formats.newick import parse_newick
from phylograft.engine.project.outputs import write_extended, write_tagged_tree
from phylograft.engine.project.rows import aligned_letters, extended_alignment
from phylograft.engine.project.state import Project
from phylograft.engine.simulation.evolve import Indels, evolve
from phylograft.engine.simulation.reads import DECOY, cut_reads, hold_out
from phylograft.engine.simulation.trees import random_tree


@cache
def made_project(leaves=9, sites=60, reads=14, length=(20, 40), seed=0, indel_rate=0.08, candidates=3):
    """Reads of both strands, with shared insertions, flanks, a tie, decoys, and a contig."""
    rng = np.random.default_rng(seed)
    family = evolve(random_tree(leaves, 0.4, seed), None, sites, Indels(indel_rate, indel_rate), seed)
    held = hold_out(family, [f"t{number}" for number in range(2, leaves, max(3, leaves // 20))])
    reference, tree = held.reference, held.reference.tree

    keys, columns = [(column, 0, 0) for column in range(reference.alignment.width)], {}
    for number, (source, own) in enumerate(held.columns.items(), 1):
        columns[source], after = own.copy(), np.maximum.accumulate(own)
        for site in np.flatnonzero(own == NO_COLUMN):
            columns[source][site] = len(keys)
            keys.append((after[site], number, site))

    queries, outcomes, used = {}, {}, np.arange(len(keys)) < reference.alignment.width
    for read in cut_reads(held.sequences, reads, length, seed, noisy=True, both_strands=True, decoys=0.1):
        id_, size = read.query.id, len(read.query.letters)
        queries[id_] = read.query
        if read.source == DECOY:
            outcomes[id_] = Rejection(id_, "not related to the reference")
            continue
        own = columns[read.source][read.start : read.start + size].copy()
        if id_ % 4 == 1:
            own[:3] = own[-2:] = NO_COLUMN
        used[own[own != NO_COLUMN]] = True
        node = held.nodes[read.source]
        nodes = [(node + step) % tree.root for step in range(candidates)]
        weights = np.sort(rng.dirichlet([0.1] * candidates) + 1e-6)[::-1] / (1 + candidates * 1e-6)
        found = tuple(
            Candidate(
                one, weight, 40 + float(np.log(weight)), rng.random() * float(tree.length[one]), rng.random() / 10
            )
            for one, weight in zip(nodes, weights.tolist())
        )
        row = Row(nodes[0], runs_from_columns(own), rng.integers(235, 256, size, np.uint8).tobytes())
        rows = (row, row._replace(node=nodes[1])) if id_ == 2 and candidates > 1 else (row,)
        entropy, clade = float(-(weights * np.log2(weights)).sum()), tree.common_ancestor(*nodes)
        outcomes[id_] = Placement(id_, rows, read.reverse, found, entropy, 0.01, clade, 0.93, 55.0)

    order = np.array([id_ for id_ in sorted(range(len(keys)), key=keys.__getitem__) if used[id_]], np.int32)
    project = Project(reference, queries, Extension(outcomes, order))
    first = next(project.placements())
    letters = aligned_letters(project, first)
    contig = Contig("contig1", first.row.node, (first.query,), letters, first.row.runs, (1,) * len(letters))
    return Project(reference, queries, Extension(outcomes, order, (contig,), "HKY"))


def unrun_project():
    """Its reads are long enough for the real engine to place."""
    return replace(made_project(12, 300, 24, (90, 120), indel_rate=0.02), extension=None)


def write_inputs(folder):
    """Returns the options of `extend` that read them."""
    project = unrun_project()
    write_extended(project, folder / "reference.fa")
    write_tagged_tree(project, folder / "tree.nwk")
    (folder / "queries.fa").write_text("".join(f">{q.name}\n{q.letters.decode()}\n" for q in project.queries.values()))
    return ["--reference", folder / "reference.fa", "--tree", folder / "tree.nwk", "--queries", folder / "queries.fa"]


def drawn(reference, added, newick="((a:0.1,b:0.1):0.1,(c:0.1,d:0.1):0.1);"):
    """From rows as text. Added rows sit on the first leaf; their lower-case letters are unaligned, and take no room."""
    reference, queries, outcomes = Reference.matching(Alignment.from_rows(reference), parse_newick(newick)), {}, {}
    for id_, (name, text) in enumerate(added.items()):
        place = np.cumsum([not letter.islower() for letter in text]) - 1
        columns = [NO_COLUMN if letter.islower() else at for letter, at in zip(text, place) if letter != "-"]
        queries[id_] = Query(id_, name, text.replace("-", "").encode())
        row = Row(0, runs_from_columns(np.array(columns)), bytes([250] * len(columns)))
        outcomes[id_] = Placement(id_, (row,), False, (Candidate(0, 1.0, 20.0, 0.05, 0.01),), 0.0, 0.0, 0, 1.0, 30.0)
    return Project(reference, queries, Extension(outcomes, reference.column_ids))


def texts(project):
    dense = extended_alignment(project)
    return {name: dense.row(row).decode() for row, name in enumerate(dense.names)}


def read_fasta(path):
    records = [record.split("\n", 1) for record in ("\n" + path.read_text()).split("\n>")[1:]]
    return {title.split()[0]: row.replace("\n", "") for title, row in records}


def read_table(path):
    header, *lines = (line.split("\t") for line in path.read_text().splitlines())
    return [dict(zip(header, line, strict=True)) for line in lines]


def plain(value):
    """A project, or any part of one, as values that compare with ==."""
    if isinstance(value, np.ndarray):
        return [repr(item) for item in value.ravel().tolist()], value.shape
    if hasattr(value, "__dataclass_fields__"):
        return {name: plain(getattr(value, name)) for name in value.__dataclass_fields__}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list | Runs):
        return [plain(item) for item in value]
    return value
