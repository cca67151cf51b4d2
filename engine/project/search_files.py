"""What a search writes."""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from phylograft.engine.core.alphabet import GAP, reverse_complement
from phylograft.engine.core.files import PathLike, atomic_write, make_folder
from phylograft.engine.core.runs import columns_from_runs
from phylograft.engine.core.tree import Tree
from phylograft.engine.formats.maf import MafRow, write_maf
from phylograft.engine.formats.tables import text_cell, write_table
from phylograft.engine.project.placement_files import write_candidates
from phylograft.engine.project.repeating import command_line
from phylograft.engine.project.state import Project
from phylograft.engine.search.hits import Hit, Reading, Search, Trace
from phylograft.engine.search.layout import Layout

if TYPE_CHECKING:
    from phylograft.engine.project.searching import SearchRun

FILES = ("hits.tsv", "hits.maf", "hits.bed", "placements.jplace", "no_hits.tsv", "fossils.tsv", "fossils.fasta")
HIT_COLUMNS = (
    *("#qseqid", "sseqid", "pident", "length", "mismatch", "gapopen", "qstart", "qend", "sstart", "send"),
    *("evalue", "bitscore", "branch", "weight", "entropy"),
)
FOSSIL_COLUMNS = (
    *("query", "qstart", "qend", "sseqid", "sstart", "send", "evalue", "gain"),
    *(f"{who}{what}" for who in ("ancestor", "living") for what in ("", "_bits", "_frameshifts", "_stops")),
)


def write_search(run: "SearchRun", folder: PathLike) -> None:
    """All of FILES, those of fossils only if a protein matched."""
    out, found, project = make_folder(folder), run.search, run.project
    tree = project.reference.tree
    write_hit_table(found.hits, tree, out / "hits.tsv")
    write_bed(zip(found.names, found.hits), out / "hits.bed")
    write_maf(out / "hits.maf", _maf_blocks(run.database.layout, found))
    choices = [hit.candidates for hit in found.hits]
    write_candidates(project.reference, found.names, choices, search_command(project), out / "placements.jplace")
    misses = (f"{text_cell(name)}\t{found.lengths[name]}\t{why}" for name, why in found.misses.items())
    write_table(out / "no_hits.tsv", ("query", "length", "reason"), misses)
    if found.has_proteins or (out / "fossils.tsv").exists():  # an earlier run's must not pass for this one's
        write_fossil_table(found.fossils, tree, out / "fossils.tsv")
        _write_fossil_sequences(found, tree, out / "fossils.fasta")


def search_command(project: Project) -> str:
    """The command line that repeats a project's search."""
    files = [word for one in project.inputs for word in (f"--{one.role}", one.path)]
    return command_line(
        "search", *files, *project.analyses["search"].settings.flags(), *project.opening, "--out", "out"
    )


def write_hit_table(hits: Iterable[Hit], tree: Tree, path: PathLike) -> None:
    """BLAST's twelve columns, which count from 1 and run backwards on the minus strand; and the placement."""
    name_of = _namer(tree)
    lines = (
        f"{text_cell(hit.query)}\t{text_cell(hit.locus.contig)}\t{100 * hit.locus.identity:.3f}\t{hit.locus.length}\t"
        f"{hit.locus.mismatches}\t{hit.locus.gap_openings}\t{hit.start + 1}\t{hit.stop}\t{_subject_range(hit)}\t"
        f"{hit.evalue:.3g}\t{hit.bits:.1f}\t{name_of(hit.node)}\t{hit.weight:.4f}\t{hit.entropy:.4f}"
        for hit in hits
    )
    write_table(path, HIT_COLUMNS, lines)


def write_fossil_table(hits: Iterable[Hit], tree: Tree, path: PathLike) -> None:
    name_of = _namer(tree)

    def cells(reading: Reading) -> str:
        return f"{name_of(reading.node)}\t{reading.bits:.1f}\t{reading.frameshifts}\t{reading.stops}"

    lines = (
        f"{text_cell(hit.query)}\t{hit.start + 1}\t{hit.stop}\t{text_cell(hit.locus.contig)}\t{_subject_range(hit)}\t"
        f"{hit.evalue:.3g}\t{hit.ancestral_gain:.1f}\t{cells(hit.ancestor)}\t{cells(hit.living)}"
        for hit in hits
        if hit.ancestor and hit.living
    )
    write_table(path, FOSSIL_COLUMNS, lines)


def write_bed(named: Iterable[tuple[str, Hit]], path: PathLike) -> None:
    """BED6, sorted. Chromosomes lose their species, as a genome browser expects."""
    lines = sorted((hit.locus.chromosome, hit.locus.start, hit.locus.stop, name, hit) for name, hit in named)
    with atomic_write(path) as file:
        for chromosome, start, stop, name, hit in lines:
            score, strand = max(0, min(1000, round(hit.bits))), "-" if hit.reverse else "+"
            file.write(f"{_word(chromosome)}\t{start}\t{stop}\t{_word(name)}\t{score}\t{strand}\n".encode())


def _namer(tree: Tree) -> Callable[[int], str]:
    names = dict(zip(tree.ids.tolist(), map(text_cell, tree.names)))
    return lambda node: names.get(node, "")


def _word(text: str) -> str:
    return re.sub(r"\s", "_", text)


def _subject_range(hit: Hit) -> str:
    """Where the reference genome has only a gap, the base before it."""
    first, last = max(1, min(hit.locus.start + 1, hit.locus.stop)), max(1, hit.locus.stop)
    return f"{last}\t{first}" if hit.reverse else f"{first}\t{last}"


def _write_fossil_sequences(found: Search, tree: Tree, path: Path) -> None:
    with atomic_write(path) as file:
        for name, hit, trace in zip(found.names, found.hits, found.traces):
            if found.is_fossil(hit):
                letters = reverse_complement(trace.letters) if hit.reverse else trace.letters
                place = f"{hit.locus.region}({'-' if hit.reverse else '+'})"
                file.write(f">{_word(name)} {tree.names[tree.index_of[hit.node]]} {place}\n".encode() + letters + b"\n")


def _maf_blocks(layout: Layout, found: Search) -> Iterator[tuple[float, list[MafRow]]]:
    """A block for each of the database's that a hit runs through, with the query as its last row."""
    for name, hit, trace in zip(found.names, found.hits, found.traces):
        if hit.living:  # a protein's row is the DNA that it matches
            query = MafRow(name, "", 0, 0, 1, len(trace.letters), b"")
        else:
            total = found.lengths[hit.query]
            start = total - hit.stop if hit.reverse else hit.start
            query = MafRow(hit.query, "", start, 0, -1 if hit.reverse else 1, total, b"")
        for rows in _with_query(layout, trace, query):
            yield hit.bits, rows


def _with_query(layout: Layout, trace: Trace, query: MafRow) -> Iterator[list[MafRow]]:
    columns = columns_from_runs(trace.runs, len(trace.letters))
    follows, letters = np.maximum.accumulate(columns), np.frombuffer(trace.letters, np.uint8)
    for first, rows in layout.cut(int(columns[0]), int(columns[-1]) + 1):
        width = len(rows[0].letters) if rows else 0
        low, high = follows.searchsorted((first, first + width)).tolist()
        if low == high:
            continue
        is_inserted = columns[low:high] < 0
        table = np.frombuffer(b"".join([*(row.letters for row in rows), b"-" * width]), np.uint8).reshape(-1, width)
        table = np.insert(table, follows[low:high][is_inserted] + 1 - first, GAP, axis=1)
        table[-1, follows[low:high] - first + np.cumsum(is_inserted)] = letters[low:high]
        table = table[:, (table != GAP).any(axis=0)]
        rows = [*rows, query._replace(start=query.start + low, size=high - low)]
        yield [row._replace(letters=own.tobytes()) for row, own in zip(rows, table)]
