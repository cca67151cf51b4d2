"""`phylograft batch`."""

from pathlib import Path
from threading import Event
from typing import Annotated

import typer

from phylograft.engine.batch.settings import BatchSettings, FamilySettings
from phylograft.engine.cli.options import Quiet
from phylograft.engine.cli.terminal import STOPPED, run_job, say, show, tell
from phylograft.engine.core.jobs import Job
from phylograft.engine.core.wording import counted, quoted
from phylograft.engine.project.repeating import command_line

EXAMPLES = """
phylograft batch manifest.tsv --out results
phylograft batch manifest.tsv --out results --dry-run
phylograft batch manifest.tsv --out results --workers 8 --guided --format a3m
phylograft batch manifest.tsv --out results --scheduler tcp://127.0.0.1:8786
"""

SOME_FAILED = 1


def command(
    manifest: Annotated[
        Path,
        typer.Argument(metavar="MANIFEST", help="A table with the columns family, reference, tree and queries."),
    ],
    *,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list the families that would run, and why.")] = False,
    quiet: Quiet = False,
    batch: BatchSettings,
    method: FamilySettings,
) -> int:
    """Run `extend` or `history` on each family of a manifest.

    Without a column of queries, each family's history is reconstructed. A column that is named after an option sets
    it for one family. Writes a folder for each family, whole or not at all, and families.tsv. A rerun does only what
    is missing or changed. Exits with 1 if any family failed.
    """
    from phylograft.engine.batch.folder import TABLE_FILE
    from phylograft.engine.batch.job import plan_batch, run_batch
    from phylograft.engine.batch.overview import DONE, FAILED, WAITING, Batch, Standing

    def tell_failure(one: Standing) -> None:
        if one.state == FAILED:
            say(f"Error in the family {quoted(one.name)}: {one.reason}")

    def tell_plan(plan: Batch) -> None:
        tell(plan.notices)
        for one in plan.families:
            tell_failure(one)

    def start(stop: Event) -> Job[Batch]:
        for update in (plan_batch if dry_run else run_batch)(manifest, out, method, batch, stop):
            if isinstance(update.batch, Batch):
                tell_plan(update.batch)
            elif update.batch:
                tell_failure(update.batch)
            yield update

    stop = Event()
    result = run_job(start, stop, quiet)
    if dry_run:
        tell_plan(result)
        for one in result.families:
            if one.state == WAITING:
                show(f"{one.name}\t{one.job}\t{one.reason}")
        say(f"{counted(result.count(WAITING), 'family', 'families')} would run; {result.count(DONE):,} up to date.")
    elif not quiet or stop.is_set() or result.count(FAILED):
        say(f"{result.summary()} This run did {result.ran:,}; {result.count(DONE) - result.ran:,} had results.")
        if noted := sum(bool(one.record and one.record.notices) for one in result.families):
            say(f"Note: {counted(noted, 'family has', 'families have')} notices, which families.tsv lists.")
        again = " The same command does the rest." * stop.is_set()
        say(f"The results are in {out}.{again} To look at them: {command_line(out / TABLE_FILE)}")
    return STOPPED if stop.is_set() else SOME_FAILED if result.count(FAILED) else 0
