"""What a user can set about opening files."""

from dataclasses import dataclass

from phylograft.engine.core.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class OpenOptions(Settings):
    alphabet: str = setting(
        "auto", "What the reference's letters are.", choices=("auto", "dna", "rna", "protein"), group="Alignment"
    )
    pick_alignment: int | None = setting(
        None, "Which alignment to use, counting from 1, of a file that holds several.", least=1, group="Alignment"
    )
    align_rows: bool = setting(False, "Align the reference's rows first, if they differ in length.", group="Alignment")
    drop_gap_columns: bool = setting(False, "Remove the reference's columns that hold only gaps.", group="Alignment")
    pick_tree: int | None = setting(
        None, "Which tree to use, counting from 1, of a file that holds several.", least=1, group="Tree"
    )
    prune: bool = setting(False, "Prune leaves that have no row, and set aside rows that have no leaf.", group="Tree")
    root: str = setting(
        "auto",
        "Where the root goes; auto keeps that of a rooted tree, and takes the midpoint of an unrooted one.",
        choices=("auto", "midpoint", "given"),
        group="Tree",
    )
    outgroup: str = setting("", "Root the tree on these leaves, separated by commas.", group="Tree")
    quality_encoding: str = setting(
        "auto", "How FASTQ files write qualities.", choices=("auto", "phred33", "phred64", "solexa"), group="Text"
    )
    encoding: str = setting(
        "",
        "The code page of files that are not Unicode, such as cp1251 or shift_jis; cp1252 if not given.",
        group="Text",
    )


DEFAULT_OPTIONS = OpenOptions()
