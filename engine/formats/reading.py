"""The one way in: a file's format is told by its content, and its reader is imported only then."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.errors import Notice, PhylograftError
from phylograft.engine.core.query import Query
from phylograft.engine.core.tree import Tree
from phylograft.engine.core.wording import counted, quoted
from phylograft.engine.formats.choices import ChoiceNeeded, UnequalRows
from phylograft.engine.formats.contents import Contents, Sequences
from phylograft.engine.formats.fasta import check_alignment_size, expand_a3m
from phylograft.engine.formats.names import with_distinct_names
from phylograft.engine.formats.options import DEFAULT_OPTIONS, OpenOptions
from phylograft.engine.formats.queries import make_queries
from phylograft.engine.formats.residues import choose_alphabet, note_foreign_letters, spell_out_dots
from phylograft.engine.formats.source import FilePath, Source, load_source, source_from_bytes

_HEAD = 1 << 18  # bytes in which the data must start

# How a format's first line starts. The module of that name has the function `read_<name>(source, start)`.
_SIGNATURES = {
    "fasta": r">",
    "fastq": r"@(?!(?:HD|SQ|PG|RG|CO)\t)",
    "newick": r"(?:\[[^\[\]]*\]\s*)*\((?:\s*$|\s*['\"]|[^\n)]*[(,:])",
    "nexus": r"(?i:#NEXUS|begin\s+(?:data|taxa|characters|trees)\s*;)",
    "stockholm": r"#\s*STOCKHOLM",
    "emf": r"SEQ[ \t]+\S+[ \t]+\S",
    "xml_formats": r"<\?xml|<!DOCTYPE (?!(?i:html))|<(?:\w+:)?(?:phyloxml|ms_alignment)",
    "jplace": r"\{\s*\"",
    "genbank": r"LOCUS {2,}\S|ID {3}\S+.*;",
    "gfa": r"H\s+VN:Z:|S\t[^\t\n]+\t|L\t[^\t\n]+\t[+-]\t|S +\S+ +[ACGTNacgtn]+(?: |$)",
    "maf": r"##maf|a score=",
    "phylip": r"\d{1,9}[ \t]+\d{1,12}(?:[ \t]+[A-Za-z]{1,3})*[ \t]*$",
    "clustal": r"CLUSTAL|(?i:(?:muscle|probcons|msaprobs|kalign|t-coffee|biopython).*(?:alignment|version))",
}
_FIRST_LINE = re.compile(
    (r"^[ \t]*+(?:" + "|".join(f"(?P<{name}>{start})" for name, start in _SIGNATURES.items()) + ")").encode(),
    re.MULTILINE,
)
_OTHER_KINDS = {
    rb"(?i)<(!doctype )?html": ("a web page", "Download the raw file, not the page that shows it."),
    rb"@(HD|SQ|PG|RG|CO)\t": ("a SAM file", "Convert it with `samtools fastq`."),
    rb"HMMER\d|INFERNAL": ("a profile", "Give the alignment that it was built from."),
    rb"##gff-version|(#.*\n)*\S+\t.*\t\d+\t\d+\t\S+\t[-+.]\t": ("a GFF or GTF file", "Give it as --exons."),
    rb"(?i)#mega": ("a MEGA file", "Export it from MEGA as FASTA."),
    rb"version https://git-lfs": ("a Git LFS pointer, not the data", "Fetch the file with `git lfs pull`."),
}
_KNOWN = (
    "Phylograft reads FASTA, A2M, A3M, FASTQ, PHYLIP, Clustal, Stockholm, NEXUS, EMF, HSAML, MAF, GenBank, EMBL, "
    "GFA, Newick, NHX, PhyloXML and jplace."
)


def read_file(path: FilePath, options: OpenOptions = DEFAULT_OPTIONS) -> Contents:
    """Everything in a file of any format."""
    with within_memory(path):
        return read_source(load_source(path, options.encoding), options)


def read_text(text: str, name: str = "pasted text", options: OpenOptions = DEFAULT_OPTIONS) -> Contents:
    """For what was pasted. NAME stands where messages name the file."""
    return read_source(source_from_bytes(text.encode(errors="replace"), name), options)


def read_source(source: Source, options: OpenOptions = DEFAULT_OPTIONS) -> Contents:
    name, start = _recognise(source)
    title = source.data[:start].decode()
    source.note_title(re.sub(r"(?m)^#.*", "", title) if name == "emf" else title)  # comments belong to that format
    reader = getattr(import_module(f"phylograft.engine.formats.{name}"), f"read_{name}")
    contents: Contents = reader(source, start, options.quality_encoding) if name == "fastq" else reader(source, start)
    source.data = b""  # no longer needed, and as large as all that was read from it
    return contents


@contextmanager
def within_memory(path: FilePath) -> Iterator[None]:
    """For when an estimate was too low."""
    try:
        yield
    except MemoryError:
        remedy = "Close other programs, use a smaller input, or move to a larger machine."
        raise PhylograftError("There is not enough memory to open this file.", file=path, remedy=remedy) from None


def _recognise(source: Source) -> tuple[str, int]:
    head = source.data[:_HEAD]
    for signature, (kind, remedy) in _OTHER_KINDS.items():
        if re.match(signature, head.lstrip()):
            raise source.error(f"This is {kind}.", remedy)
    if found := _FIRST_LINE.search(head):
        name = found.lastgroup or ""
        if name in ("phylip", "clustal") and (header := re.compile(rb".*\s*\n>").match(head, found.start())):
            return "fasta", header.end() - 1  # that line was only a title
        return name, found.start(name)
    if (bracket := head.find(b"(")) >= 0 and re.search(rb"\)[^(),]*;\s*\Z", source.data[-_HEAD:][-1000:]):
        return "newick", bracket
    if re.fullmatch(rb"\s*[^\s;]+;\s*", head):  # a tree of one leaf
        return "newick", 0
    if _is_bare_sequence(head):
        source.note("There is no header, so the file was read as one sequence, named after it.")
        source.data = b">" + "_".join(Path(source.path).stem.split()).encode(errors="replace") + b"\n" + source.data
        return "fasta", 0
    first_line = head.decode(errors="ignore").strip().partition("\n")[0]
    raise source.error(f"This format is not recognised; the file starts with {quoted(first_line, 50)}.", _KNOWN)


def _is_bare_sequence(head: bytes) -> bool:
    """One sequence, perhaps wrapped. Lines of several lengths would be several sequences, or prose."""
    lines = head.split()
    return bool(re.fullmatch(rb"[A-Z*\n]{20,}|[acgtun\n]{20,}", head.strip())) and (
        len(lines) == 1 or (len(lines[-1]) < len(lines[0]) and len(Counter(map(len, lines[:-1]))) == 1)
    )


def aligned_rows(contents: Contents, sequences: Sequences) -> list[bytes] | None:
    """The rows, all of one length; None if they are not aligned."""
    if sequences.is_rectangular:
        return sequences.rows
    return expand_a3m(contents.source, sequences.rows) if contents.format == "FASTA" else None


def make_alignment(contents: Contents, sequences: Sequences, options: OpenOptions = DEFAULT_OPTIONS) -> Alignment:
    source = contents.source
    rows = aligned_rows(contents, sequences)
    if rows is None:
        raise UnequalRows(sequences.names, [len(row) for row in sequences.rows], source.path)
    if not rows[0]:
        raise source.error("This file has names, but no residues.", "Check that it is complete.")
    check_alignment_size(source, len(rows), len(rows[0]))
    alphabet = choose_alphabet(source, sequences, options.alphabet)
    note_foreign_letters(source, sequences.names, rows, alphabet)
    letters = np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), -1)
    if contents.format in ("FASTA", "PHYLIP", "Clustal"):
        letters = spell_out_dots(source, letters)
    return Alignment(tuple(sequences.names), letters, alphabet, tuple(sequences.descriptions))


def read_alignment(
    path: FilePath, options: OpenOptions = DEFAULT_OPTIONS, notices: list[Notice] | None = None
) -> Alignment:
    """An alignment in any format, with distinct names. Repairs are added to NOTICES."""
    contents = read_file(path, options)
    with _settled_by_converting(), within_memory(path):
        sequences = with_distinct_names(contents.source, contents.alignment(options.pick_alignment))
        alignment = make_alignment(contents, sequences, options)
    _report(contents, notices)
    return alignment


def read_tree(path: FilePath, options: OpenOptions = DEFAULT_OPTIONS, notices: list[Notice] | None = None) -> Tree:
    """A tree in any format, as the file has it: perhaps unrooted, with polytomies, or without lengths."""
    contents = read_file(path, options)
    with _settled_by_converting():
        tree = contents.tree(options.pick_tree).tree
    _report(contents, notices)
    return tree


@contextmanager
def _settled_by_converting() -> Iterator[None]:
    """Commands that read a file by itself, such as `diff`, have none of the options that settle a choice."""
    try:
        yield
    except ChoiceNeeded as error:
        error.remedy = error.remedy.replace(" with --", " with `phylograft convert --").removesuffix(".") + "`."
        raise


def read_queries(
    path: FilePath, options: OpenOptions = DEFAULT_OPTIONS, notices: list[Notice] | None = None
) -> list[Query]:
    """Sequences in any format, without their gaps, with distinct names and with identifiers from 0."""
    contents = read_file(path, options)
    with within_memory(path):
        queries = make_queries(contents.source, all_sequences(contents))
    _report(contents, notices)
    return queries


def all_sequences(contents: Contents) -> Sequences:
    if len(contents.alignments) <= 1:
        return contents.alignment(None)
    contents.source.note(f"Took the sequences of all its {counted(len(contents.alignments), 'alignment')}.")
    return Sequences(
        [name for part in contents.alignments for name in part.names],
        [row for part in contents.alignments for row in part.rows],
        [text for part in contents.alignments for text in part.descriptions],
    )


def _report(contents: Contents, notices: list[Notice] | None) -> None:
    if notices is not None:
        notices += contents.source.notices
