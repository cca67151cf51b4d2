"""A pileup as a project: its contigs are the reference's rows, side by side, and its reads are placed on them."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from math import log
from pathlib import Path
from threading import Event

import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import GAP, Alphabet, detect_alphabet, reverse_complement
from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.errors import Notice, PhylograftError
from phylograft.engine.core.jobs import Job, Update
from phylograft.engine.core.limits import require_memory
from phylograft.engine.core.placement import Candidate, Contig, Extension, Outcome, Placement, Rejection, Row
from phylograft.engine.core.query import Query
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.runs import NO_COLUMN, Runs, runs_from_columns
from phylograft.engine.core.screening import why_unusable
from phylograft.engine.core.tree import NO_NODE, Tree
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.formats.options import DEFAULT_OPTIONS, OpenOptions
from phylograft.engine.formats.queries import make_queries
from phylograft.engine.formats.reading import read_file
from phylograft.engine.formats.source import FilePath
from phylograft.engine.project.roles import input_file
from phylograft.engine.project.state import InputFile, Project
from phylograft.engine.reads.consensus import spelled
from phylograft.engine.reads.loading import prepared_queries
from phylograft.engine.reads.pileup import SHORTEST_OVERLAP, Stack, single_reads, stacks
from phylograft.engine.reads.settings import AS_THEY_ARE, PileupSettings, ReadOptions


def pileup_files(
    files: Sequence[tuple[FilePath, FilePath | None]],
    reads: ReadOptions = AS_THEY_ARE,
    settings: PileupSettings | None = None,
    options: OpenOptions = DEFAULT_OPTIONS,
    stop: Event | None = None,
) -> Job[Project]:
    """`pileup` of the reads in FILES, each of which comes with the file of their mates, or None."""
    queries, notices, inputs = list[Query](), list[Notice](), list[InputFile]()
    for path, mates_path in files:
        yield Update(f"Reading {Path(path).name}")
        contents, mates = read_file(path, options), read_file(mates_path, options) if mates_path else None
        make = partial(make_queries, first_id=len(queries), query_names={query.name for query in queries})
        queries += prepared_queries(contents, mates, reads, make)
        notices += contents.source.notices
        inputs += [input_file(role, file.source) for role, file in (("queries", contents), ("mates", mates)) if file]
    for update in pileup(queries, settings, stop):
        result = update.result and replace(update.result, inputs=tuple(inputs), notices=tuple(notices))
        yield replace(update, result=result)


def pileup(queries: Sequence[Query], settings: PileupSettings | None = None, stop: Event | None = None) -> Job[Project]:
    """A consensus for each set of overlapping reads, on either strand. A read that overlaps none is rejected."""
    settings, queries = settings or PileupSettings(), single_reads(queries)
    alphabet = detect_alphabet(query.letters for query in queries)
    if not alphabet.is_nucleotide:
        raise PhylograftError("A pileup needs DNA or RNA, and these are proteins.", remedy="Use `phylograft align`.")
    reasons = {query.id: query.fault or why_unusable(query.letters, alphabet) for query in queries}
    usable, found = [query for query in queries if not reasons[query.id]], list[Stack]()
    for update in stacks(usable, alphabet, settings, stop or Event()):
        found = update.result or found
        yield Update(update.stage, update.done, update.total)
    outcomes: dict[int, Outcome] = {id_: Rejection(id_, reason) for id_, reason in reasons.items() if reason}
    kept: list[Stack] = []
    for stack in found:
        if stack.consensus.coverage.max(initial=0) >= settings.contig_depth and (len(stack.reads) > 1 or not kept):
            kept.append(stack)
        else:
            few = f"it overlaps fewer than {settings.contig_depth - 1} others"
            why = few if len(stack.reads) > 1 else f"it overlaps no other read by {SHORTEST_OVERLAP} bases"
            outcomes |= {usable[read].id: Rejection(usable[read].id, why) for read in stack.reads.tolist()}
    if not kept and stop and stop.is_set():
        return
    if not kept:
        raise PhylograftError("These reads make no contig.", remedy="Trim them less, or lower --contig-depth.")
    reference, extension = _assembled(kept, usable, outcomes, alphabet, settings, {query.name for query in queries})
    by_id, same = {query.id: query for query in queries}, ExtendSettings.from_saved(asdict(settings))
    yield Update("Done", result=Project(reference, by_id, extension, same))


def _assembled(
    found: list[Stack],
    queries: list[Query],
    outcomes: dict[int, Outcome],
    alphabet: Alphabet,
    settings: PileupSettings,
    taken: set[str],
) -> tuple[Reference, Extension]:
    starts = offsets([len(stack.consensus.codes) for stack in found]).tolist()
    require_memory(3 * len(found) * starts[-1], "Laying out the contigs", remedy="Raise --contig-depth.")
    names = [_unused(f"contig_{number + 1}", taken) for number in range(len(found))]
    tree, letters = _balanced_tree(names), np.full((len(found), starts[-1]), GAP, np.uint8)
    inserted = np.zeros(starts[-1], np.int64)  # columns in front of each
    for stack, start in zip(found, starts):
        for sites in stack.sites:
            aligned = np.flatnonzero(sites >= 0)
            np.maximum.at(inserted, start + sites[aligned[:-1]] + 1, np.diff(aligned) - 1)
    first_new = starts[-1] + offsets(inserted)
    contigs = []
    for row, (stack, name, start) in enumerate(zip(found, names, starts)):
        node, consensus = int(tree.ids[tree.labels.index(name)]), stack.consensus
        letters[row, start : start + len(consensus.codes)] = alphabet.decode(consensus.codes)
        reads = [queries[read] for read in stack.reads.tolist()]
        for query, reverse, sites in zip(reads, stack.reverse.tolist(), stack.sites):
            codes = alphabet.encode(reverse_complement(query.letters) if reverse else query.letters)
            same = int(np.count_nonzero((sites >= 0) & (consensus.codes[sites] == codes)))
            identity, runs = (
                same / max(1, int(np.count_nonzero(sites >= 0))),
                runs_from_columns(_columns(sites, start, first_new)),
            )
            where = (Candidate(node, 1.0, same * log(alphabet.size), 0.0, 1 - identity),)
            outcomes[query.id] = Placement(
                query.id, (Row(node, runs, b""),), reverse, where, 0.0, 0.0, node, identity, 2.0 * same
            )
        deep = np.flatnonzero(consensus.coverage >= settings.contig_depth)
        coverage = np.where(consensus.coverage >= settings.contig_depth, consensus.coverage, 0)
        consensus = consensus._replace(coverage=coverage).only(slice(deep[0], deep[-1] + 1))
        text, mixed = spelled(consensus, alphabet)
        ids, runs = tuple(sorted(query.id for query in reads)), Runs([(0, start + int(deep[0]), len(text))])
        contigs.append(Contig(name, node, ids, text, runs, tuple(consensus.coverage.tolist()), mixed))
    columns = np.arange(starts[-1])
    order = np.insert(columns, np.repeat(columns, inserted), np.arange(starts[-1], first_new[-1])).astype(np.int32)
    reference = Reference.matching(Alignment(tuple(names), letters, alphabet), tree)
    return reference, Extension(dict(sorted(outcomes.items())), order, tuple(contigs), "pileup")


def _columns(sites: np.ndarray, start: int, first_new: np.ndarray) -> np.ndarray:
    """Bases inserted at one place share its new columns, from the left."""
    columns, aligned = np.where(sites >= 0, start + sites, NO_COLUMN), np.flatnonzero(sites >= 0)
    for at in np.flatnonzero(np.diff(aligned) > 1).tolist():
        before, after = aligned[at : at + 2]
        columns[before + 1 : after] = first_new[columns[before] + 1] + np.arange(after - before - 1)
    return columns


def _unused(name: str, taken: set[str]) -> str:
    return _unused(name + "_", taken) if name in taken else name


def _balanced_tree(names: list[str]) -> Tree:
    """It says nothing of how the contigs are related: a project just has to have one."""
    forks = len(names) - 1
    parents = [(node - 1) // 2 if node else NO_NODE for node in range(forks + len(names))]
    tree = Tree.from_parents(parents, [0.0] * forks + [1.0] * len(names), [""] * len(parents))
    labels = iter(names)
    return replace(tree, labels=tuple(next(labels) if is_leaf else "" for is_leaf in tree.is_leaf))
