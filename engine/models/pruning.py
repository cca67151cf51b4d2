"""The likelihood of a reference under a substitution model. Gaps count as missing data."""

import numpy as np

from phylograft.engine.core.alphabet import Alphabet
from phylograft.engine.core.reference import Reference
from phylograft.engine.kernels.pruning import Leaves, Process, column_log_likelihoods
from phylograft.engine.kernels.vectors import LANES
from phylograft.engine.models.gamma import gamma_rates
from phylograft.engine.models.gaps import codes_with_missing
from phylograft.engine.models.substitution import SubstitutionModel

_RATE_GRID = 8  # categories behind a column's own rate: finer than a model's four


def padded(width: int) -> int:
    return -(-width // LANES) * LANES


def leaves_of(reference: Reference, lengths: np.ndarray) -> Leaves:
    """The reference as kernels take it, with LENGTHS in substitutions per site."""
    children = np.array([below or (-1, -1) for below in reference.tree.children], np.int32)
    codes = codes_with_missing(reference.alignment, padded(reference.alignment.width))
    leaves = Leaves(children, np.empty(0), reference.row_of_node.copy(), codes, reference.alignment.alphabet.gap)
    return with_lengths(leaves, lengths)


def with_lengths(leaves: Leaves, lengths: np.ndarray) -> Leaves:
    return leaves._replace(lengths=np.append(lengths[:-1], 0).astype(np.float32))


def with_columns(leaves: Leaves, columns: np.ndarray | slice) -> Leaves:
    chosen = leaves.codes[:, columns]
    codes = np.full((len(chosen), padded(chosen.shape[1])), leaves.gap + 1, np.uint8)
    codes[:, : chosen.shape[1]] = chosen
    return leaves._replace(codes=codes)


def process_of(model: SubstitutionModel, alphabet: Alphabet) -> Process:
    members = np.vstack([alphabet.members, alphabet.members[-1]])
    return Process(*(np.array(part, np.float32, order="C") for part in (*model.eigen, model.frequencies, members)))


def site_log_likelihoods(leaves: Leaves, process: Process, rates: np.ndarray) -> np.ndarray:
    """float64 [column], averaged over equally likely RATES."""
    return np.logaddexp.reduce(_by_rate(leaves, process, rates)) - np.log(len(rates))


def site_rates(leaves: Leaves, process: Process, shape: float | None) -> np.ndarray:
    """float32 [column]: the posterior mean of each column's rate."""
    if shape is None:
        return np.ones(leaves.codes.shape[1], np.float32)
    rates = np.array(gamma_rates(shape, _RATE_GRID))
    by_rate = _by_rate(leaves, process, rates)
    weights = np.exp(by_rate - by_rate.max(axis=0))
    return ((rates[:, None] * weights).sum(axis=0) / weights.sum(axis=0)).astype(np.float32)


def log_likelihood(reference: Reference, model: SubstitutionModel, scale: float = 1.0) -> float:
    """With every branch's length multiplied by SCALE."""
    leaves = leaves_of(reference, reference.tree.length * scale)
    return float(site_log_likelihoods(leaves, process_of(model, reference.alignment.alphabet), model.rates).sum())


def _by_rate(leaves: Leaves, process: Process, rates: np.ndarray) -> np.ndarray:
    return np.array([column_log_likelihoods(leaves, process, rate) for rate in rates.tolist()], np.float64)
