"""Fits a database's Gumbel distribution by searching it with random queries, so that E-values allow for the hits
that seeds and filters miss."""

from collections.abc import Generator
from dataclasses import replace
from threading import Event
from typing import Any

import numpy as np

from phylograft.engine.core.alphabet import DNA
from phylograft.engine.core.jobs import COMPILING, Update, in_threads
from phylograft.engine.core.query import Query
from phylograft.engine.kernels.compiling import is_compiled
from phylograft.engine.search.database import Database
from phylograft.engine.search.finding import Chunk, Finder
from phylograft.engine.search.priors import log_prior
from phylograft.engine.search.settings import SearchSettings
from phylograft.engine.search.statistics import Gumbel, Tail, fit_gumbel, search_space

# How many queries, how long they are, and how many hits of each are counted.
_SHORT, _LONG = (16, 300, 5.0), (40, 1000, 1.0)
_FIRST_GUESS = Gumbel(1.0, -2.8)  # rather too many hits than too few: a threshold that is too low takes long


def calibrate(database: Database, threads: int, stop: Event | None = None) -> Generator[Update[Any], None, Database]:
    yield Update("Scoring random queries" if is_compiled("search_placing") else COMPILING)
    finder = Finder(database, SearchSettings(), log_prior(database.tree), soft_mask=False)
    random, guess, tails = np.random.default_rng(0), _FIRST_GUESS, []
    for count, length, hits in (_SHORT, _LONG):
        space = search_space(length, database.size)
        bases = random.choice(4, (count, length), p=database.fit.model.frequencies)
        queries = [Query(0, "", DNA.decode(row).tobytes()) for row in bases]
        needed = guess.score_for(1.5 * hits, space)
        for _ in range(4):  # the first guess may be too high to collect enough
            scores = []
            chunks = [Chunk(query, 0, length, needed) for query in queries]
            for done, pieces in enumerate(in_threads(finder.pieces, chunks, threads, stop)):
                scores += [piece.score for piece in pieces]
                yield Update("Scoring random queries", done, count)
            if len(scores) >= 0.5 * hits * count:
                break
            needed -= min(3.0, 0.3 + np.log(hits * count / (len(scores) + 1)))
        tails.append(Tail(scores, count * space, round(hits * count)))
        guess = fit_gumbel(tails[0], tails[-1])
    return replace(database, gumbel=guess)
