"""What a user can set about reads, their graphs and their contigs."""

from dataclasses import dataclass

from phylograft.engine.core.settings import Settings, setting

PLATFORM_NAMES = ("none", "illumina", "454", "iontorrent", "pacbio", "nanopore")


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Settings):
    """What is done to a file's reads as they are added. The defaults are PAGAN's."""

    interleaved: bool | None = setting(
        None, "Each read is followed by its mate. By default, if the names say so throughout.", group="Pairs"
    )
    merge: bool = setting(True, "Merge mates that overlap; the better base wins.", group="Pairs")
    merge_overlap: int = setting(15, "The shortest overlap that merges mates.", least=1, group="Pairs")
    merge_identity: float = setting(0.75, "The identity that such an overlap needs.", least=0.5, most=1, group="Pairs")
    merge_perfect: int = setting(10, "The shortest overlap that merges mates if it is perfect.", least=1, group="Pairs")
    trim: bool = setting(False, "Trim poor ends, by a window that moves inwards.", group="Trimming")
    trim_window: int = setting(5, "The window's length.", least=1, group="Trimming")
    trim_quality: int = setting(15, "The mean quality at which the window stops.", least=0, most=93, group="Trimming")
    trim_shortest: int = setting(20, "Reject a read that is trimmed to fewer bases.", least=1, group="Trimming")
    mask: bool = setting(False, "Replace poor bases with N.", group="Trimming")
    mask_quality: int = setting(10, "Bases below this quality are poor.", least=0, most=93, group="Trimming")


AS_THEY_ARE = ReadOptions()


@dataclass(frozen=True, kw_only=True)
class PileupSettings(Settings):
    """What holds with or without a reference."""

    platform: str = setting(
        "none",
        "The sequencer, whose typical errors become edges of each read's graph.",
        choices=PLATFORM_NAMES,
        group="Reads",
    )
    qualities: bool = setting(True, "Trust each base only as far as its quality says.", group="Reads")
    repeats: bool = setting(False, "Give tandem repeats edges that skip whole units.", group="Reads")
    contig_depth: int = setting(1, "Leave out of a contig the sites that fewer reads hold.", least=1, group="Contigs")


@dataclass(frozen=True, kw_only=True)
class ReadSettings(PileupSettings):
    pool: bool = setting(
        True, "Cluster reads by the evidence of them all, instead of by each one's own branch.", group="Contigs"
    )
    bridge: str = setting(
        "n",
        "Write a stretch that no read covers as N, or as the ancestor's letters in lower case.",
        choices=("n", "ancestor"),
        group="Contigs",
    )
    codons: bool = setting(
        False, "Align coding DNA codon by codon, so that gaps keep the frame.", group="Coding sequence"
    )
    genetic_code: int = setting(
        1,
        "NCBI's table for translating DNA queries: 2 is vertebrate mitochondria, 11 bacteria.",
        least=1,
        group="Coding sequence",
    )
