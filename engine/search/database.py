"""A genome alignment made ready for searching: its model, its consensus, and the index of its words."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from threading import Event
from typing import Any, NamedTuple

import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import DNA
from phylograft.engine.core.arrays import offsets, runs_of
from phylograft.engine.core.errors import Notice
from phylograft.engine.core.jobs import Update, in_threads
from phylograft.engine.core.limits import require_memory
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.tree import Tree
from phylograft.engine.extension.index import branches_of, scoring_of
from phylograft.engine.formats.maf import ABSENT
from phylograft.engine.kernels.ancestors import Sites, fill_sites, presence_table
from phylograft.engine.kernels.attachment import Scoring
from phylograft.engine.kernels.pruning import Leaves, Process
from phylograft.engine.kernels.search_seeds import GAP, MISSING, Words, file_words, mask_repetitive, row_words
from phylograft.engine.kernels.weighing import Branches
from phylograft.engine.models.fitting import Fit, fit_model
from phylograft.engine.models.gaps import GapCalls, codes_with_missing
from phylograft.engine.models.indels import IndelModel, fit_indels
from phylograft.engine.models.pruning import (
    leaves_of,
    padded,
    process_of,
    site_log_likelihoods,
    site_rates,
    with_columns,
)
from phylograft.engine.search.layout import Layout, is_base, is_lower
from phylograft.engine.search.settings import SearchSettings
from phylograft.engine.search.statistics import Gumbel

LONGEST_GAP = 20  # a longer one is missing data
# By the number of bases that must match. That of 11 is PatternHunter's, and that of 12 BLASTZ's.
PATTERNS = {
    7: "11010010111",
    8: "1101001100111",
    9: "111010010100111",
    10: "1101100011010111",
    11: "111010010100110111",
    12: "1110100110010101111",
}
_INDEXED_BASES = 80_000_000  # rows are indexed, the most distant first, until they hold this many
_SMALL_CELLS = 4_000_000
_SAMPLE_CELLS = 2_000_000
_FITTED_CELLS = 64_000  # nodes × columns
_FEWEST_INDELS = 0.03  # for each substitution; blocks of few species hide most of them from parsimony
_CELLS_AT_ONCE = 1_000_000  # nodes × columns
_LEAST_SHAPE = 1.0  # a lower one comes of distant species that align only where all is conserved
_ONE_RATE = 10.0  # a gamma shape above which the columns' rates are not worth telling apart


class Region(NamedTuple):
    """Some columns of a database, counted from its first, with what every branch may have there."""

    first: int
    presence: np.ndarray  # uint8 [node, column], from 0 to 255
    sites: Sites
    scoring: Scoring


@dataclass(frozen=True, eq=False)
class Database:
    """May be searched from several threads."""

    layout: Layout
    tree: Tree
    given_tree: Tree | None  # as in `Reference`
    row_of_node: np.ndarray  # int32 [node]: a leaf's row of the layout
    fit: Fit
    indels: IndelModel
    codes: np.ndarray  # uint8 [row, column]: the layout's rows, and then the consensus
    class_rates: np.ndarray  # float32 [rate class]
    classes: np.ndarray  # uint8 [column]
    words: Words
    gumbel: Gumbel
    notices: tuple[Notice, ...] = ()

    @cached_property
    def size(self) -> int:
        """Bases in the consensus."""
        return max(1, int(np.count_nonzero(self.codes[-1] < GAP)))

    @property
    def is_small(self) -> bool:
        """Whether its rows fit a processor's cache, which makes a seed several times cheaper to try."""
        return self.codes.size < _SMALL_CELLS

    @cached_property
    def branches(self) -> Branches:
        return branches_of(self.tree, np.maximum(self.tree.length * self.fit.scale, 1e-6))

    @cached_property
    def leaves(self) -> Leaves:
        return Leaves(self.branches.children, self.branches.lengths, self.row_of_node, self.codes, GAP)

    @cached_property
    def process(self) -> Process:
        return process_of(self.fit.model, DNA)

    @cached_property
    def scoring(self) -> Scoring:
        """Its classes are those of all the columns."""
        return scoring_of(self.fit.model, DNA, self.class_rates)._replace(rates=self.class_rates, classes=self.classes)

    def region(self, first: int, stop: int, wanted: np.ndarray | None = None) -> Region:
        """With the sites of the WANTED nodes, or of all."""
        leaves, parent = with_columns(self.leaves, slice(first, stop)), self.branches.parent
        wanted = np.ones(len(parent), bool) if wanted is None else wanted
        presence = presence_table(leaves, self.indels.turnover)
        presence[:, : stop - first][:, leaves.codes[:-1, : stop - first].min(axis=0) == MISSING] = 255
        classes = np.zeros(presence.shape[1], np.uint8)
        classes[: stop - first] = self.classes[first:stop]
        start = offsets(((presence | presence[parent]) > 0).sum(axis=1) * wanted)
        count = start[-1]
        sites = Sites(
            start, np.empty(count, np.int32), np.empty((count, 2), np.float32), np.empty((count, 3, 4), np.uint16)
        )
        fill_sites(
            leaves, self.process, self.class_rates[classes], presence, parent, wanted, 0, start[:-1].copy(), sites
        )
        return Region(first, presence, sites, self.scoring._replace(classes=classes))

    def likeliest(self, first: int, stop: int, nodes: np.ndarray) -> np.ndarray:
        """uint8 [one of NODES, column]: its likeliest code, which is GAP where it more likely has no base."""
        region = self.region(first, stop, np.isin(np.arange(len(self.tree)), nodes))
        sites, codes = region.sites, np.full((len(nodes), stop - first), GAP, np.uint8)
        for row, node in enumerate(nodes.tolist()):
            entries = slice(*sites.start[node : node + 2])
            bases = sites.residues[entries, 0].argmax(axis=1)
            codes[row, sites.columns[entries]] = np.where(sites.presence[entries, 0] >= 0.5, bases, GAP)
        codes[:, self.codes[:-1, first:stop].min(axis=0) == MISSING] = DNA.unknown
        return codes

    def spans(self) -> Iterator[tuple[int, int]]:
        """All the columns, in pieces that are quick to work on."""
        step, width = padded(max(256, _CELLS_AT_ONCE // len(self.tree))), self.layout.width
        return ((first, min(first + step, width)) for first in range(0, width, step))


def build_database(
    layout: Layout, reference: Reference, row_of_node: np.ndarray, settings: SearchSettings, stop: Event | None = None
) -> Generator[Update[Any], None, Database | None]:
    """On REFERENCE's tree. Its Gumbel distribution is yet to be fitted. None after a stop."""
    require_memory(8 * layout.letters.size + 40 * layout.width, "Indexing this database")
    yield Update("Fitting the model")
    codes = _codes(layout)
    sample = _sample(codes[:-1], layout, reference.tree, row_of_node)
    fit, indels = _fitted(sample, settings)
    no_words = Words(np.empty((0, 2), np.int64), 0, np.empty(0, np.uint32), np.empty(0, np.uint32))
    rates, classes = np.ones(1, np.float32), np.zeros(layout.width, np.uint8)
    tree, given = reference.tree, reference.given_tree
    database = Database(layout, tree, given, row_of_node, fit, indels, codes, rates, classes, no_words, Gumbel())

    spans = list(database.spans())
    if fit.model.shape is not None and fit.model.shape < _ONE_RATE:

        def rates_in(span: tuple[int, int]) -> np.ndarray:
            leaves = with_columns(database.leaves, slice(*span))
            return site_rates(leaves, database.process, fit.model.shape)[: span[1] - span[0]]

        parts = []
        for part in in_threads(rates_in, spans, settings.threads, stop):
            parts.append(part)
            yield Update("Classing the columns' rates", len(parts), len(spans))
        if stop and stop.is_set():
            return None
        scoring = scoring_of(fit.model, DNA, np.concatenate(parts))
        database = replace(database, class_rates=scoring.rates, classes=scoring.classes)

    sizes = np.array([np.count_nonzero(row < GAP) for row in codes[:-1]])
    centre = np.array([_centre(database, sizes)])
    consensus = in_threads(lambda span: database.likeliest(*span, centre)[0], spans, settings.threads, stop)
    for done, ((first, end), part) in enumerate(zip(spans, consensus)):
        codes[-1, first:end] = np.where((layout.letters[:, first:end] == ABSENT).all(axis=0), MISSING, part)
        yield Update("Reconstructing the consensus", done + 1, len(spans))
    words = yield from _index_words(database, _indexed_rows(database, sizes, int(centre[0])), settings, stop)
    return replace(database, words=words) if words else None


def _codes(layout: Layout) -> np.ndarray:
    """With an empty row for the consensus. A gap is as long as the number of its columns that most rows have."""
    codes = np.full((len(layout.letters) + 1, layout.width), MISSING, np.uint8)
    votes = np.zeros(layout.width, np.int32)
    for row, letters in zip(codes, layout.letters):
        row[:] = codes_with_missing(Alignment(("",), letters[None], DNA))[0]
        row[letters == ABSENT] = MISSING
        votes += (row < GAP).view(np.int8) - (row == GAP).view(np.int8)
    usual = np.zeros(layout.width + 1, np.int32)
    np.cumsum(votes >= 0, out=usual[1:])
    for row in codes[:-1]:
        starts, stops = runs_of(row == GAP).T
        for run in np.flatnonzero(usual[stops] - usual[starts] > LONGEST_GAP).tolist():
            row[starts[run] : stops[run]] = MISSING
    return codes


def _sample(codes: np.ndarray, layout: Layout, tree: Tree, row_of_node: np.ndarray) -> Reference:
    """Windows from all along the database."""
    window = max(100, _SAMPLE_CELLS // len(codes) // 50)
    starts = range(0, layout.width, max(window, layout.width // 50))
    chosen = np.hstack([codes[:, start : start + window] for start in starts])
    letters = DNA.decode(np.where(chosen == MISSING, DNA.unknown, chosen))
    return Reference(Alignment(layout.species, letters, DNA), tree, row_of_node, np.arange(letters.shape[1]))


def _fitted(sample: Reference, settings: SearchSettings) -> tuple[Fit, IndelModel]:
    tree = sample.tree
    count = max(1024, _FITTED_CELLS // len(tree))
    fit = fit_model(sample, settings.model, settings.threads, columns=count)
    if (fit.model.shape or _ONE_RATE) < _LEAST_SHAPE:
        model, scales = replace(fit.model, shape=_LEAST_SHAPE), fit.scale * 0.88 ** np.arange(20)
        leaves = with_columns(
            leaves_of(sample, tree.length), slice(None, None, 1 + sample.alignment.width // (4 * count))
        )
        totals = [site_log_likelihoods(leaves, process_of(model, DNA), model.rates * scale).sum() for scale in scales]
        fit = Fit(model, float(scales[np.argmax(totals)]))
    indels = fit_indels(GapCalls(sample), np.maximum(tree.length * fit.scale, 1e-6))
    return fit, replace(indels, rate=max(indels.rate, _FEWEST_INDELS))


def _distances_from(database: Database, node: int) -> np.ndarray:
    """To every node, in substitutions per site."""
    tree = database.tree
    shared, above = np.zeros(len(tree)), [node]
    while above[-1] != tree.root:
        above.append(int(tree.parent[above[-1]]))
    for ancestor in reversed(above):
        shared[tree.first[ancestor] : ancestor + 1] = tree.depth[ancestor]
    return (tree.depth + tree.depth[node] - 2 * shared) * database.fit.scale


def _centre(database: Database, sizes: np.ndarray) -> int:
    """The ancestor that is nearest to all the bases: the lowest with half of them under it."""
    tree = database.tree
    running = np.append(0, np.cumsum(np.where(tree.is_leaf, sizes[database.row_of_node], 0)))
    holds_half = 2 * (running[1:] - running[tree.first]) >= running[-1]
    return int(np.argmax(holds_half & ~tree.is_leaf))


def _indexed_rows(database: Database, sizes: np.ndarray, centre: int) -> list[int]:
    leaves, rows, total = database.tree.leaves, list[int](), 0
    nearest = _distances_from(database, centre)[leaves]
    while total < _INDEXED_BASES and len(rows) < len(leaves):
        chosen = int(nearest.argmax())
        rows.append(int(database.row_of_node[leaves[chosen]]))
        total += sizes[rows[-1]]
        nearest = np.minimum(nearest, _distances_from(database, leaves[chosen])[leaves])
        nearest[chosen] = -1
    return rows


def _index_words(
    database: Database, rows: list[int], settings: SearchSettings, stop: Event | None
) -> Generator[Update[Any], None, Words | None]:
    """The consensus's words, and those in which ROWS depart from it. A larger database gets longer words, so that a
    query's base meets about as many by chance."""
    letters, codes, width = database.layout.letters, database.codes, database.layout.width
    bases = database.size + sum(np.count_nonzero(codes[row] < GAP) for row in rows) // 2
    weight = int(np.clip(round(np.log(bases) / np.log(4)) - database.is_small, min(PATTERNS), max(PATTERNS)))
    pieces, span = pieces_of(PATTERNS[weight]), len(PATTERNS[weight])
    soft = settings.soft_mask and database.layout.has_capitals
    mostly_masked = np.zeros(width, np.int32)
    for row in letters if soft else ():
        mostly_masked += 2 * is_lower(row).view(np.int8) - is_base(row).view(np.int8)

    def words_of(row: int) -> np.ndarray:
        masked = mostly_masked > 0 if row == len(letters) else is_lower(letters[row]) & soft
        if settings.dust:
            mask_repetitive(codes[row], masked)
        return row_words(codes[row], masked, pieces, span)

    usual, start, listed = words_of(len(letters)), np.zeros(4**weight + 1, np.uint32), []
    for done, row in enumerate([len(letters), *rows]):
        if stop and stop.is_set():
            return None
        yield Update("Indexing words", done, 2 * len(rows) + 2)
        own = words_of(row) if done else usual
        columns = np.flatnonzero((own >= 0) & ((own != usual) | (not done)))
        listed.append((own[columns], (row * width + columns).astype(np.uint32)))
        file_words(*listed[-1], start[1:], np.empty(0, np.uint32))
    np.cumsum(start, out=start)
    entries, positions = start[:-1].copy(), np.empty(start[-1], np.uint32)
    while listed:
        yield Update("Indexing words", 2 * len(rows) + 2 - len(listed), 2 * len(rows) + 2)
        file_words(*listed.pop(0), entries, positions)
    return Words(pieces, span, start, positions)


def pieces_of(pattern: str) -> np.ndarray:
    """As `Words` has them."""
    pieces, skipped, taken = [], 0, 0
    for sign, run in groupby(reversed(pattern)):
        bits = 2 * len(list(run))
        if sign == "1":
            pieces.append((skipped, ((1 << bits) - 1) << taken))
            taken += bits
        else:
            skipped += bits
    return np.array(pieces, np.int64)
