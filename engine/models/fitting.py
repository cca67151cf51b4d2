"""Fits a substitution model, and the scale or the lengths of a tree, to a reference."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from phylograft.engine.core.alphabet import Alphabet
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.jobs import in_threads
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.tree import Tree
from phylograft.engine.kernels.pruning import Leaves, length_gradients
from phylograft.engine.models.pruning import (
    leaves_of,
    process_of,
    site_log_likelihoods,
    site_rates,
    with_columns,
    with_lengths,
)
from phylograft.engine.models.substitution import (
    NUCLEOTIDE_MODELS,
    PROTEIN_MODELS,
    SubstitutionModel,
    codon_model,
    empirical_model,
    nucleotide_model,
)

_TYPICAL_LENGTH = 0.05  # every search starts from this mean branch length, so the tree's units cannot matter
_SAMPLE_WORK = 800_000  # nodes × columns × residues in the sample that a model is fitted to
_PRIOR_PRECISION = 0.5  # a weak pull of each log-parameter to its start, which settles references that say nothing


@dataclass(frozen=True, eq=False)
class Fit:
    model: SubstitutionModel
    scale: float = 1.0  # substitutions per site for each unit of the tree's branch lengths

    def __str__(self) -> str:
        gamma = "" if self.model.shape is None else f", gamma shape {self.model.shape:.2f}"
        return f"{self.model.name.upper()}{gamma}, tree scale {self.scale:.3g}"


def fit_model(
    reference: Reference, name: str = "auto", threads: int = 1, leaves: Leaves | None = None, columns: int = 0
) -> Fit:
    """By maximum likelihood on a sample of the best-filled COLUMNS. LEAVES are the reference's, if already made."""
    alphabet, lengths = reference.alignment.alphabet, reference.tree.length
    names = _model_names(name, alphabet)
    mean_length = float(lengths[:-1].mean()) if len(lengths) > 1 else 0.0
    unit = _TYPICAL_LENGTH / mean_length if mean_length > 0 else 1.0
    columns = columns or int(np.clip(_SAMPLE_WORK // (len(lengths) * alphabet.size), 96, 1024))
    leaves = with_lengths(leaves or leaves_of(reference, lengths), lengths * unit)
    sample = _sample(leaves, columns)
    frequencies = _frequencies(leaves, alphabet)

    def build(name: str, logs: np.ndarray) -> Fit:
        scale, shape, *rates = np.exp(logs).tolist()
        if alphabet.is_nucleotide:
            return Fit(nucleotide_model(name, rates, frequencies, shape), scale)
        if name == "ecm":
            return Fit(codon_model(rates, frequencies, shape), scale)
        return Fit(empirical_model(name, frequencies, shape), scale)

    def evaluate(fits: list[Fit]) -> np.ndarray:
        def sites(fit: Fit) -> np.ndarray:
            return site_log_likelihoods(sample, process_of(fit.model, alphabet), fit.model.rates * fit.scale)

        return np.array(list(in_threads(sites, fits, threads)))

    log_rates = (
        _counted_log_rates(sample, frequencies, names[0]) if alphabet.is_nucleotide else [0.0] * 3 * (names[0] == "ecm")
    )
    starts = [np.r_[log_scale, 0, log_rates] for log_scale in (0.0, -4.0, -2.0, -1.0, 0.7, 1.5)]
    start = starts[int(np.argmax(evaluate([build(names[0], logs) for logs in starts]).sum(axis=1).round(2)))]
    best = names[0]
    if len(names) > 1:
        best = names[int(np.argmax(evaluate([build(name, start) for name in names]).sum(axis=1)))]
    fit = build(best, _maximise(lambda points: evaluate([build(best, logs) for logs in points]), start))
    return replace(fit, scale=fit.scale * unit)


def fit_branch_lengths(reference: Reference, name: str = "auto") -> Tree:
    """The reference's tree with every length fitted, in substitutions per site; its own lengths are not used."""
    tree, alphabet = reference.tree, reference.alignment.alphabet
    lengths = np.full(len(tree), _TYPICAL_LENGTH)
    leaves = _sample(leaves_of(reference, lengths), max(512, 8 * _SAMPLE_WORK // (len(tree) * alphabet.size)))
    for _ in range(3):
        fit = fit_model(replace(reference, tree=replace(tree, length=lengths)), name, leaves=leaves)
        lengths = lengths * fit.scale
        process = process_of(fit.model, alphabet)
        rates = site_rates(with_lengths(leaves, lengths), process, fit.model.shape)
        for _ in range(8):
            slope, information = length_gradients(with_lengths(leaves, lengths), process, rates)
            step = 0.6 * slope / (information + 1)  # short of Newton's, since neighbours move at the same time
            lengths = np.clip(np.clip(lengths + step, lengths / 3, lengths * 3), 1e-6, 5)
    return replace(tree, length=np.append(lengths[:-1], 0))


def _model_names(name: str, alphabet: Alphabet) -> tuple[str, ...]:
    if alphabet.is_nucleotide:
        suitable = tuple(NUCLEOTIDE_MODELS)
    else:
        suitable = PROTEIN_MODELS if alphabet.size == 20 else ("ecm",)
    if name == "auto":
        return suitable[:1] if alphabet.is_nucleotide else suitable
    if name not in suitable:
        raise PhylograftError(
            f"The {name.upper()} model does not apply to this reference, which is {alphabet.name}.",
            remedy=f"Use --model {', '.join(suitable)} or auto.",
        )
    return (name,)


def _sample(leaves: Leaves, count: int) -> Leaves:
    """Columns spread over the better-filled ones, at steps that do not keep time with codons."""
    filled = (leaves.codes < leaves.gap).sum(axis=0, dtype=np.int32)
    usable = np.flatnonzero(filled >= 0.4 * filled.max())
    if len(usable) > count:
        usable = usable[np.unique((np.arange(count) * 0.6180339887 % 1 * len(usable)).astype(int))]
    return with_columns(leaves, usable)


def _frequencies(leaves: Leaves, alphabet: Alphabet) -> np.ndarray:
    """As counted in some of the rows, with a few pseudocounts."""
    rows = leaves.codes[:: 1 + leaves.codes.size // 1_000_000]
    counts = np.bincount(rows[rows < alphabet.size], minlength=alphabet.size) + 10.0
    return counts / counts.sum()


def _counted_log_rates(leaves: Leaves, frequencies: np.ndarray, name: str) -> list[float]:
    """A start for a nucleotide model's free rates, from how neighbouring leaves differ."""
    rows = leaves.codes[leaves.rows[leaves.rows >= 0]].astype(np.intp)
    pairs = (4 * rows[1:] + rows[:-1])[(rows[1:] < 4) & (rows[:-1] < 4)]
    counts = np.bincount(pairs, minlength=16).reshape(4, 4) + 5
    logs = np.log((counts + counts.T) / np.outer(frequencies, frequencies))[np.triu_indices(4, 1)]
    free = np.array(NUCLEOTIDE_MODELS[name])
    return [logs[free == rate].mean() - logs[free < 0].mean() for rate in range(free.max() + 1)]


def _maximise(evaluate: Callable[[list[np.ndarray]], np.ndarray], start: np.ndarray) -> np.ndarray:
    """Newton's method, with the curvature estimated from how the columns' gradients scatter (BHHH).

    EVALUATE gives each point's log-likelihood for each column. The first two parameters are the scale and the shape.
    """
    nudge, identity = 0.02, np.eye(len(start))

    def objective(point: np.ndarray, sites: np.ndarray) -> float:
        return float(sites.sum() - _PRIOR_PRECISION * np.sum((point - start) ** 2) / 2)

    point, sites = start, evaluate([start])[0]
    for _ in range(12):
        nudged = evaluate([*(point + nudge * identity), *(point - nudge * identity[:2])]) - sites
        gradients = nudged[:-2] / nudge
        gradients[:2] = (nudged[:2] - nudged[-2:]) / (2 * nudge)
        total = gradients.sum(axis=1)
        scatter = gradients - gradients.mean(axis=1, keepdims=True)
        curvature = np.einsum("ic,jc->ij", scatter, scatter)
        # On a large tree, few categories fit no column's rate well, and the scatter overstates these two tenfold.
        measured = -(nudged[:2] + nudged[-2:]).sum(axis=1) / nudge**2
        share = np.ones(len(start))
        share[:2] = np.sqrt(np.clip(measured / (curvature.diagonal()[:2] + 1e-9), 0.03, 1))
        curvature = curvature * np.outer(share, share) + _PRIOR_PRECISION * identity
        step = np.linalg.solve(curvature, total - _PRIOR_PRECISION * (point - start))
        step /= max(1.0, np.abs(step).max())
        trials = [np.clip(point + step * part, start - 7, start + 7) for part in (2.0, 1.0, 0.35)]
        for trial in trials:
            trial[1] = np.clip(trial[1], np.log(0.05), np.log(50))  # the gamma shape
        results = evaluate(trials)
        gains = [objective(trial, result) - objective(point, sites) for trial, result in zip(trials, results)]
        best = int(np.argmax(gains))
        if gains[best] > 0:
            point, sites = trials[best], results[best]
        if gains[best] < 1 + 2e-4 * abs(sites.sum()):
            break
    return point
