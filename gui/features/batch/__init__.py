"""Many families: a batch as a table, and the steps from one family to the next."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from phylograft.gui.features.batch.touring import Tour
    from phylograft.gui.window import Window


def install(window: "Window") -> None:
    @cache
    def tour() -> "Tour":
        from phylograft.gui.features.batch.touring import Tour

        return Tour(window)

    def has_batch() -> bool:
        return bool(tour.cache_info().currsize and tour().batch)

    def take(paths: list[Path]) -> bool:
        from phylograft.engine.batch.manifest import is_manifest
        from phylograft.engine.batch.overview import batch_folder

        if len(paths) != 1:
            return False
        if folder := batch_folder(paths[0]):
            tour().open(folder)
        elif is_manifest(paths[0]):
            tour().ask_and_run(paths[0])
        else:
            return False
        return True

    window.openers.append(take)
    window.add_action(
        "batch.run",
        "Run a batch…",
        lambda: tour().ask_and_run(),
        menu="Analyse",
        group="batch",
        icon="table",
        tip="Extend many families, or reconstruct their histories, from a table that lists their files.",
        start="Extend many families from a table of their files.",
        enabled=lambda: not (has_batch() and tour().run),
        needs_project=False,
    )
    window.add_action(
        "batch.open",
        "Open a batch…",
        lambda: tour().ask_and_open(),
        menu="File",
        icon="table",
        tip="The folder that a batch wrote, as a table of its families.",
        enabled=lambda: not (has_batch() and tour().run),
        needs_project=False,
    )
    window.add_action(
        "batch.table",
        "All families",
        lambda: tour().show_table(),
        menu="Review",
        group="batch",
        shortcut="Ctrl+B",
        tip="The table of the batch that is open.",
        enabled=has_batch,
        needs_project=False,
    )
    for name, title, key, way in (("next", "Next family", "PgDown", 1), ("previous", "Previous family", "PgUp", -1)):
        window.add_action(
            f"batch.{name}",
            title,
            lambda way=way: tour().step(way),  # type: ignore[misc]
            menu="Review",
            group="batch",
            shortcut=f"Ctrl+{key}",
            tip="In the order of the batch's table.",
            enabled=lambda way=way: has_batch() and tour().neighbour(way) is not None,
            edits=True,
        )
