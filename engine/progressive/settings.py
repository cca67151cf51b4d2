"""What a user can set about progressive alignment, from scratch or onto a reference."""

from dataclasses import dataclass
from typing import Any

from phylograft.engine.core.settings import Settings, model_setting, setting, threads_setting

_PAGAN = "PAGAN scoring"
_GAPS = "Gaps and edges"


def _indel_rate(usual: str, group: str) -> Any:
    return setting(None, f"Gaps opened for each substitution; {usual}.", least=1e-6, most=1, group=group)


def _gap_extension(usual: str, group: str) -> Any:
    return setting(None, f"Probability that a gap goes on; {usual}.", least=0.01, most=0.999, group=group)


def _end_gap_extension(usual: str, group: str) -> Any:
    return setting(None, f"Probability that a gap at either end goes on; {usual}.", least=0.01, most=1, group=group)


def _skip_weight(default: float, group: str) -> Any:
    about = "What an edge's weight is multiplied by each time it goes unused."
    return setting(default, about, least=0.0001, most=1, group=group)


def _edge_weights(group: str) -> Any:
    about = "Weaken an unused edge once for each alignment, or once for each 0.1 of distance."
    return setting("alignments", about, choices=("alignments", "distance"), group=group)


def _drop_edges_after(group: str) -> Any:
    about = "Remove an edge after this many alignments without use; 1 calls insertions greedily, as PRANK does."
    return setting(None, about, least=1, group=group)


def _drop_edges_beyond(group: str) -> Any:
    return setting(None, "Remove an edge after this much distance without use.", least=0, group=group)


def _end_gaps(group: str) -> Any:
    about = "Take a gap at either end as missing data, or as a possible insertion that later alignments may skip."
    return setting("missing", about, choices=("missing", "indels"), group=group)


@dataclass(frozen=True, kw_only=True)
class PaganSettings(Settings):
    """For adding sequences to a reference. The defaults are PAGAN's."""

    indel_rate: float | None = _indel_rate("0.01 for nucleotides and 0.05 for protein if not given", _PAGAN)
    gap_extension: float | None = _gap_extension("0.8 for nucleotides and 0.5 for protein if not given", _PAGAN)
    end_gap_extension: float | None = _end_gap_extension(
        "0.95 for nucleotides and 0.75 for protein if not given", _PAGAN
    )
    end_gaps: str = _end_gaps(_PAGAN)
    skip_weight: float = _skip_weight(0.9, _PAGAN)
    edge_weights: str = _edge_weights(_PAGAN)
    drop_edges_after: int | None = _drop_edges_after(_PAGAN)
    drop_edges_beyond: float | None = _drop_edges_beyond(_PAGAN)
    query_distance: float = setting(
        0.1, "Substitutions per site between a query and its target.", least=0.001, most=5, group=_PAGAN
    )
    majority_rule: bool = setting(
        True, "Give each site the commonest base of the nucleotide queries added there so far.", group=_PAGAN
    )


@dataclass(frozen=True, kw_only=True)
class AlignSettings(Settings):
    """For aligning from scratch."""

    codons: bool = setting(False, "Align coding DNA codon by codon, so that no gap breaks the frame.")
    model: str = model_setting()
    states: str = setting(
        "likelihood",
        "Describe ancestors' residues by likelihoods with rate classes, or by PAGAN's parsimony.",
        choices=("likelihood", "parsimony"),
    )
    refine: bool = setting(True, "Fit the model, the gap rates and any tree we built to a first pass, and align again.")
    anchors: bool = setting(True, "Search long sequences only near their clear matches.")
    threads: int = threads_setting()
    indel_rate: float | None = _indel_rate("fitted if not given", _GAPS)
    gap_extension: float | None = _gap_extension("fitted if not given", _GAPS)
    end_gap_extension: float | None = _end_gap_extension("0.95 if not given", _GAPS)
    end_gaps: str = _end_gaps(_GAPS)
    skip_weight: float = _skip_weight(0.2, _GAPS)
    edge_weights: str = _edge_weights(_GAPS)
    drop_edges_after: int | None = _drop_edges_after(_GAPS)
    drop_edges_beyond: float | None = _drop_edges_beyond(_GAPS)
