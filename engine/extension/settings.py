"""What a user can set about an extension."""

from dataclasses import dataclass

from phylograft.engine.core.settings import model_setting, setting, threads_setting
from phylograft.engine.progressive.settings import PaganSettings
from phylograft.engine.reads.settings import ReadSettings


@dataclass(frozen=True, kw_only=True)
class ExtendSettings(PaganSettings, ReadSettings):
    guided: bool = setting(False, "Place each tagged query only on the branches that carry its tag.")
    scoring: str = setting("posterior", "How ancestors are built and scored.", choices=("posterior", "pagan"))
    model: str = model_setting()
    ties: str = setting(
        "first", "Add a tied query at its first best branch, or a copy at each.", choices=("first", "all")
    )
    strands: str = setting("both", "Which strands of a nucleotide query to try.", choices=("both", "forward"))
    use_history: bool = setting(True, "Use the project's sampled history, if it has one, for what each ancestor holds.")
    threads: int = threads_setting()
