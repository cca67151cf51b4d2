"""`phylograft demo`."""

from pathlib import Path
from threading import Event
from typing import Annotated

import typer

from phylograft.engine.cli.display import NoWindow, gui_module
from phylograft.engine.cli.options import Quiet
from phylograft.engine.cli.terminal import STOPPED, run_job, say

EXAMPLES = """
phylograft demo
phylograft demo --out demo
"""

_USUAL_FOLDER = Path("phylograft-demo")


def command(
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Open no window: write the inputs, the results and a picture here."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a project that holds a curator's work.")] = False,
    quiet: Quiet = False,
) -> int:
    """Open the window on a simulated gene family and its reads.

    Where no window can open, the demo is extended all the same, and the results and a picture of the window are
    written to the folder phylograft-demo.
    """
    if out is None:
        try:
            application = gui_module("application", on_screen=True)
        except NoWindow as why:
            say(f"The window cannot open. {why}\nThe demo is run without it.")
        else:
            return application.run(lambda window: window.act("help.demo"))
    return _without_window(out or _USUAL_FOLDER, force, quiet)


def _without_window(folder: Path, force: bool, quiet: bool) -> int:
    from phylograft.engine.cli.writing import check_folder
    from phylograft.engine.project.demo import demo_project, write_demo_inputs
    from phylograft.engine.project.extending import extend_project
    from phylograft.engine.project.outputs import PROJECT_FILE, write_outputs

    check_folder(folder, [PROJECT_FILE], [], force)
    stop, project = Event(), demo_project()
    write_demo_inputs(project, folder / "input")
    extended = run_job(lambda stop: extend_project(project, None, stop), stop, quiet)
    write_outputs(extended, folder)
    say(f"Placed {sum(1 for _ in extended.placements()):,} of {len(extended.queries):,} reads.")
    say(f"The results are in {folder}, and the files that they were made from in {folder / 'input'}.")
    try:
        gui_module("rendering", on_screen=False).photograph(extended, folder / "window.png", "Demo")
        say(f"{folder / 'window.png'} shows the window on them.")
    except NoWindow as why:
        say(f"There is no picture of the window. {why}")
    return STOPPED if stop.is_set() else 0
