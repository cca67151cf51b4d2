"""`phylograft diff`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from phylograft.engine.cli.terminal import run_job, show, tell
from phylograft.engine.cli.writing import refuse_to_replace
from phylograft.engine.project.comparing.comparison import compare_job
from phylograft.engine.project.comparing.wording import differences, summary, verdict, write_differences

EXAMPLES = """
phylograft diff reference.fasta out/alignment.fasta
phylograft diff june.phylograft july.phylograft --out changes.tsv
"""
_MOST_OF_A_KIND = 10


def command(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="A project or an alignment.", show_default=False)],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="A project or an alignment.", show_default=False)],
    *,
    out: Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Write every change as a table.")] = None,
    ignore_removed: Annotated[
        bool, typer.Option("--ignore-removed", help="Judge only the rows that both have.")
    ] = False,
) -> int:
    """Show what has changed between two projects or alignments.

    Rows added and removed, homologies changed and where, placements moved and trees changed. Exits with 0 if every
    pair of residues that shared a column in OLD still does in NEW, and with 1 if not.
    """
    if out:
        refuse_to_replace(out, [old, new])
    comparison = run_job(lambda stop: compare_job(old, new, stop), quiet=True)
    tell(comparison.notices)
    if out:
        write_differences(comparison, out)
    for heading, text in summary(comparison):
        show(f"{heading:<12}{text}")
    seen = Counter[str]()
    for one in differences(comparison):
        seen[one.kind] += 1
        if seen[one.kind] <= _MOST_OF_A_KIND:
            show("\n" * (seen.total() == 1) + f"  {one.kind:<10}{one.row}  {one.detail}".rstrip())
    if more := [f"{count - _MOST_OF_A_KIND:,} {kind}" for kind, count in seen.items() if count > _MOST_OF_A_KIND]:
        show(f"  Not shown: {', '.join(more)}. {out or '--out FILE'} lists them all.")
    show(f"\n{verdict(comparison, ignore_removed)}")
    return 0 if comparison.holds(ignore_removed) else 1
