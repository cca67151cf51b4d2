"""The one way in: a file's format is told by its content, and its reader is imported only then."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.errors import Notice, PhylograftError
from phylograft.engine.core.query import Query
from phylograft.engine.core.tree import Tree
from phylograft.engine.core.wording import counted
from phylograft.engine.formats.choices import ChoiceNeeded, UnequalRows
from phylograft.engine.formats.contents import Contents, Sequences
from phylograft.engine.formats.fasta import check_alignment_size, expand_a3m
from phylograft.engine.formats.names import with_distinct_names
from phylograft.engine.formats.options import DEFAULT_OPTIONS, OpenOptions
from phylograft.engine.formats.queries import make_queries
from phylograft.engine.formats.recognising import recognise
from phylograft.engine.formats.residues import choose_alphabet, note_foreign_letters, spell_out_dots
from phylograft.engine.formats.source import FilePath, Source, load_source, source_from_bytes


def read_file(path: FilePath, options: OpenOptions = DEFAULT_OPTIONS) -> Contents:
    """Everything in a file of any format."""
    with within_memory(path):
        return read_source(load_source(path, options.encoding), options)


def read_text(text: str, name: str = "pasted text", options: OpenOptions = DEFAULT_OPTIONS) -> Contents:
    """For what was pasted. NAME stands where messages name the file."""
    return read_source(source_from_bytes(text.encode(errors="replace"), name), options)


def read_source(source: Source, options: OpenOptions = DEFAULT_OPTIONS) -> Contents:
    name, start = recognise(source)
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
