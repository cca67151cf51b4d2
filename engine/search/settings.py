"""What a user can set about a search."""

from dataclasses import dataclass

from phylograft.engine.core.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class SearchSettings(Settings):
    evalue: float = setting(
        0.01, "Report a hit if chance would give a query at most this many as good.", least=1e-300, most=100
    )
    strand: str = setting("both", "The strands to search.", choices=("both", "plus", "minus"))
    prior: str = setting(
        "",
        "A prior over branches, as in 'mouse=5,mouse+rat=2,*=1', or a file with a branch and its weight on each line. "
        "Without one, a branch is as likely as it is long.",
    )
    query_type: str = setting("auto", "What the queries' letters are.", choices=("auto", "dna", "protein"))
    fossil_bits: float = setting(
        10.0, "A protein's match is a fossil if an ancestor beats every living sequence by this many bits.", least=0
    )
    genetic_code: int = setting(1, "The number of NCBI's translation table, for protein queries.", least=1)
    genome: str = setting(
        "", "The species whose coordinates hits are given in; by default that of the first row.", group="Database"
    )
    model: str = setting("auto", "The substitution model.", choices=("auto", "gtr", "tn93", "hky"), group="Database")
    soft_mask: bool = setting(True, "Lower-case bases, in the database or a query, seed nothing.", group="Database")
    dust: bool = setting(True, "Stretches of low complexity seed nothing.", group="Database")
    threads: int = setting(0, "How many processors to use; 0 takes all.", least=0)


DEFAULT_SETTINGS = SearchSettings()
