"""A project as the plain-text members of its file, and back. docs/project-file.md describes them."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field, replace
from io import BytesIO
from itertools import islice
from typing import Any, NamedTuple

import msgspec
import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import ALPHABETS, Alphabet
from phylograft.engine.core.errors import Notice
from phylograft.engine.core.placement import Contig, Extension, Outcome, Placement, Rejection
from phylograft.engine.core.query import Query
from phylograft.engine.core.reference import Reference, Tag
from phylograft.engine.core.runs import Runs, stacked
from phylograft.engine.core.tree import Tree
from phylograft.engine.core.version import VERSION
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.project.curation import Curation
from phylograft.engine.project.digests import queries_digest, reference_digest
from phylograft.engine.project.state import InputFile, Project

FORMAT = "phylograft-project"
FORMAT_VERSION = 1
MANIFEST = "manifest.json"

Member = tuple[str, Iterable[bytes]]  # its name, and its text in pieces
Reader = Callable[[str], bytes]

_TO_PHRED_33 = bytes((score + 33) % 256 for score in range(256))
_FROM_PHRED_33 = bytes((letter - 33) % 256 for letter in range(256))
_NOT_A_NUMBER = re.compile(rb"(?<=[\[,])null(?=[\],])")


@dataclass(frozen=True, kw_only=True)
class Manifest:
    format: str = FORMAT
    format_version: int = FORMAT_VERSION
    program_version: str = VERSION
    alphabet: str
    settings: dict[str, Any]
    inputs: tuple[InputFile, ...] = ()
    opening: tuple[str, ...] = ()
    differs_from_inputs: bool = False
    curated: bool = False  # it holds a person's work, which no run could make again
    reference_digest: str = ""
    queries_digest: str = ""
    notices: tuple[Notice, ...] = ()
    extended: bool = False
    model: str = ""
    extension_notices: tuple[Notice, ...] = ()
    analyses: tuple[str, ...] = ()
    stale: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _SavedTree:
    parent: list[int]
    length: list[float | None]
    labels: tuple[str, ...]
    annotations: tuple[dict[str, str], ...]
    ids: list[int]


@dataclass(frozen=True)
class _SavedReference:
    tree: _SavedTree
    given_tree: _SavedTree | None
    row_of_node: list[int]
    column_ids: list[int]
    tags: tuple[Tag, ...]
    junctions: tuple[tuple[int, int, int], ...] = ()


class _SavedQuery(NamedTuple):
    id: int
    name: str
    letters: str
    qualities: str
    description: str
    tag: str
    source: str
    spacer: int = 0
    edges: tuple[tuple[int, int, float], ...] = ()
    fault: str = ""


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Runs):
        return list(value)
    if isinstance(value, Mapping):
        return dict(value.items())
    raise TypeError(f"a {type(value).__name__} cannot be saved")


def _typed(kind: type, value: Any) -> Any:
    if kind is not Runs:
        raise TypeError(f"a {kind.__name__} cannot be read")
    return Runs(np.array(value, np.int32).reshape(len(value), 3).tobytes())


def to_json(value: Any) -> bytes:
    """Of dataclasses, tuples, sets and arrays."""
    return msgspec.json.encode(value, enc_hook=_plain) + b"\n"


def to_lines(records: Iterable[Any], lines_at_once: int = 2048) -> Iterator[bytes]:
    encoder, remaining = msgspec.json.Encoder(enc_hook=_plain), iter(records)
    while block := list(islice(remaining, lines_at_once)):
        yield encoder.encode_lines(block)


def from_lines(text: bytes, kind: Any, typed: Callable[[type, Any], Any] = _typed) -> list[Any]:
    """In pieces, since the decoder holds the interpreter's lock and the window must go on painting."""
    decoder, records, start = msgspec.json.Decoder(kind, dec_hook=typed), [], 0
    while start < len(text):
        end = text.find(b"\n", start + (1 << 20)) + 1 or len(text)
        records += decoder.decode_lines(text[start:end])
        start = end
    return records


def to_members(project: Project) -> Iterator[Member]:
    reference, extension = project.reference, project.extension
    manifest = Manifest(
        alphabet=reference.alignment.alphabet.name,
        settings=asdict(project.settings),
        inputs=project.inputs,
        opening=project.opening,
        differs_from_inputs=project.differs_from_inputs,
        curated=project.differs_from_inputs or project.curation != Curation(),
        reference_digest=reference_digest(reference),
        queries_digest=queries_digest(project.queries.values()),
        notices=project.notices,
        extended=extension is not None,
        model=extension.model if extension else "",
        extension_notices=extension.notices if extension else (),
        analyses=tuple(project.analyses),
        stale=dict(project.stale),
    )
    # The standard encoder, because a path may hold bytes that are not text.
    yield MANIFEST, [json.dumps(asdict(manifest), indent=1).encode() + b"\n"]
    parts = ("tree", "given_tree", "row_of_node", "column_ids", "tags", "junctions")
    yield "reference.json", [to_json({part: _saved(getattr(reference, part)) for part in parts})]
    yield "rows.jsonl", _row_lines(reference.alignment)
    yield "set_aside.jsonl", _row_lines(reference.set_aside) if reference.set_aside else ()
    yield "queries.jsonl", to_lines(map(_query_record, project.queries.values()))
    yield "curation.json", [to_json(project.curation)]
    if extension:
        yield "columns.json", [to_json(extension.column_order)]
        yield "placements.jsonl", map(_with_numbers_only, to_lines(map(_placement_record, project.placements())))
        yield "runs.jsonl", _run_lines(row.runs for one in project.placements() for row in one.rows)
        yield "rejections.jsonl", to_lines(one for one in extension.outcomes.values() if isinstance(one, Rejection))
        yield "contigs.jsonl", to_lines({**_fields(one), "letters": one.letters.decode()} for one in extension.contigs)


def _fields(value: Any) -> dict[str, Any]:
    return {name: getattr(value, name) for name in value.__dataclass_fields__}


def _saved(part: Any) -> Any:
    return _fields(part) if isinstance(part, Tree) else part


def _placement_record(one: Placement) -> tuple[Any, ...]:
    """A row gives only the number of its runs, which are in a member of their own."""
    rows = [(row.node, len(row.runs), row.confidence) for row in one.rows]
    return (one.query, rows, *(one[2:] if one[-1] is not None else one[2:-1]))


def _run_lines(rows: Iterable[Runs]) -> Iterator[bytes]:
    """Each run as the steps from the end of the last: mostly single digits, which are quick to write and read."""
    remaining = iter(rows)
    while block := list(islice(remaining, 512)):
        table, _ = stacked(block)
        steps = table.copy()
        steps[1:, :2] -= table[:-1, :2] + table[:-1, 2:]
        yield msgspec.json.encode(steps.ravel().tolist()) + b"\n"


def _line_of_runs(line: bytes) -> bytes:
    table = np.fromstring(line.strip(b"[] \r\n"), np.int32, sep=",").reshape(-1, 3)
    table[1:, :2] += table[:-1, 2:]
    np.cumsum(table[:, :2], axis=0, out=table[:, :2])
    return table.tobytes()


def _run_reader(lines: Iterator[bytes]) -> Callable[[type, Any], Runs]:
    """Hands out the runs of one row after another, given their number. No row's runs span two lines."""
    data, start = b"", 0

    def take(_: type, count: int) -> Runs:
        nonlocal data, start
        while count and start == len(data) and (line := next(lines, None)) is not None:
            data, start = line, 0
        first, start = start, start + 12 * count
        if not first <= start <= len(data):
            raise ValueError("its rows and their runs do not match")
        return Runs(data[first:start])

    return take


def _with_numbers_only(lines: bytes) -> bytes:
    """JSON has no NaN or infinity, and one stray value must not make a file unreadable."""
    return _NOT_A_NUMBER.sub(b"0.0", lines) if b"null" in lines else lines


def _row_lines(alignment: Alignment) -> Iterator[bytes]:
    rows = (alignment.row(index).decode("latin-1") for index in range(len(alignment)))
    return to_lines(zip(alignment.names, alignment.descriptions, rows), 1 + (1 << 20) // max(1, alignment.width))


def _query_record(query: Query) -> tuple[Any, ...]:
    letters, qualities = query.letters.decode("latin-1"), query.qualities.translate(_TO_PHRED_33).decode("latin-1")
    source = query.source if query.source.isascii() else query.source.encode(errors="replace").decode()
    record = query.id, query.name, letters, qualities, query.description, query.tag, source
    return (*record, query.spacer, query.edges, query.fault) if query.spacer or query.edges or query.fault else record


def from_members(manifest: Manifest, read: Reader) -> Project:
    """Without its analyses. What is of the wrong type raises ValueError, or one of msgspec's errors."""
    if not manifest.extended:
        return _read_inputs(manifest, read)
    with ThreadPoolExecutor(1, "phylograft") as pool:  # unpacking, and parsing numbers, leave the interpreter free
        placements = pool.submit(read, "placements.jsonl")
        runs = pool.map(_line_of_runs, BytesIO(read("runs.jsonl")))
        project = _read_inputs(manifest, read)
        found = from_lines(placements.result(), Placement, _run_reader(runs))
    return replace(project, extension=_read_extension(manifest, read, project.queries, found))


def _read_inputs(manifest: Manifest, read: Reader) -> Project:
    alphabet = ALPHABETS[manifest.alphabet]
    saved = msgspec.json.decode(read("reference.json"), type=_SavedReference)
    alignment = _read_rows(read("rows.jsonl"), alphabet)
    if alignment is None:
        raise ValueError("the reference has no rows")
    reference = Reference(
        alignment,
        _read_tree(saved.tree),
        np.array(saved.row_of_node, np.int32),
        np.array(saved.column_ids, np.int32),
        saved.tags,
        _read_tree(saved.given_tree) if saved.given_tree else None,
        _read_rows(read("set_aside.jsonl"), alphabet),
        saved.junctions,
    )
    records = from_lines(read("queries.jsonl"), _SavedQuery)
    queries = {
        id_: Query(id_, name, letters.encode("latin-1"), scores.encode("latin-1").translate(_FROM_PHRED_33), *rest)
        for id_, name, letters, scores, *rest in records
    }
    if len(queries) != len(records):
        raise ValueError("two queries have one identifier")
    return Project(
        reference,
        queries,
        None,
        ExtendSettings.from_saved(manifest.settings),
        manifest.inputs,
        manifest.notices,
        opening=manifest.opening,
        differs_from_inputs=manifest.differs_from_inputs,
        curation=msgspec.json.decode(read("curation.json"), type=Curation),
        stale=manifest.stale,
    )


def _read_tree(saved: _SavedTree) -> Tree:
    parent, ids = np.array(saved.parent, np.int32), np.array(saved.ids, np.int32)
    return Tree(parent, np.array(saved.length, float), saved.labels, saved.annotations, ids)


def _read_rows(text: bytes, alphabet: Alphabet) -> Alignment | None:
    records = from_lines(text, tuple[str, str, str])
    if not records:
        return None
    names, descriptions, rows = zip(*records)
    if len(set(map(len, rows))) != 1:
        raise ValueError("its rows differ in length")
    letters = np.frombuffer("".join(rows).encode("latin-1"), np.uint8).reshape(len(rows), len(rows[0]))
    return Alignment(names, letters, alphabet, descriptions)


def _read_extension(manifest: Manifest, read: Reader, queries: Mapping[int, Query], found: list[Outcome]) -> Extension:
    found += from_lines(read("rejections.jsonl"), Rejection)
    by_query = {outcome.query: outcome for outcome in found}
    outcomes = {id_: by_query[id_] for id_ in queries if id_ in by_query} | by_query  # in the queries' order
    contigs = tuple(
        msgspec.convert({**record, "letters": record["letters"].encode()}, Contig, dec_hook=_typed)
        for record in from_lines(read("contigs.jsonl"), dict[str, Any])
    )
    order = np.array(msgspec.json.decode(read("columns.json"), type=list[int]), np.int32)
    return Extension(outcomes, order, contigs, manifest.model, manifest.extension_notices)
