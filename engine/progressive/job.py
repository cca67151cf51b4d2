"""The `align` job: unaligned sequences in, and an alignment with its tree out."""

from collections.abc import Callable, Generator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from math import prod
from threading import Event
from typing import Any

import numpy as np

from phylograft.engine.core import limits, tree_edits
from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import GAP, GAP_LETTERS, Alphabet, detect_alphabet
from phylograft.engine.core.codons import CODONS, STANDARD_CODE
from phylograft.engine.core.errors import Notice, PhylograftError
from phylograft.engine.core.jobs import COMPILING, Job, Stopped, Update
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.tree import Tree
from phylograft.engine.core.wording import counted, listed
from phylograft.engine.kernels.compiling import is_compiled
from phylograft.engine.kernels.graph_pairs import BOTH, LEFT, RIGHT, SKIPPED
from phylograft.engine.models.fitting import Fit, fit_branch_lengths, fit_model
from phylograft.engine.models.joining import tree_from_alignment, tree_from_sequences, word_distances
from phylograft.engine.models.substitution import (
    NUCLEOTIDE_MODELS,
    PROTEIN_MODELS,
    SubstitutionModel,
    empirical_model,
    nucleotide_model,
)
from phylograft.engine.progressive.aligner import Aligner, Path
from phylograft.engine.progressive.climbing import climb, columns_of_nodes, observed_gaps
from phylograft.engine.progressive.rules import Rules
from phylograft.engine.progressive.scorers import Likelihood, Parsimony
from phylograft.engine.progressive.settings import AlignSettings

_USUAL_GAPS = 0.05, 0.67  # rate and extension, until a first pass has shown better
_END_GAP_EXTENSION = 0.95  # above any fitted extension, or a fragment would send a residue to each far end
_HIDDEN_GAPS = 1.3  # a best path has fewer gaps than the history had: neighbours merge, and opposites cancel
_CODON_TIME = 2.5  # the codon model's time for one substitution per base
_EVEN_RATES = 4.0  # above this gamma shape, rate classes are not worth their time
_ENOUGH_TO_JUDGE = 50  # sites; fewer may be related and still score little
_DEFAULTS = AlignSettings()


@dataclass(frozen=True, slots=True)
class AlignBatch:
    """News from a running alignment: a pass over TREE begins (NODE is None), or a node of it is done."""

    tree: Tree
    node: int | None = None  # an index
    columns: int = 0  # of the alignment under the node


@dataclass(frozen=True, eq=False)
class Aligned:
    reference: Reference  # its rows are in the order, and the letters, that the sequences came in
    fit: Fit
    indel_rate: float
    gap_extension: float
    notices: tuple[Notice, ...] = ()


def align(
    sequences: Mapping[str, bytes],
    tree: Tree | None = None,
    settings: AlignSettings = _DEFAULTS,
    stop: Event | None = None,
    alphabet: Alphabet | None = None,
    rooted: Callable[[Tree], Tree] = lambda tree: tree,
) -> Job[Aligned]:
    """TREE's leaves have exactly the sequences' names; without one, a tree is built. Updates carry `AlignBatch`es.

    A built tree has its root at the midpoint, unless ROOTED moves it.
    Half an alignment is of no use, so a job that is stopped has a result only if its first pass was finished.
    """
    bare = {name: letters.translate(None, GAP_LETTERS) for name, letters in sequences.items()}
    run = _Run(bare, alphabet or detect_alphabet(bare.values()), settings, stop)
    if not is_compiled("graph_pairs"):
        yield Update(COMPILING)
    is_given, has_lengths = tree is not None, tree is not None and _has_lengths(tree)
    if tree is None:
        yield Update("Building a guide tree")
        tree, scale = rooted(tree_from_sequences(bare, run.alphabet)), 1.0
    else:
        tree = _checked(tree, bare)
        if not has_lengths:
            tree = replace(tree, length=np.append(np.ones(len(tree) - 1), 0))
        scale = _rough_scale(tree, bare, run.alphabet)

    result = None
    with suppress(Stopped):
        result, gaps = yield from run.one_pass("Aligning", tree, Fit(run.first_model(), scale), _USUAL_GAPS)
        if settings.refine and len(bare) > 1:
            yield Update("Fitting the model" if has_lengths else "Refining the tree")
            if not is_given:
                tree = rooted(tree_from_alignment(result.reference.alignment))
            reference = Reference.matching(result.reference.alignment, tree)
            if not has_lengths:
                reference = replace(reference, tree=fit_branch_lengths(reference, settings.model))
            fit = fit_model(reference, settings.model, settings.threads)
            rate = (
                gaps[0] * _HIDDEN_GAPS * _total_length(result) / max(1e-9, reference.tree.length[:-1].sum() * fit.scale)
            )
            gaps = float(np.clip(rate, 0.002, 0.3)), gaps[1]
            result, _ = yield from run.one_pass("Aligning again", reference.tree, fit, gaps)
        elif not has_lengths:
            rough = replace(result.reference, tree=replace(tree, length=tree.length * scale))
            result = replace(result, reference=rough, fit=replace(result.fit, scale=1.0))
        yield Update("Aligned", result=result)
        return
    if result:
        notice = Notice("The job was stopped, so this is the alignment of its first pass.")
        yield Update("Stopped", result=replace(result, notices=(*result.notices, notice)))


class _Run:
    """What both passes share."""

    def __init__(self, sequences: dict[str, bytes], alphabet: Alphabet, settings: AlignSettings, stop: Event | None):
        self.sequences, self.alphabet, self.settings, self.stop = sequences, alphabet, settings, stop
        self.notices: list[Notice] = []
        if not any(sequences.values()):
            raise PhylograftError("There are no residues to align.", remedy="Check that it is the right file.")
        if empty := [name for name, letters in sequences.items() if not letters]:
            self.notices.append(Notice(f"Kept {counted(len(empty), 'empty sequence')} as gaps: {listed(empty)}."))
        if settings.model not in ("auto", *(NUCLEOTIDE_MODELS if alphabet.is_nucleotide else PROTEIN_MODELS)):
            problem = (
                f"The {settings.model.upper()} model does not apply to these sequences, which are {alphabet.name}."
            )
            raise PhylograftError(problem, remedy="Leave out --model.")
        if settings.codons:
            self._check_codons()
        self.unit = 3 if settings.codons else 1  # letters in a site
        self.sites = CODONS if settings.codons else alphabet
        self.padded = {name: letters + b"-" * (-len(letters) % self.unit) for name, letters in sequences.items()}
        self.codes = {
            name: np.minimum(self.sites.encode(letters), self.sites.unknown) for name, letters in self.padded.items()
        }

    def _check_codons(self) -> None:
        if not self.alphabet.is_nucleotide:
            raise PhylograftError("These sequences are protein, so they have no codons.", remedy="Leave out --codons.")
        if ragged := [name for name, letters in self.sequences.items() if len(letters) % 3]:
            count = counted(len(ragged), "sequence ends", "sequences end")
            self.notices.append(Notice(f"{count} in part of a codon, which scores as unknown: {listed(ragged)}."))
        if stopped := [name for name, own in self.sequences.items() if b"*" in STANDARD_CODE.translate(own)[:-1]]:
            count = counted(len(stopped), "sequence has", "sequences have")
            text = f"{count} stop codons inside, which score as unknown; check the frame: {listed(stopped)}."
            self.notices.append(Notice(text))

    def first_model(self) -> SubstitutionModel:
        if not self.alphabet.is_nucleotide:
            return empirical_model(PROTEIN_MODELS[0] if self.settings.model == "auto" else self.settings.model)
        sample = self.alphabet.encode(b"".join(letters[:10_000] for letters in self.sequences.values()))
        return nucleotide_model("hky", [3.0], np.bincount(sample[sample < 4], minlength=4) + 100.0)

    def one_pass(
        self, stage: str, tree: Tree, fit: Fit, gaps: tuple[float, float]
    ) -> Generator[Update[Any], None, tuple[Aligned, tuple[float, float]]]:
        """The alignment, and the rate and extension of its gaps."""
        settings = self.settings
        timed = replace(tree, length=tree.length * fit.scale * (_CODON_TIME if settings.codons else 1))
        rules = Rules.of(settings, self.sites)
        if settings.states == "likelihood":
            rules = replace(
                rules,
                indel_rate=settings.indel_rate or gaps[0],
                gap_extension=settings.gap_extension or gaps[1],
                end_gap_extension=settings.end_gap_extension or _END_GAP_EXTENSION,
            )
        shape = fit.model.shape if (fit.model.shape or _EVEN_RATES) < _EVEN_RATES else None
        model = empirical_model("ecm") if settings.codons else replace(fit.model, shape=shape)
        scorer = (Likelihood if settings.states == "likelihood" else Parsimony)(model, self.sites)
        aligner = Aligner(scorer, rules, settings.anchors, settings.threads, self.stop)

        paths: dict[int, Path] = {}
        total = len(tree.leaves) - 1
        yield Update(stage, 0, total, AlignBatch(tree))
        for node, path in climb(aligner, timed, {leaf: self.codes[tree.labels[leaf]] for leaf in tree.leaves.tolist()}):
            paths[node] = path
            yield Update(stage, len(paths), total, AlignBatch(tree, node, len(path.moves) * self.unit))

        reference = Reference.matching(self._alignment(tree, paths), tree)
        notices = (*self.notices, *_doubts(tree, paths, rules))
        return Aligned(reference, fit, rules.indel_rate, rules.gap_extension, notices), observed_gaps(timed, paths)

    def _alignment(self, tree: Tree, paths: dict[int, Path]) -> Alignment:
        if not paths:
            return Alignment.from_rows(self.sequences, self.alphabet)
        shape = len(self.sequences), len(paths[tree.root].moves), self.unit
        limits.CELLS.check(prod(shape))
        limits.require_memory(3 * prod(shape), "The alignment", remedy="Align fewer sequences, and add the rest.")
        letters, row_of = np.full(shape, GAP, np.uint8), {name: row for row, name in enumerate(self.sequences)}
        for node, columns in columns_of_nodes(tree, paths):
            if tree.is_leaf[node]:
                name = tree.labels[node]
                letters[row_of[name], columns] = np.frombuffer(self.padded[name], np.uint8).reshape(-1, self.unit)
        return Alignment(tuple(self.sequences), letters.reshape(len(letters), -1), self.alphabet)


def _total_length(aligned: Aligned) -> float:
    return float(aligned.reference.tree.length[:-1].sum() * aligned.fit.scale)


def _has_lengths(tree: Tree) -> bool:
    lengths = tree.length[:-1]
    return bool(np.isfinite(lengths).all() and lengths.any())


def _checked(tree: Tree, sequences: Mapping[str, bytes]) -> Tree:
    leaves = [tree.labels[leaf] for leaf in tree.leaves]
    if sorted(leaves) != sorted(sequences):
        odd = sorted(set(leaves) ^ set(sequences)) or sorted({name for name in leaves if leaves.count(name) > 1})
        problem = f"The tree's leaves and the sequences do not match one to one: {listed(odd)}."
        raise PhylograftError(problem, remedy="Give them the same names, or leave out the tree.")
    tree = tree_edits.make_binary(tree)
    return tree if (tree.length >= 0).all() else replace(tree, length=np.fmax(tree.length, 0))  # NaN too


def _rough_scale(tree: Tree, sequences: Mapping[str, bytes], alphabet: Alphabet) -> float:
    """Substitutions for each unit of the tree's lengths, from words shared by some neighbouring leaves.

    That is too rough to correct a tree that is about right, but it tells substitutions from years.
    """
    pairs = list(zip(tree.leaves[:-1].tolist(), tree.leaves[1:].tolist()))
    pairs = pairs[:: 1 + len(pairs) // 20]
    along = np.array([tree.distance(a, b) for a, b in pairs])
    apart = np.array(
        [word_distances([sequences[tree.labels[leaf]][:50_000] for leaf in pair], alphabet)[0, 1] for pair in pairs]
    )
    if not along.any():
        return 1.0
    scale = float(np.median(np.maximum(apart[along > 0], 0.002) / along[along > 0]))
    return 1.0 if 0.3 < scale < 3 else scale


def _doubts(tree: Tree, paths: Mapping[int, Path], rules: Rules) -> list[Notice]:
    def smaller_side(node: int) -> list[str]:
        sites = (np.count_nonzero(paths[node].moves & side) for side in (LEFT, RIGHT))
        child = min(zip(tree.leaf_count[list(tree.children[node])], sites, tree.children[node]))[2]
        return [tree.labels[leaf] for leaf in range(tree.first[child], child + 1) if tree.is_leaf[leaf]]

    notices = []
    if unrelated := [
        name for node, path in paths.items() if _looks_unrelated(path, rules) for name in smaller_side(node)
    ]:
        text = f"Found no likeness between {listed(list(dict.fromkeys(unrelated)))} and their neighbours in the tree."
        notices.append(Notice(f"{text} They may be unrelated, on the other strand, or from another region."))
    if blind := max((path.unanchored for path in paths.values()), default=0):
        text = f"Up to {counted(blind, 'site')} had no clear match anywhere near, and were aligned only roughly."
        notices.append(Notice(text))
    return notices


def _looks_unrelated(path: Path, rules: Rules) -> bool:
    """From its first match to its last, the path scores hardly better than chance."""
    taken = path.moves[path.moves < SKIPPED]
    matches = np.flatnonzero(taken == BOTH)
    at_ends = len(taken) - (matches[-1] - matches[0] + 1 if len(matches) else 0)
    shorter = min(np.count_nonzero(taken & side) for side in (LEFT, RIGHT))
    return bool(shorter >= _ENOUGH_TO_JUDGE and path.score - at_ends * np.log(rules.end_gap_extension) < 8)
