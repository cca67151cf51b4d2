"""What a user can set about a simulated family."""

from dataclasses import dataclass

from phylograft.engine.core.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class SimulateSettings(Settings):
    alphabet: str = setting("dna", "Under HKY, LG or the empirical codon model.", choices=("dna", "protein", "codon"))
    length: int = setting(300, "Sites at the root.", least=1, most=10_000_000)
    insertion_rate: float = setting(0.03, "Insertions for each substitution.", least=0, most=1)
    deletion_rate: float = setting(0.03, "Deletions for each substitution.", least=0, most=1)
    indel_length: float = setting(3.0, "Mean length of an insertion or a deletion.", least=1, most=30)
    gamma_shape: float | None = setting(
        None, "Of the rates among sites; if not given, all sites have one rate.", least=0.05, most=100
    )
    leaves: int = setting(8, "Of the random tree that is used if none is given.", least=2, most=100_000)
    height: float = setting(0.3, "Of that tree, in substitutions per site.", least=0, most=10)
    seed: int = setting(1, "The same seed gives the same family.", least=0)
