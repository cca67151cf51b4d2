"""Run and Stop: the extension as a job whose results fill the window while it runs."""

import time
from dataclasses import replace
from threading import Event
from typing import TYPE_CHECKING, Any

from phylograft.engine.core.jobs import Job, Update
from phylograft.engine.core.placement import ExtensionBatch
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.project.extending import extension_job, with_extension
from phylograft.engine.project.repeating import extend_command
from phylograft.engine.project.state import Project
from phylograft.gui.dialogs.messages import ask
from phylograft.gui.dialogs.settings import ask_settings
from phylograft.gui.menus.files import announce_notices
from phylograft.gui.scene.placed import arrays_of
from phylograft.gui.scene.rows import Kind
from phylograft.gui.widgets import count_queries

if TYPE_CHECKING:
    from phylograft.gui.window import Window


def install(window: "Window") -> None:
    add, jobs = window.add_action, window.jobs
    add(
        "extend.run",
        "Run",
        lambda: _run_as_set(window),
        menu="Analyse",
        shortcut=("Ctrl+R", "F5"),
        icon="run",
        toolbar="Run",
        tip="Align every query to the reference, and place it on the tree.",
        enabled=lambda: window.project.reference.alignment.width,
        edits=True,
    )
    add(
        "extend.stop",
        "Stop",
        jobs.stop,
        menu="Analyse",
        shortcut="Ctrl+.",
        icon="stop",
        toolbar="Stop",
        tip="What is finished is kept.",
        enabled=lambda: any(not each.stop.is_set() for each in jobs.running),
        needs_project=False,
    )
    add(
        "extend.settings",
        "Run with settings…",
        lambda: _ask_and_run(window),
        menu="Analyse",
        shortcut="Ctrl+Shift+R",
        icon="settings",
        tip="Guided or free placement, scoring, model and more. The defaults suit most data.",
        enabled=lambda: window.project.queries and window.project.reference.alignment.width,
        edits=True,
    )


def guided_count(project: Project) -> int:
    """How many queries have a tag that the tree carries."""
    names = {tag.name for tag in project.reference.tags}
    return sum(query.tag in names for query in project.queries.values()) if names else 0


def _run_as_set(window: "Window") -> None:
    project, settings = window.project, window.project.settings
    if not project.queries:
        text = "Run aligns new sequences or reads to the reference and places them on its tree. There are none yet."
        if ask(window, "Nothing to place yet", text, ["Add sequences…"]) == 0:
            window.act("file.add")
        return
    if not settings.guided and not project.extension and (tagged := guided_count(project)):
        text = (
            f"The tree has the tags of {count_queries(tagged)}. A guided run places each of them only on the "
            "branches with its tag. A free run tries every branch."
        )
        if (answer := ask(window, "Follow the tags?", text, ["Run guided", "Run free"])) is None:
            return
        settings = replace(settings, guided=answer == 0)
    run(window, settings)


def _ask_and_run(window: "Window") -> None:
    if settings := ask_settings(window, "Run with settings", window.project.settings):
        run(window, settings)


def run(window: "Window", settings: ExtendSettings | None = None) -> None:
    before, scene, began = window.project, window.scene, time.monotonic()
    chosen, view = settings or before.settings, window.sheet.view
    place = (view.x.start, view.y.start)

    def job(stop: Event) -> Job[tuple[Project, Project]]:
        for update in extension_job(before, chosen, stop):
            yield Update(update.stage, update.done, update.total, update.batch)
        if update.result:  # taken in here, as it is slow, and into the project as the user has it by now
            after = with_extension(latest := scene.project, update.result, chosen)
            arrays_of(after)
            yield Update(update.stage, result=(latest, after))

    def show_batch(update: Update[Any]) -> None:
        if isinstance(update.batch, ExtensionBatch):
            scene.add_live(update.batch)

    def follow_results() -> None:
        """Once, as the first rows come: a user who is only waiting should see them."""
        if len(scene.placed) or not scene.is_live:
            scene.results_changed.disconnect(follow_results)
            if len(scene.placed) and not scene.selection and place == (view.x.start, view.y.start):
                _show_busiest_branch(window)

    def take(projects: tuple[Project, Project]) -> None:
        latest, after = projects
        if not after.outcomes:
            window.say("Stopped before any query was placed. The project is as it was.")
            return
        window.commit_result(f"Run on {count_queries(len(after.outcomes))}", latest, after)
        window.say(f"{_summary(window)} in {time.monotonic() - began:.1f} s")
        announce_notices(window, after.extension.notices if after.extension else ())

    command = extend_command(before, chosen, window.document.path)
    title = f"Place {count_queries(len(before.queries))}"
    window.jobs.start(title, job, take, on_update=show_batch, ended=scene.end_live, command=command)
    scene.begin_live()
    scene.results_changed.connect(follow_results)
    for key in ("demo", "notices"):
        window.banner.withdraw(key)
    if window.panels.current in ("notices", "jobs"):
        window.panels.open("queries")


def _show_busiest_branch(window: "Window") -> None:
    rows, view = window.scene.rows, window.sheet.view
    on_show = rows.kind[view.y.visible.start : view.y.visible.stop]
    if not ((on_show >= Kind.GROUP) & (on_show <= Kind.QUERY)).any():
        row = rows.bottom[rows.stand_in[rows.query_count.argmax()]]
        view.y.show(row, row + 1, centre=True)
        view.settle()


def _summary(window: "Window") -> str:
    placed, total = window.scene.placed, len(window.project.queries)
    counts = {"rejected": len(placed.rejected), "not reached": total - len(window.project.outcomes)}
    others = ", ".join(f"{number:,} {what}" for what, number in counts.items() if number)
    return f"Placed {len(placed.primary):,} of {count_queries(total)}" + (f" ({others})" if others else "")
