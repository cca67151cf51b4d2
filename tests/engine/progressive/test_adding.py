from dataclasses import replace

import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.jobs import finish
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.runs import columns_from_runs
from phylograft.engine.extension.job import extend
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.formats.newick import parse_newick
from phylograft.engine.models.fitting import Fit
from phylograft.engine.models.substitution import nucleotide_model
from phylograft.engine.progressive.adding import PaganAncestors
from phylograft.engine.progressive.settings import PaganSettings
from phylograft.engine.simulation.evolve import evolve
from phylograft.engine.simulation.reads import cut_reads, hold_out
from phylograft.engine.simulation.trees import random_tree

HEAD, TAIL = "GATTCGGCATCAGGATCCAT", "GTCATGCCTAGATTGACGCA"
X, ROOT = 2, 4


def ancestors(*middles, **settings):
    rows = {name: HEAD + middle + TAIL for name, middle in zip("ABC", middles)}
    reference = Reference.matching(Alignment.from_rows(rows), parse_newick("((A:0.1,B:0.1):0.1,C:0.2):0;"))
    return PaganAncestors(reference, Fit(nucleotide_model("hky", [2.0], np.ones(4))), PaganSettings(**settings))


def middle_of(letters):
    return letters.tobytes().decode()[len(HEAD) : -len(TAIL)]


def test_the_way_down_resolves_states_and_gaps():
    assert middle_of(ancestors("ACGGTA", "AC--CA", "AC--TA").letters(X)) == "AC--TA"
    assert middle_of(ancestors("ACGGTA", "AC--CA", "ACGGCA").letters(X)) == "ACGGCA"


def test_a_given_alignment_weakens_edges_as_a_found_one_does():
    edges = set(ancestors("ACGGTA", "AC--CA", "AC--TA").graph(ROOT).edges())
    assert {(22, 25, 1.0), (22, 23, float(np.float32(0.9)))} <= edges


def test_queries_share_their_insertion_and_may_take_either_path():
    made = ancestors("ACGGTA", "AC--CA", "AC--TA")
    queries = [HEAD + "ACTA" + TAIL, HEAD + "ACGGTA" + TAIL, *[(HEAD + "ACTACCCC" + TAIL)[cut:] for cut in (0, 3)]]
    added = made.add(X, [made.leaf(query.encode()) for query in queries])
    assert added.columns[0][20:24].tolist() == [20, 21, 24, 25]
    assert added.columns[1].tolist() == list(range(46))
    assert added.after.tolist() == [25] * 4
    assert added.columns[2][3:].tolist() == added.columns[3].tolist()


def test_an_extension_by_pagan_scoring_aligns_both_strands_and_leaves_unrelated_flanks():
    held = hold_out(evolve(random_tree(10, 0.15, 4), length=400, seed=4), ["t3"])
    reads = cut_reads(held.sequences, 12, 120, 4, both_strands=True)
    flanked = replace(reads[0].query, id=12, letters=b"CCCCCCCCCCGGGGGGGGGGCCCCCCCCCC" + held.sequences["t3"][150:300])
    queries = [*(read.query for read in reads), flanked]
    results = [finish(extend(held.reference, queries, ExtendSettings(scoring="pagan", threads=n))) for n in (1, 2)]
    assert results[0].outcomes == results[1].outcomes
    right = []
    for read in reads:
        true = held.true_columns(read)
        right += (columns_from_runs(results[0].outcomes[read.query.id].row.runs, 120) == true)[true >= 0].tolist()
    assert np.mean(right) > 0.97
    assert results[0].outcomes[12].row.runs[0][0] >= 24
