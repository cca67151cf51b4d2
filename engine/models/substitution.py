"""Reversible substitution models with gamma-distributed rates."""

from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files

import numpy as np
from numpy.typing import ArrayLike

from phylograft.engine.core.arrays import freeze_fields, read_only
from phylograft.engine.core.codons import CODONS, SENSE_CODONS
from phylograft.engine.models.gamma import gamma_rates

# For each nucleotide model, the free rate of the pairs AC, AG, AT, CG, CT and GT; -1 where it is fixed at 1.
NUCLEOTIDE_MODELS = {"gtr": (0, 1, 2, 3, 4, -1), "tn93": (-1, 0, -1, -1, 1, -1), "hky": (-1, 0, -1, -1, 0, -1)}
PROTEIN_MODELS = ("lg", "wag", "jtt")


@dataclass(frozen=True, eq=False)
class SubstitutionModel:
    """Time is in expected substitutions per site."""

    name: str
    exchange: np.ndarray  # float64 [residue, residue], symmetric; the diagonal is ignored
    frequencies: np.ndarray  # float64 [residue]
    shape: float | None = None  # of the gamma distribution of rates; None if all sites have one rate
    categories: int = 4

    def __post_init__(self) -> None:
        object.__setattr__(self, "frequencies", self.frequencies / np.sum(self.frequencies))
        freeze_fields(self, exchange=np.float64, frequencies=np.float64)

    @cached_property
    def rates(self) -> np.ndarray:
        """The mean rate of each category; the categories are equally likely."""
        return read_only([1.0] if self.shape is None else gamma_rates(self.shape, self.categories))

    @cached_property
    def eigen(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Values and matrices such that P(t) = left @ diag(exp(values * t)) @ right."""
        root = np.sqrt(self.frequencies)
        exchange = self.exchange - np.diag(np.diag(self.exchange))
        leaving = exchange @ self.frequencies
        symmetric = (exchange * np.outer(root, root) - np.diag(leaving)) / (leaving @ self.frequencies)
        values, vectors = np.linalg.eigh(symmetric)
        return read_only(values), read_only(vectors / root[:, None]), read_only(vectors.T * root)

    def transitions(self, times: ArrayLike) -> np.ndarray:
        """P(to | from) at rate 1, with shape [*times.shape, from, to]."""
        values, left, right = self.eigen
        decay = np.exp(np.asarray(times, float)[..., None] * values)
        return np.maximum((left * decay[..., None, :]) @ right, 1e-12)


def nucleotide_model(
    name: str, rates: ArrayLike, frequencies: ArrayLike, shape: float | None = None
) -> SubstitutionModel:
    """RATES are the model's free ones: AC, AG, AT, CG, CT for GTR; AG, CT for TN93; kappa for HKY."""
    exchange = np.zeros((4, 4))
    exchange[np.triu_indices(4, 1)] = np.append(np.asarray(rates, float), 1.0)[list(NUCLEOTIDE_MODELS[name])]
    return SubstitutionModel(name, exchange + exchange.T, np.asarray(frequencies, float), shape)


def empirical_model(name: str, frequencies: ArrayLike | None = None, shape: float | None = None) -> SubstitutionModel:
    """A published matrix, with its own frequencies unless others are given."""
    exchange, published = _published(name)
    return SubstitutionModel(
        name, exchange, published if frequencies is None else np.asarray(frequencies, float), shape
    )


def codon_model(rates: ArrayLike, frequencies: ArrayLike, shape: float | None = None) -> SubstitutionModel:
    """The empirical codon model, fitted to a family.

    RATES multiply an exchange if it alters the amino acid, for each transition in it, and for each transversion.
    """
    bases = np.array([["ACGT".index(base) for base in codon] for codon in SENSE_CODONS])
    acids, changes = np.array(list(CODONS.symbols[: CODONS.size])), np.abs(bases[:, None] - bases)
    counts = np.stack((acids[:, None] != acids, (changes == 2).sum(axis=2), (changes % 2).sum(axis=2)), axis=2)
    exchange = _published("ecm")[0] * np.prod(np.asarray(rates, float) ** counts, axis=2)
    return SubstitutionModel("ecm", exchange, np.asarray(frequencies, float), shape)


@cache
def _published(name: str) -> tuple[np.ndarray, np.ndarray]:
    """The file holds the lower triangle, a row to a line, and then the frequencies."""
    text = (files("phylograft.resources") / "matrices" / f"{name}.txt").read_text(encoding="utf-8")
    *triangle, frequencies = ([float(word) for word in line.split()] for line in text.splitlines() if line[0] != "#")
    exchange = np.zeros((len(frequencies), len(frequencies)))
    exchange[np.tril_indices(len(frequencies), -1)] = np.concatenate(triangle)
    return exchange + exchange.T, np.array(frequencies)
