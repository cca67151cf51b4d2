"""The files that a project's results are written as."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.files import PathLike, atomic_write, make_folder, write_text
from phylograft.engine.core.jobs import in_threads
from phylograft.engine.core.limits import describe_bytes
from phylograft.engine.core.placement import Contig
from phylograft.engine.core.settings import Settings, setting
from phylograft.engine.formats import compact
from phylograft.engine.formats.extended import fasta_header, write_blocks
from phylograft.engine.formats.newick import format_newick
from phylograft.engine.formats.nhx import with_tags
from phylograft.engine.formats.tables import text_cell, write_table
from phylograft.engine.project.contigs import write_mixed_sites
from phylograft.engine.project.file import SUFFIX, save_project
from phylograft.engine.project.placement_files import write_placement_table, write_placements, write_rejected
from phylograft.engine.project.rows import added_rows, candidate_at, dense_layout, grafted_tree, named_rows
from phylograft.engine.project.state import STALE_CONTIGS, Project
from phylograft.engine.project.translated import has_translations, write_coding_contigs, write_coding_rows

__all__ = [
    "OutputSettings",
    "size_warning",
    "write_contigs",
    "write_extended",
    "write_grafted_tree",
    "write_outputs",
    "write_placement_table",
    "write_placements",
    "write_rejected",
    "write_tagged_tree",
]

PROJECT_FILE = f"project{SUFFIX}"
HUGE_CELLS = 1_000_000_000

Writer = Callable[[Project, Path], object]


@dataclass(frozen=True, kw_only=True)
class OutputSettings(Settings):
    format: str = setting(
        "fasta",
        "Of the extended alignment. A3M and SAM stay small however many insertions the queries have.",
        choices=("fasta", "a3m", "sam"),
        group="Output",
    )
    keep_length: bool = setting(
        False,
        "Write only the reference's columns, and list the residues that this drops in dropped.tsv.",
        group="Output",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.keep_length and self.format != "fasta":
            problem = f"--keep-length does not go with --format {self.format}, which adds no columns anyway."
            raise PhylograftError(problem, remedy="Give one of the two.")

    @property
    def is_dense(self) -> bool:
        return self.format == "fasta" and not self.keep_length

    def check(self, project: Project) -> None:
        if self.format == "sam" and not project.reference.alignment.alphabet.is_nucleotide:
            raise PhylograftError("SAM holds only nucleotides, and this reference is protein.", remedy="Use A3M.")


DEFAULT_OUTPUT = OutputSettings()


def size_warning(project: Project) -> str:
    """Empty, unless the dense alignment would be huge. Before a run, it goes by the reference's width alone."""
    known = len(project.outcomes) == len(project.queries)
    rows = len(project.reference.alignment) + len(project.queries) - len(project.outcomes)
    rows += sum(len(placement.rows) for placement in project.placements())
    width = len(project.column_order)
    if rows * width < HUGE_CELLS:
        return ""
    smaller = "SAM (--format sam), " if project.reference.alignment.alphabet.is_nucleotide else ""
    return (
        f"As FASTA the alignment {'has' if known else 'may have'} {rows:,} rows of {width:,} columns or more, and "
        f"takes at least {describe_bytes(rows * width)}. Smaller are {smaller}A3M (--format a3m), "
        "and the reference's columns only (--keep-length)."
    )


def output_writers(project: Project, settings: OutputSettings = DEFAULT_OUTPUT) -> dict[str, Writer]:
    """By file name."""
    writers: dict[str, Writer] = {
        f"alignment.{settings.format}": partial(write_extended, settings=settings),
        "tree.nhx": write_grafted_tree,
        "placements.jplace": write_placements,
        "placements.tsv": write_placement_table,
        "contigs.fasta": write_contigs,
        "rejected.tsv": write_rejected,
    }
    if any(contig.mixed for contig in project.contigs):
        writers["mixed_sites.tsv"] = write_mixed_sites
    if has_translations(project):
        writers |= {"alignment_dna.fasta": write_coding_rows, "contigs_dna.fasta": write_coding_contigs}
    if project.reference.set_aside:
        writers["set_aside.fasta"] = partial(write_set_aside, dense=settings.is_dense)
    return writers


def write_outputs(project: Project, folder: PathLike, settings: OutputSettings = DEFAULT_OUTPUT) -> list[Path]:
    """Writes every result, and the project, in FOLDER. Each file appears whole or not at all."""
    settings.check(project)
    # The project goes first: if the disk then fills up, the rest can be exported from it.
    saving: dict[str, Writer] = {PROJECT_FILE: partial(save_project, durable=False)}
    return write_files(project, folder, saving | output_writers(project, settings))


def write_files(project: Project, folder: PathLike, writers: dict[str, Writer]) -> list[Path]:
    """Two at a time, since packing and writing leave the interpreter free."""
    folder = make_folder(folder)

    def write(name: str) -> list[Path]:
        beside = writers[name](project, folder / name)
        return [folder / name, *([beside] if isinstance(beside, Path) else [])]

    return [path for paths in in_threads(write, writers, 2) for path in paths]


def write_extended(project: Project, path: PathLike, settings: OutputSettings = DEFAULT_OUTPUT) -> Path | None:
    """Returns the file that SAM and `keep_length` need beside it: the consensus, or the list of dropped residues."""
    settings.check(project)
    path, reference = Path(path), project.reference
    with atomic_write(path) as file:
        if settings.format == "a3m":
            compact.write_a3m(file, reference, added_rows(project))
        elif settings.format == "sam":
            _write_sam(project, file)
            consensus = fasta_header(compact.CONSENSUS) + compact.consensus(reference) + b"\n"
            write_text(beside := _beside(path, "consensus.fasta"), consensus.decode())
            return beside
        elif settings.keep_length:
            dropped = compact.write_same_length(file, reference, added_rows(project))
            _write_dropped(dropped, beside := _beside(path, "dropped.tsv"))
            return beside
        else:
            layout = dense_layout(project)
            write_blocks(file, layout.titles(), layout.blocks())
    return None


def _beside(path: Path, name: str) -> Path:
    return path.with_name(name if path.stem == "alignment" else f"{path.stem}.{name}")


def _write_sam(project: Project, file: BinaryIO) -> None:
    tree, fields = project.reference.tree, []
    for _, placement, row in named_rows(project):
        qualities = project.queries[placement.query].qualities[:: -1 if placement.reverse else 1]
        weight, node = candidate_at(placement, row.node).weight, tree.names[tree.index_of[row.node]]
        fields.append(compact.SamFields(placement.reverse, row is not placement.row, weight, node, qualities))
    compact.write_sam(file, project.reference, added_rows(project), fields)


def _write_dropped(dropped: list[compact.Dropped], path: Path) -> None:
    lines = (
        f"{text_cell(row.name)}\t{start + 1}\t{end}\t{column}\t{text_cell(row.letters[start:end].decode('latin-1'))}"
        for row, start, end, column in dropped
    )
    write_table(path, ("query", "first_residue", "last_residue", "after_column", "residues"), lines)


def write_set_aside(project: Project, path: PathLike, dense: bool = True) -> None:
    """The reference's rows that the tree has no leaf for, in the columns of the extended alignment."""
    rows = project.reference.set_aside
    with atomic_write(path) as file:
        if rows:
            blocks = dense_layout(project).widened(rows) if dense else iter([rows.letters])
            write_blocks(file, list(zip(rows.names, rows.descriptions)), blocks)


def write_grafted_tree(project: Project, path: PathLike) -> None:
    write_text(path, format_newick(grafted_tree(project)) + "\n")


def write_tagged_tree(project: Project, path: PathLike) -> None:
    """The reference's tree alone, ready for a guided run."""
    write_text(path, format_newick(with_tags(project.reference.tree, project.reference.tags)) + "\n")


def write_contigs(project: Project, path: PathLike, contigs: Iterable[Contig] | None = None) -> None:
    """All of them, or just CONTIGS."""
    tree = project.reference.tree
    with atomic_write(path) as file:
        for contig in project.contigs if contigs is None else contigs:
            about = f"node={tree.names[tree.index_of[contig.node]]} reads={len(contig.queries)}"
            stale = " stale" if STALE_CONTIGS in project.stale else ""
            file.write(fasta_header(contig.name, about + stale) + contig.letters + b"\n")
