"""`phylograft search`."""

import gc
from pathlib import Path
from threading import Event
from typing import Annotated

import typer

from phylograft.engine.cli.options import Quiet
from phylograft.engine.cli.terminal import STOPPED, run_job, say, tell
from phylograft.engine.cli.writing import Force, check_folder
from phylograft.engine.core.wording import counted, quoted
from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.project.file import save_project
from phylograft.engine.project.outputs import PROJECT_FILE
from phylograft.engine.project.repeating import command_line
from phylograft.engine.project.search_files import FILES, write_search
from phylograft.engine.search.hits import Search
from phylograft.engine.search.settings import SearchSettings

EXAMPLES = """
phylograft search --database blocks.maf.gz --tree species.nwk --queries contigs.fa --out out
phylograft search --database blocks.maf --tree species.nwk --queries reads.fq --prior 'mouse=5' --evalue 0.01 --out out
phylograft search --database blocks.maf --tree species.nwk --queries proteins.fa --out fossils
"""


def command(
    *,
    database: Annotated[Path, typer.Option("--database", metavar="FILE", help="MAF blocks, or any alignment of DNA.")],
    tree: Annotated[
        Path | None, typer.Option("--tree", metavar="FILE", help="The tree of its species. Without one, it is built.")
    ] = None,
    queries: Annotated[
        list[Path], typer.Option("--queries", metavar="FILE", help="DNA of any length, or proteins; may be repeated.")
    ],
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")],
    index: Annotated[
        Path | None,
        typer.Option("--index", metavar="FILE", help="Where the database's index is kept, if not in the cache folder."),
    ] = None,
    force: Force = False,
    quiet: Quiet = False,
    method: SearchSettings,
    opening: OpenOptions,
) -> int:
    """Find local matches in a genome alignment, and place each on its tree.

    Writes hits.tsv, hits.maf, hits.bed, placements.jplace, no_hits.tsv and project.phylograft. A protein is also
    matched with the reconstructed ancestors, and fossils.tsv lists where one beats every living sequence. Ctrl-C stops
    the search and writes what is finished.
    """
    from phylograft.engine.project.searching import search_files

    gc.set_threshold(200_000, 50, 50)  # results are millions of small tuples, and none of them is garbage
    check_folder(out, [*FILES, PROJECT_FILE], [path for path in (database, tree, index, *queries) if path], force)
    stop = Event()
    run = run_job(lambda stop: search_files(database, tree, queries, method, opening, index, stop), stop, quiet)
    tell(run.project.notices)
    write_search(run, out)
    save_project(run.project, out / PROJECT_FILE, durable=False)
    if not quiet or stop.is_set() or not run.search.hits:
        say(_summary(run.search, out))
    return STOPPED if stop.is_set() else 0


def _summary(found: Search, out: Path) -> str:
    matched, total = len(found.lengths) - len(found.misses), counted(len(found.lengths), "query", "queries")
    lines = [f"Found {counted(len(found.hits), 'hit')}, for {matched:,} of {total}."]
    if 0 < len(found.misses) <= 3:
        lines += [f"{quoted(name)} has no hit: {why}." for name, why in found.misses.items()]
    elif found.misses:
        lines.append(f"{len(found.misses):,} have no hit; no_hits.tsv says why.")
    if found.has_proteins:
        better = f"{found.settings.fossil_bits:g} bits better in an ancestor than in any living sequence"
        lines.append(f"{counted(len(found.fossils), 'match scores', 'matches score')} at least {better}: fossils.tsv.")
    lines.append(f"The results are in {out}. To look at them: {command_line(out / PROJECT_FILE)}")
    return "\n".join(lines)
