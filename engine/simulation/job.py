"""The `simulate` job, and the files that hold its truth."""

from collections.abc import Callable
from dataclasses import replace
from math import exp
from pathlib import Path

import numpy as np

from phylograft.engine.core import tree_edits
from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import GAP_LETTERS
from phylograft.engine.core.codons import CODONS
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.files import atomic_write, write_text
from phylograft.engine.core.limits import require_memory
from phylograft.engine.core.tree import Tree
from phylograft.engine.core.wording import listed
from phylograft.engine.formats.extended import fasta_header
from phylograft.engine.formats.names import repeated
from phylograft.engine.formats.newick import format_newick
from phylograft.engine.formats.tables import text_cell, write_table
from phylograft.engine.models.substitution import empirical_model, nucleotide_model
from phylograft.engine.simulation.evolve import Indels, evolve
from phylograft.engine.simulation.family import Family
from phylograft.engine.simulation.settings import SimulateSettings
from phylograft.engine.simulation.trees import random_tree

_LONGEST_BRANCH = 20  # substitutions per site
_DEFAULTS = SimulateSettings()


def simulate(settings: SimulateSettings = _DEFAULTS, tree: Tree | None = None) -> Family:
    """TREE's lengths are in substitutions per site. Every node of the family's tree has a name."""
    tree = _usable(tree) if tree else random_tree(settings.leaves, settings.height, settings.seed)
    growth = (settings.insertion_rate - settings.deletion_rate) * settings.indel_length * float(tree.depth.max())
    longest = settings.length * exp(min(max(growth, 0), 50))
    columns = longest * (1 + settings.insertion_rate * settings.indel_length * float(tree.length[:-1].sum()))
    remedy = "Use fewer leaves, a shorter root or a lower insertion rate."
    require_memory(len(tree) * (10 * longest + 6 * columns) + 100 * columns, "This family", remedy=remedy)
    if settings.alphabet == "dna":
        model = nucleotide_model("hky", [4.0], [0.27, 0.23, 0.25, 0.25], settings.gamma_shape)
    else:
        model = empirical_model("lg" if settings.alphabet == "protein" else "ecm", shape=settings.gamma_shape)
    indels = Indels(settings.insertion_rate, settings.deletion_rate, settings.indel_length, longest=300)
    return evolve(replace(tree, labels=tree.names), model, settings.length, indels, settings.seed)


def _usable(tree: Tree) -> Tree:
    lengths, names = tree.length[:-1], [tree.labels[leaf] for leaf in tree.leaves]
    if not np.all((lengths >= 0) & (lengths <= _LONGEST_BRANCH)):
        problem = f"Every branch needs a length from 0 to {_LONGEST_BRANCH} substitutions per site."
        raise PhylograftError(problem, remedy="Mend the tree, or leave it out for a random one.")
    if twice := repeated(names) or [name for name in names if not name]:
        raise PhylograftError(f"Each leaf needs a name of its own: {listed(twice)}.", remedy="Rename them.")
    return tree_edits.make_binary(replace(tree, length=np.append(lengths, 0)))


def _write_rows(alignment: Alignment, path: Path, without: bytes = b"") -> None:
    with atomic_write(path) as file:
        for row, name in enumerate(alignment.names):
            file.write(fasta_header(name) + alignment.row(row).translate(None, without) + b"\n")


def _write_events(family: Family, path: Path) -> None:
    """Columns are those of true_ancestors.fasta, from 1."""
    unit = 3 if family.alphabet is CODONS else 1
    lines = (
        f"{text_cell(family.tree.names[node])}\t{kind}\t{own[0] * unit + 1}\t{(own[-1] + 1) * unit}\t{len(own) * unit}"
        for node, kind, own in sorted(family.indels, key=lambda indel: indel.columns[0])
    )
    write_table(path, ("branch", "event", "first_column", "last_column", "length"), lines)


FAMILY_WRITERS: dict[str, Callable[[Family, Path], None]] = {
    "sequences.fasta": lambda family, path: _write_rows(family.alignment(), path, GAP_LETTERS),
    "tree.nwk": lambda family, path: write_text(path, format_newick(family.tree) + "\n"),
    "true_alignment.fasta": lambda family, path: _write_rows(family.alignment(), path),
    "true_ancestors.fasta": lambda family, path: _write_rows(family.alignment(ancestors=True), path),
    "true_events.tsv": _write_events,
}
