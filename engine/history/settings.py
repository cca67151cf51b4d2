"""What a user can set about reconstructing a history."""

from dataclasses import dataclass
from typing import Any

from phylograft.engine.core.settings import Settings, model_setting, setting, threads_setting

_MODEL = "Model"


def _rate(what: str) -> Any:
    return setting(None, f"{what} for each substitution; fitted if not given.", least=1e-6, most=1, group=_MODEL)


def _length(what: str) -> Any:
    return setting(None, f"Mean length of {what}; fitted if not given.", least=1.1, most=1000, group=_MODEL)


@dataclass(frozen=True, kw_only=True)
class HistorySettings(Settings):
    samples: int = setting(
        100, "Paths sampled at each ancestor, beside the best one; 0 decides each gap at once.", least=0, most=5000
    )
    relax: int = setting(
        10, "How many columns a residue may stray from the guide; 0 keeps the alignment as it is.", least=0, most=1000
    )
    end_gaps: str = setting(
        "auto",
        "Take a gap at either end as missing data or as an indel; auto takes those of over 15 columns as missing.",
        choices=("auto", "missing", "indels"),
    )
    seed: int = setting(1, "The same seed gives the same history.", least=0)
    threads: int = threads_setting()
    model: str = model_setting(_MODEL)
    insertion_rate: float | None = _rate("Insertions")
    deletion_rate: float | None = _rate("Deletions")
    insertion_length: float | None = _length("an insertion")
    deletion_length: float | None = _length("a deletion")
