"""`phylograft simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from phylograft.engine.cli.options import Quiet
from phylograft.engine.cli.terminal import say, tell
from phylograft.engine.cli.writing import check_folder
from phylograft.engine.core.errors import Notice, PhylograftError
from phylograft.engine.core.wording import counted
from phylograft.engine.simulation.settings import SimulateSettings

EXAMPLES = """
phylograft simulate --leaves 12 --length 500 --out truth
phylograft simulate --tree family.nwk --alphabet protein --deletion-rate 0.08 --seed 2 --out truth
phylograft history --sequences truth/sequences.fasta --tree truth/tree.nwk --out found
"""


def command(
    *,
    tree: Annotated[
        Path | None,
        typer.Option("--tree", metavar="FILE", help="In substitutions per site; without one, a random tree."),
    ] = None,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")],
    quiet: Quiet = False,
    family: SimulateSettings,
) -> None:
    """Evolve a family whose true history is known.

    Writes sequences.fasta, tree.nwk, true_alignment.fasta, true_ancestors.fasta and true_events.tsv.
    """
    from phylograft.engine.formats.reading import read_tree
    from phylograft.engine.simulation.family import INSERTION
    from phylograft.engine.simulation.job import FAMILY_WRITERS, simulate

    notices: list[Notice] = []
    given = read_tree(tree, notices=notices) if tree else None
    tell(notices)
    check_folder(out, FAMILY_WRITERS, [tree] if tree else [])
    try:
        evolved = simulate(family, given)
    except PhylograftError as error:
        error.file = str(tree or "")
        raise
    for name, write in FAMILY_WRITERS.items():
        write(evolved, out / name)
    if not quiet:
        gains = sum(indel.kind == INSERTION for indel in evolved.indels)
        events = f"{counted(gains, 'insertion')} and {counted(len(evolved.indels) - gains, 'deletion')}"
        say(f"Evolved {counted(len(evolved.tree.leaves), 'sequence')}, with {events}. The results are in {out}.")
