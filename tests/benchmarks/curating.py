"""A project of 100,000 reads: saving and opening it, and how soon the window shows an edit."""

import os
import subprocess
import sys
import time
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path

import numpy as np

from phylograft.engine.project.deciding import decide
from phylograft.engine.project.file import load_project, save_project
from tests.benchmarks.measuring import Figure, phylograft
from tests.engine.project.made import made_project

READS = 100_000
_OPENING = "Open it in the window"


def large_project():
    """500 gappy rows, on which a read has about 70 runs. A few thousand reads are repeated; half are decided."""
    few = made_project(500, 1000, 3000, (140, 160), indel_rate=0.017, candidates=4)
    placements = list(islice(cycle(few.placements()), READS))
    queries = {id_: replace(few.queries[one.query], id=id_, name=f"read{id_}") for id_, one in enumerate(placements)}
    outcomes = {id_: one._replace(query=id_) for id_, one in enumerate(placements)}
    project = replace(few, queries=queries, extension=replace(few.extension, outcomes=outcomes, contigs=()))
    return decide(project, range(0, READS, 2), "accepted")


def run(folder):
    path = Path(folder, "reads.phylograft")
    project, work = large_project(), f"{READS:,} placed reads"
    for name, step in (("Save", lambda: save_project(project, path)), ("Open", lambda: load_project(path))):
        wall, processor = time.perf_counter(), time.process_time()
        step()
        yield Figure(f"{name} {work}", time.perf_counter() - wall, "s", at_most=5)
        yield Figure(f"{name}: processor time", time.process_time() - processor, "s")
    yield Figure("Size of the file", path.stat().st_size / 1e6, "MB")
    for words in (("diff", path, path), ("report", path, "--out", path.with_suffix(".html"))):
        yield Figure(f"phylograft {words[0]}, whole process", phylograft(*words).seconds, "s")
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    environment |= {name: str(Path(folder, name)) for name in ("PHYLOGRAFT_STATE", "PHYLOGRAFT_CONFIG")}
    lines = subprocess.check_output([sys.executable, "-m", __name__, path], env=environment, text=True)
    for name, wall, processor in (line.split("\t") for line in lines.splitlines()):
        unit, most = ("s", 5) if name == _OPENING else ("ms", 50)
        yield Figure(f"{name}, until it is painted", float(wall), unit, at_most=most)
        yield Figure(f"{name}: processor time", float(processor), unit)


def time_edits(path):
    """At 1920×1080, from the action to the end of the window's repaint; the median of 15."""
    from PySide6.QtCore import QCoreApplication

    from phylograft.gui.application import application, keep_responsive
    from phylograft.gui.rendering import settle
    from phylograft.gui.scene.selection import Selection
    from phylograft.gui.window import Window

    application()
    window = Window(is_seen=False)
    window.resize(1920, 1080)
    window.show()
    keep_responsive(window)
    wall, processor = time.perf_counter(), time.process_time()
    window.open_paths([path])
    while not window.has_project:
        time.sleep(0.01)
        QCoreApplication.processEvents()
    QCoreApplication.processEvents()
    print(_OPENING, time.perf_counter() - wall, time.process_time() - processor, sep="\t")
    window.panels.open("queries")
    window.act("curate.mode")
    window.act("curate.unlock")
    settle(window)
    placement, reference = next(window.project.placements()), window.project.reference
    column = int(reference.column_ids[reference.alignment.width // 2])
    read = Selection(queries=(placement.query,), columns=(placement.row.runs[0][1],) * 2)
    leaf = Selection((int(reference.tree.ids[0]),), columns=(column, column))
    for name, selection, action in (
        ("Insert a gap in a read", read, "gaps.insert"),
        ("Undo", None, "edit.undo"),
        ("Mask a column", leaf, "columns.mask"),
        ("Insert a gap in a reference row", leaf, "gaps.insert"),
        ("Accept and go to the next row", None, "review.accept"),
    ):
        if selection:
            window.scene.select(selection, reveal=True)
        if action == "review.accept":
            window.document.go_to(0)
            window.act("review.start")
            settle(window)
            window.act("review.start")
        QCoreApplication.processEvents()
        times = []
        for _ in range(15):
            before = window.project
            for _ in range(10):  # a quick typist's pause, in which the inspector catches up
                time.sleep(0.01)
                QCoreApplication.processEvents()
            start = np.array((time.perf_counter(), time.thread_time()))
            window.commands[action].trigger()
            QCoreApplication.processEvents()
            times.append(1000 * (np.array((time.perf_counter(), time.thread_time())) - start))
            assert window.project is not before, name
        print(name, *np.median(times, axis=0), sep="\t", flush=True)
    window.shut_down()


if __name__ == "__main__":
    time_edits(sys.argv[1])
    os._exit(0)  # without waiting for what follows the edits in the background
