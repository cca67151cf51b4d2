"""One measurement of the window, printed as JSON: `python -m tests.benchmarks.window_probe STARTED WHAT [PROJECT]`."""

import json
import os
import sys
import time
import traceback
from pathlib import Path

import numpy as np
from PySide6.QtCore import QCoreApplication, QEventLoop, Qt, QTimer

from phylograft.engine.cli import display
from phylograft.engine.cli.main import main
from phylograft.gui import application
from phylograft.gui.views.viewport import ZOOM_STEP

FRAMES = 40  # at each zoom level
ZOOMS = [1 / ZOOM_STEP] * 3 + [ZOOM_STEP] * 3


def wait_until(condition):
    loop, timer = QEventLoop(), QTimer(interval=20)
    timer.timeout.connect(lambda: condition() and loop.quit())
    timer.start()
    loop.exec()


def rest(window):
    for _ in range(3):  # a paint may ask for more
        wait_until(lambda: not window.jobs.running and not window.background.is_busy())


def timed(change):
    """Milliseconds, by the clock and on the processor, until the change has been painted."""
    wall, processor = time.perf_counter(), time.thread_time()
    change()
    QCoreApplication.processEvents()
    return 1000 * (time.perf_counter() - wall), 1000 * (time.thread_time() - processor)


def frames(window):
    """From large letters to the whole alignment, scrolling along both axes at once, with a row for every read."""
    view, scroll, zoom = window.sheet.view, {}, {}
    window.scene.folding.all_groups = True
    window.scene.lay_out()
    level = 2.0
    while level > min(view.x.least_zoom, view.y.least_zoom) / 2:
        view.set_zoom(level, level)
        view.x.start, view.y.start = (view.x.count - view.x.span) / 3, (view.y.count - view.y.span) / 3
        view.settle()
        QCoreApplication.processEvents()
        name = f"{level:.2g}"
        steps = [timed(lambda: view.scroll(9, 27)) for _ in range(FRAMES // 2)]
        steps += [timed(lambda: view.scroll(-9, -27)) for _ in range(FRAMES // 2)]
        scroll[name] = np.percentile(steps, 95, axis=0).tolist()
        steps = [timed(lambda at=at: view.zoom(ZOOMS[at % len(ZOOMS)])) for at in range(FRAMES)]
        zoom[name] = np.percentile(steps, 95, axis=0).tolist()
        level /= 2
    return {"scroll": scroll, "zoom": zoom}


def placing(window):
    """A timer that asks to fire every 5 ms sees every pause of the event loop, from Run to the autosave."""
    ticks, shown = [(time.perf_counter(), time.thread_time())], []
    timer = QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: ticks.append((time.perf_counter(), time.thread_time())))
    window.sheet.tree.overlays.append(lambda *_: len(window.scene.placed) and shown.append(time.perf_counter()))
    timer.start()
    window.act("extend.run")
    rest(window)
    autosave_due = time.perf_counter() + 3  # its pauses count here, and not among the frames
    wait_until(lambda: time.perf_counter() > autosave_due)
    rest(window)
    timer.stop()
    assert len(window.project.outcomes) == len(window.project.queries)
    pause, busy = 1000 * np.diff(ticks, axis=0).max(axis=0)
    return {"first": shown[0] - ticks[0][0], "pause": pause, "busy": busy, "seconds": ticks[-1][0] - ticks[0][0]}


def measure(window, started, what, project=""):
    found = {"wall": time.time() - float(started), "processor": time.process_time()}
    window.showNormal()
    window.resize(1920, 1080)
    window.workspace.reset_layout()
    if project:
        QCoreApplication.processEvents()
        window.open_paths([Path(project)])
        rest(window)
    if "run" in what:
        found |= placing(window)
    if "frames" in what:
        found |= frames(window)
    print(json.dumps(found), flush=True)
    os._exit(0)


def run_phylograft(words):
    """As a user does, but that any platform of Qt's counts as a display, and the first paint starts the measuring."""
    run = application.run
    display._screen_platform = lambda: os.environ["QT_QPA_PLATFORM"]
    application.run = lambda _: run(lambda window: measure(window, *words))
    application.show_error = lambda _, error: (traceback.print_exception(error), os._exit(1))
    return main([])


if __name__ == "__main__":
    sys.exit(run_phylograft(sys.argv[1:]))
