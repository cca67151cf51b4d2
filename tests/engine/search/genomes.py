"""Simulated genome alignments as files, for the tests and the benchmark."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phylograft.engine.core import tree_edits
from phylograft.engine.core.alphabet import DNA, GAP
from phylograft.engine.core.codons import SENSE_CODONS, STANDARD_CODE
from phylograft.engine.core.tree import Tree
from phylograft.engine.formats.maf import MafRow, write_maf
from phylograft.engine.formats.newick import format_newick, parse_newick
from phylograft.engine.models.substitution import nucleotide_model
from phylograft.engine.simulation.evolve import Indels, evolve

FIVE_AND_TWO = (
    "(((human:0.03,macaque:0.04):0.03,marmoset:0.07):0.08,(((mouse:0.085,rat:0.09):0.22,guinea_pig:0.23):0.05,"
    "dog:0.2):0.02);"
)
NEUTRAL = nucleotide_model("hky", [4.0], [0.3, 0.2, 0.2, 0.3])


class Genomes(NamedTuple):
    tree: Tree
    rows: dict  # each species' row of the true alignment, as uint8

    def sequence(self, name):
        return self.rows[name][self.rows[name] != GAP].tobytes()

    def columns(self, name):
        return np.flatnonzero(self.rows[name] != GAP)

    def without(self, *names):
        tree = tree_edits.prune(self.tree, [self.tree.labels.index(name) for name in names])
        return Genomes(tree, {name: row for name, row in self.rows.items() if name not in names})

    def write(self, folder, block=400):
        """As MAF in blocks of so many columns, on the first species; returns its path and the tree's."""
        folder.mkdir(parents=True, exist_ok=True)
        write_maf(folder / "blocks.maf", ((0.0, rows) for rows in self._blocks(block)))
        (folder / "tree.nwk").write_text(format_newick(self.tree) + "\n")
        return folder / "blocks.maf", folder / "tree.nwk"

    def _blocks(self, block):
        table = np.array(list(self.rows.values()))
        table = table[:, (table != GAP).any(axis=0)]
        totals, starts = (table != GAP).sum(axis=1).tolist(), np.zeros(len(table), int)
        cuts = np.flatnonzero(table[0] != GAP)[block:-1:block]
        for part in np.split(table, cuts, axis=1):
            sizes = (part != GAP).sum(axis=1)
            fields = zip(self.rows, starts.tolist(), sizes.tolist(), totals, part)
            yield [
                MafRow(f"{n}.chr1", n, at, size, 1, total, row.tobytes()) for n, at, size, total, row in fields if size
            ]
            starts += sizes


def genomes(length, newick=FIVE_AND_TWO, seed=1):
    """Neutral DNA, with the indels of Ortheus's simulations."""
    tree = parse_newick(newick)
    alignment = evolve(tree, NEUTRAL, length, Indels(0.03, 0.05, power=1.8, longest=50), seed).alignment()
    return Genomes(tree, dict(zip(alignment.names, alignment.letters)))


def write_fasta(path, sequences):
    path.write_bytes(b"".join(b">%s\n%s\n" % (name.encode(), letters) for name, letters in sequences.items()))
    return path


def hit_table(folder):
    """hits.tsv, as a dictionary for each line."""
    header, *lines = (folder / "hits.tsv").read_text().splitlines()
    return [dict(zip(header.lstrip("#").split("\t"), line.split("\t"))) for line in lines]


class Case(NamedTuple):
    family: Genomes
    blocks: Path
    tree: Path
    index: Path

    @property
    def flags(self):
        return ["--database", str(self.blocks), "--tree", str(self.tree), "--index", str(self.index)]


@cache
def shared_database(folder):
    """Five species; marmoset and rat are held out. Tests share its index, which takes seconds to make."""
    family = genomes(20_000)
    return Case(family, *family.without("marmoset", "rat").write(folder / "genomes"), folder / "genomes" / "index")


def decayed_gene(codons=250, seed=3):
    """A protein, and genomes whose common ancestor had its gene from base 1,000 on, left to decay ever since."""
    random = np.random.default_rng(seed)
    gene = "".join(random.choice(SENSE_CODONS, codons)).encode()
    tree = parse_newick("(((a:.15,b:.15):.03,(c:.15,d:.15):.03):.02,((e:.15,f:.15):.03,(g:.15,h:.15):.03):.02);")
    family = evolve(tree, NEUTRAL, 3000, Indels(0.02, 0.02, mean_length=2), seed)
    # Substitutions are drawn again, from a root that has the gene; the indels stay as they are.
    bases = np.zeros((len(tree), family.width), np.uint8)
    bases[tree.root] = random.integers(4, size=family.width)
    bases[tree.root, family.columns[tree.root][1000 : 1000 + len(gene)]] = DNA.encode(gene)
    for node in range(tree.root - 1, -1, -1):
        chances = NEUTRAL.transitions(tree.length[node])[bases[tree.parent[node]]].cumsum(axis=1)
        bases[node] = (chances[:, :3] < random.random((family.width, 1))).sum(axis=1)
    rows = {tree.labels[leaf]: np.full(family.width, GAP, np.uint8) for leaf in tree.leaves}
    for leaf, row in zip(tree.leaves, rows.values()):
        row[family.columns[leaf]] = DNA.decode(bases[leaf, family.columns[leaf]])
    return STANDARD_CODE.translate(gene), gene, Genomes(tree, rows)
