"""The search itself."""

from collections.abc import Iterable, Iterator, Sequence
from threading import Event

from phylograft.engine.core.alphabet import DNA
from phylograft.engine.core.errors import Notice, PhylograftError
from phylograft.engine.core.jobs import Job, Update, in_threads
from phylograft.engine.core.query import Query
from phylograft.engine.core.screening import looks_like_protein, why_unusable
from phylograft.engine.core.wording import counted
from phylograft.engine.search.database import Database
from phylograft.engine.search.finding import Chunk, Finder, Piece
from phylograft.engine.search.hits import Hit, Search, Trace
from phylograft.engine.search.joining import Chains, describe, without_repeats
from phylograft.engine.search.layout import has_capitals
from phylograft.engine.search.priors import log_prior
from phylograft.engine.search.settings import DEFAULT_SETTINGS, SearchSettings
from phylograft.engine.search.statistics import search_space

NOT_REACHED = "the search was stopped before it"
_BATCH_BASES = 4000

Found = list[tuple[Hit, Trace]]


def search(
    database: Database, queries: Sequence[Query], settings: SearchSettings = DEFAULT_SETTINGS, stop: Event | None = None
) -> Job[Search]:
    """Every significant local match of QUERIES, DNA or protein, whose names must differ. Batches are tuples of hits."""
    if len({query.name for query in queries}) < len(queries):
        raise PhylograftError("Some queries have the same name.", remedy="Give each a name of its own.")
    proteins = [query for query in queries if _is_protein(query, settings)]
    named = {query.name for query in proteins}
    run = _Run(database, settings, [query for query in queries if query.name not in named], stop)
    yield from run.search_dna()
    if proteins and not (stop and stop.is_set()):
        from phylograft.engine.search.proteins import search_proteins

        yield from search_proteins(database, proteins, settings, run.found, run.misses, stop)

    found = [pair for query in queries for pair in without_repeats(run.found.get(query.name, []))]
    misses = {query.name: run.misses.get(query.name, NOT_REACHED) for query in queries if not run.found.get(query.name)}
    result = Search(
        tuple(hit for hit, _ in found),
        {query.name: len(query.letters) for query in queries},
        misses,
        settings,
        _statistics(database),
        tuple(run.notices),
        tuple(trace for _, trace in found),
    )
    yield Update("Searched", result=result)


class _Run:
    def __init__(self, database: Database, settings: SearchSettings, queries: list[Query], stop: Event | None) -> None:
        self._database, self._settings, self._stop = database, settings, stop
        self.found: dict[str, Found] = {}
        self.misses = {query.name: why for query in queries if (why := why_unusable(query.letters, DNA))}
        self.notices: list[Notice] = []
        self._queries = [query for query in queries if query.name not in self.misses]
        soft_mask = settings.soft_mask and any(has_capitals(query.letters) for query in self._queries)
        if self._queries and settings.soft_mask and not soft_mask:
            self.notices.append(Notice("The queries are all in lower case, so that is not taken as masking."))
        self._prior = log_prior(database.tree, settings.prior, self.notices)
        self._finder = Finder(database, settings, self._prior, soft_mask)

    def search_dna(self) -> Job[Search]:
        total, done, chains = sum(len(query.letters) for query in self._queries), 0, Chains(self._database)
        if total:
            yield Update("Searching", 0, total)
        last = None
        for batch in in_threads(self._work, self._batches(), self._settings.threads, self._stop):
            news = []
            for chunk, pieces in batch:
                is_last = chunk.stop == len(chunk.query.letters)
                news += self._keep(chunk, chains.add(pieces, chunk.stop, is_last))
                done, last = done + chunk.stop - chunk.start, chunk
                if is_last and not self.found.get(chunk.query.name):
                    self.misses[chunk.query.name] = self._why_missed(chunk.query)
            yield Update("Searching", done, total, tuple(news))
            if self._stop and self._stop.is_set():  # later batches may have holes
                break
        if last:
            self._keep(last, chains.add([], 0, True))

    def _batches(self) -> Iterator[list[Chunk]]:
        batch, size = [], 0
        for query in self._queries:
            needed = self._database.gumbel.score_for(self._settings.evalue, self._space(query))
            for chunk in self._finder.chunks(query, needed):
                batch.append(chunk)
                size += chunk.stop - chunk.start
                if size >= _BATCH_BASES:
                    yield batch
                    batch, size = [], 0
        if batch:
            yield batch

    def _work(self, batch: list[Chunk]) -> list[tuple[Chunk, list[Piece]]]:
        done = []
        for chunk in batch:
            pieces = self._finder.pieces(chunk, self._stop)
            if self._stop and self._stop.is_set():
                break
            done.append((chunk, pieces))
        return done

    def _keep(self, chunk: Chunk, matches: Iterable[Piece]) -> list[Hit]:
        space = self._space(chunk.query)
        significant = (match for match in matches if match.score >= chunk.needed)
        found = without_repeats([describe(self._database, chunk.query, one, self._prior, space) for one in significant])
        if found:
            self.found.setdefault(chunk.query.name, []).extend(found)
        return [hit for hit, _ in found]

    def _space(self, query: Query) -> float:
        return search_space(len(query.letters), self._database.size, 2 if self._settings.strand == "both" else 1)

    def _why_missed(self, query: Query) -> str:
        if len(query.letters) < (span := self._database.words.span):
            return f"it is shorter than a seed, which spans {span} bases"
        if not self._finder.can_seed(query):
            return "it has no seed: all is masked, ambiguous or of low complexity (see --no-soft-mask and --no-dust)"
        return f"no match has an E-value of {self._settings.evalue:g} or less"


def _is_protein(query: Query, settings: SearchSettings) -> bool:
    return settings.query_type == "protein" or (settings.query_type == "auto" and looks_like_protein(query.letters))


def _statistics(database: Database) -> str:
    layout, gumbel = database.layout, database.gumbel
    size = f"{counted(len(database.tree.leaves), 'species', 'species')}, {counted(len(layout.blocks), 'block')}"
    return (
        f"{size}, {counted(database.size, 'base')} in the consensus; {database.fit}; "
        f"Gumbel λ {gumbel.slope:.3f}, ln K {gumbel.log_k:.2f}"
    )
