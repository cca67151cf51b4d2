"""Stochastic EM: draws histories under the present indel rates, and takes the rates that explain those best."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

from phylograft.engine.core.reference import Reference
from phylograft.engine.history.result import History
from phylograft.engine.history.settings import HistorySettings
from phylograft.engine.history.transducer import IndelRates
from phylograft.engine.models.gaps import GapCalls
from phylograft.engine.models.indels import fit_indels

_USUAL = IndelRates()
_PRIOR_EVENTS = 1.0  # of the usual kind, which keep a family without gaps from ruling them out
_SETTLED = 0.03  # a relative change


def given_rates(settings: HistorySettings) -> dict[str, float]:
    """The fields of `IndelRates` that are not to be fitted."""
    given = (settings.insertion_rate, settings.deletion_rate, settings.insertion_length, settings.deletion_length)
    return {name: value for name, value in zip(asdict(_USUAL), given) if value is not None}


def first_rates(guide: Reference, lengths: np.ndarray, settings: HistorySettings) -> IndelRates:
    """From the events that parsimony finds in the guide. LENGTHS are in substitutions per site."""
    rough = fit_indels(GapCalls(guide), lengths)
    return replace(IndelRates(rough.rate, rough.rate, rough.mean_length, rough.mean_length), **given_rates(settings))


def best_rates(pieces: Sequence[History], lengths: np.ndarray, settings: HistorySettings) -> IndelRates:
    insertions, deletions, inserted, deleted = (
        np.sum([piece.tally[name][:-1] for piece in pieces], axis=0)
        for name in ("insertions", "deletions", "inserted", "deleted")
    )
    # An event may begin wherever one is not under way.
    chances = np.maximum(np.sum([piece.sites[:-1] for piece in pieces], axis=0) - deleted, 0) + deletions
    best = IndelRates(
        _rate(insertions, chances + len(pieces), lengths[:-1], _USUAL.insertion),
        _rate(deletions, chances, lengths[:-1], _USUAL.deletion),
        _mean_length(inserted, insertions, _USUAL.insertion_length),
        _mean_length(deleted, deletions, _USUAL.deletion_length),
    )
    return replace(best, **given_rates(settings))


def has_settled(before: IndelRates, after: IndelRates) -> bool:
    return np.allclose(list(asdict(before).values()), list(asdict(after).values()), rtol=_SETTLED, atol=0)


def _rate(events: np.ndarray, chances: np.ndarray, lengths: np.ndarray, usual: float) -> float:
    """The likeliest, if an event begins at each chance with probability 1 - exp(-rate * length)."""
    idle = float(np.maximum(chances - events, 0) @ lengths) + _PRIOR_EVENTS / usual
    low, high = 1e-6, 1.0
    for _ in range(40):
        rate = (low * high) ** 0.5
        slope = events @ (lengths / np.expm1(rate * lengths)) + _PRIOR_EVENTS / rate - idle
        low, high = (rate, high) if slope > 0 else (low, rate)
    return rate


def _mean_length(residues: np.ndarray, events: np.ndarray, usual: float) -> float:
    return max(1.1, float((residues.sum() + _PRIOR_EVENTS * usual) / (events.sum() + _PRIOR_EVENTS)))
