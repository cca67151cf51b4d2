"""Opens a genome alignment for searching: from its saved index if that still holds, and otherwise from its files."""

import hashlib
import json
from collections.abc import Generator
from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np

from phylograft.engine.core.errors import Notice, PhylograftError
from phylograft.engine.core.jobs import Job, Update
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.version import VERSION
from phylograft.engine.core.wording import counted, listed
from phylograft.engine.formats.contents import Contents, Sequences
from phylograft.engine.formats.maf import blocks_in, is_maf
from phylograft.engine.formats.names import match_names
from phylograft.engine.formats.options import DEFAULT_OPTIONS, OpenOptions
from phylograft.engine.formats.reading import read_file, within_memory
from phylograft.engine.formats.source import FilePath, Source, load_source
from phylograft.engine.project.assembling import assemble_reference
from phylograft.engine.project.opening import open_reference_job
from phylograft.engine.project.roles import Guide, Rows
from phylograft.engine.search.calibrating import calibrate
from phylograft.engine.search.database import Database, build_database
from phylograft.engine.search.layout import Layout, lay_out_alignment, lay_out_blocks
from phylograft.engine.search.settings import DEFAULT_SETTINGS, SearchSettings
from phylograft.engine.search.storing import cached_index, is_index, load_index, save_index

_INDEX_FORMAT = 1  # raise it with any change to the index or to scoring, which the saved Gumbel fit depends on

_Opened = tuple[Layout, Reference, np.ndarray, list[Notice]]


def open_database(
    path: FilePath,
    tree_path: FilePath | None = None,
    settings: SearchSettings = DEFAULT_SETTINGS,
    options: OpenOptions = DEFAULT_OPTIONS,
    index_path: FilePath | None = None,
    stop: Event | None = None,
) -> Job[Database]:
    """PATH is MAF, or any alignment. The index is kept at INDEX_PATH, or else in the user's cache folder."""
    yield Update("Looking for the index")
    files = [Path(file) for file in (path, tree_path) if file]
    choices = [options.flags(), settings.genome, settings.model, settings.soft_mask, settings.dust]
    digests = [digest_of(file) for file in files]
    key = json.dumps([_INDEX_FORMAT, VERSION, digests, choices]) if all(digests) else ""
    index = Path(index_path) if index_path else cached_index([file.resolve() for file in files], choices)
    if index_path and index.exists() and not is_index(index):
        raise PhylograftError("This is not an index, and would be lost.", file=index, remedy="Give --index a new file.")
    database = load_index(index, key) if key else None
    if database is None:
        news = [Notice("The saved index no longer fits, so it was made again.")] if index.exists() else []
        with within_memory(path):
            database = yield from _build(path, tree_path, settings, options, stop)
        if database is None or (stop and stop.is_set()):
            return
        if key:
            yield Update("Saving the index")
            try:
                save_index(database, key, index)
            except PhylograftError as error:
                news.append(Notice(f"The index was not saved. {error}"))
        database = replace(database, notices=(*database.notices, *news))
    yield Update("Opened", result=database)


def digest_of(path: Path) -> str:
    """Of a file, or of a reference package's files. "" for a pipe, which can be read only once."""
    try:
        files = sorted(path.iterdir()) if path.is_dir() else [path]
        digests = []
        for file in filter(Path.is_file, files):
            with file.open("rb") as opened:
                digests.append(hashlib.file_digest(opened, "sha256").hexdigest())
    except (OSError, ValueError):  # the reader will say what is wrong
        return ""
    return "".join(digests)


def _build(
    path: FilePath, tree_path: FilePath | None, settings: SearchSettings, options: OpenOptions, stop: Event | None
) -> Generator[Update[Any], None, Database | None]:
    yield Update("Reading the database")
    source = None if Path(path).is_dir() else load_source(path, options.encoding)
    if source and is_maf(source):
        opened = yield from _open_blocks(source, tree_path, settings, options, stop)
    else:
        opened = yield from _open_alignment(path, source, tree_path, settings, options, stop)
    if opened is None:
        return None
    layout, reference, row_of_node, notices = opened
    database = yield from build_database(layout, reference, row_of_node, settings, stop)
    if database is None:
        return None
    if not len(database.words.positions):
        problem = "Nothing here can seed a match: the rows are too short, masked, or of low complexity."
        raise PhylograftError(problem, file=path, remedy="Try --no-soft-mask and --no-dust.")
    return (yield from calibrate(replace(database, notices=tuple(notices)), settings.threads, stop))


def _open_blocks(
    source: Source, tree_path: FilePath | None, settings: SearchSettings, options: OpenOptions, stop: Event | None
) -> Generator[Update[Any], None, _Opened | None]:
    tree_file = read_file(tree_path, options) if tree_path else None
    given = tree_file.tree(options.pick_tree) if tree_file else None
    leaves = [given.tree.labels[leaf] for leaf in given.tree.leaves] if given else []
    blocks, lines = [], source.data.count(b"\n")
    for block in blocks_in(source, leaves):
        blocks.append(block)
        if len(blocks) % 500 == 0:
            if stop and stop.is_set():
                return None
            yield Update("Reading the database", block.line, lines)
    source.data = b""
    layout = lay_out_blocks(source, blocks, settings.genome)
    del blocks

    kept = list(range(len(layout.species)))
    if tree_file:
        kept = sorted(set(match_names(leaves, Sequences(list(layout.species), [])).row_of_leaf) - {-1})
        lacking = [name for row, name in enumerate(layout.species) if row not in kept]
        if lacking and not (options.prune and kept):
            raise tree_file.source.error(
                f"The tree has no leaf for {counted(len(lacking), 'species', 'species')} of {source.name}: "
                f"{listed(lacking, 20)}. Its leaves are {listed(leaves, 10)}.",
                "Add them to the tree, or give --prune to search without them." if kept else "Rename its leaves.",
            )
    rows = Sequences(list(layout.species), [row.tobytes() for row in layout.letters])
    options = replace(options, prune=True, alphabet="dna", drop_gap_columns=False)
    guide = Guide(tree_file, given) if tree_file and given else None
    reference = yield from assemble_reference(Rows(Contents(source, "MAF", [rows]), rows), guide, options, stop)
    row_of_node = np.append(kept, -1).astype(np.int32)[reference.row_of_node]
    return layout, reference, row_of_node, [*source.notices, *(tree_file.source.notices if tree_file else ())]


def _open_alignment(
    path: FilePath,
    source: Source | None,
    tree_path: FilePath | None,
    settings: SearchSettings,
    options: OpenOptions,
    stop: Event | None,
) -> Generator[Update[Any], None, _Opened | None]:
    if source and not Path(path).is_file():
        raise source.error("Only MAF can be searched through a pipe.", "Save the alignment as a file.")
    project = None
    for update in open_reference_job(path, tree_path, options, stop):
        project = update.result
        yield replace(update, result=None)
    if project is None:
        return None
    reference = project.reference
    if not reference.alignment.alphabet.is_nucleotide:
        remedy = "Search an alignment of DNA, or add proteins to this one with `phylograft extend`."
        raise PhylograftError("This alignment is of proteins.", file=path, remedy=remedy)
    layout = lay_out_alignment(reference.alignment, settings.genome, str(path))
    return layout, reference, reference.row_of_node.copy(), list(project.notices)
