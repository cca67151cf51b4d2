"""From a file of reads, or two, to queries: paired, trimmed and masked."""

from collections.abc import Callable

from phylograft.engine.core.alphabet import detect_alphabet
from phylograft.engine.core.query import Query
from phylograft.engine.formats.contents import Contents, Sequences
from phylograft.engine.formats.queries import make_queries
from phylograft.engine.formats.reading import all_sequences
from phylograft.engine.formats.source import Source
from phylograft.engine.reads.pairs import interleaved_mates, looks_interleaved, matched_mates, paired
from phylograft.engine.reads.settings import ReadOptions
from phylograft.engine.reads.trimming import cleaned


def prepared_queries(
    contents: Contents,
    mates: Contents | None,
    options: ReadOptions,
    make: Callable[[Source, Sequences], list[Query]] = make_queries,
) -> list[Query]:
    """MAKE gives identifiers, tags and distinct names. What was done is noted in the source of CONTENTS."""
    source, sequences = contents.source, all_sequences(contents)
    if mates and options.interleaved:
        raise source.error("Reads cannot be both interleaved and in two files.", "Give --mates or --interleaved.")
    if mates:
        first, second = matched_mates(source, sequences, mates.source, all_sequences(mates))
    elif looks_interleaved(sequences) if options.interleaved is None else options.interleaved:
        first, second = interleaved_mates(source, sequences)
        if options.interleaved is None:
            source.note("By their names, the reads are interleaved pairs. To keep them single, use --no-interleaved.")
    else:
        return cleaned(source, make(source, sequences), options)
    if not detect_alphabet(first.rows[:200]).is_nucleotide:
        raise source.error("Only nucleotide reads can be paired, and these are protein.", "Add them as single reads.")
    seconds = make_queries(mates.source if mates else source, second)
    if mates:
        source.notices += mates.source.notices
    return cleaned(source, paired(source, make(source, first), seconds, options), options)
