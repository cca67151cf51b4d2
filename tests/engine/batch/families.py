"""Simulated families on disk, and a manifest of them."""

from phylograft.engine.formats.newick import format_newick
from phylograft.engine.simulation.job import simulate
from phylograft.engine.simulation.reads import cut_reads, hold_out
from phylograft.engine.simulation.settings import SimulateSettings

COLUMNS = ("family", "reference", "tree", "queries")


def write_family(folder, name, seed, leaves=6, length=150, reads=6, read_length=60):
    """Returns its row. The reads are cut from two further leaves, which the reference lacks."""
    family = simulate(SimulateSettings(leaves=leaves + 2, length=length, seed=seed))
    names = list(family.sequences())
    held = hold_out(family, [names[0], names[-1]])
    alignment = held.reference.alignment
    queries = [read.query for read in cut_reads(held.sequences, reads, read_length, seed)]
    texts = {
        "fa": "".join(f">{label}\n{alignment.row(row).decode()}\n" for row, label in enumerate(alignment.names)),
        "nwk": format_newick(held.reference.tree) + "\n",
        "reads.fa": "".join(f">{query.name}\n{query.letters.decode()}\n" for query in queries),
    }
    (folder / "in").mkdir(exist_ok=True)
    for ending, text in texts.items():
        (folder / "in" / f"{name}.{ending}").write_text(text)
    return [name, *(f"in/{name}.{ending}" for ending in texts)]


def write_manifest(folder, rows, columns=COLUMNS):
    path = folder / "manifest.tsv"
    path.write_text("".join("\t".join(row) + "\n" for row in (columns, *rows)), encoding="utf-8")
    return path


def write_families(folder, count, **sizes):
    return [write_family(folder, f"fam{seed}", seed, **sizes) for seed in range(count)]
