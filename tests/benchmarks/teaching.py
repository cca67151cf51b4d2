"""How soon the sandbox shows a change: from the edit to the end of the paint that holds its result."""

import os
import time
from dataclasses import replace

import numpy as np

from tests.benchmarks.measuring import Figure


def run(folder):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    os.environ["PHYLOGRAFT_CONFIG"] = os.environ["PHYLOGRAFT_STATE"] = str(folder)
    from PySide6.QtWidgets import QApplication

    from phylograft.engine.simulation.job import simulate
    from phylograft.engine.simulation.settings import SimulateSettings
    from phylograft.engine.teaching.reveal import truth_of
    from phylograft.gui.features.learn.sandbox import examples
    from phylograft.gui.window import Window

    app = QApplication.instance() or QApplication([])
    window = Window()
    window.resize(1920, 1080)
    window.show()
    window.act("learn.sandbox")
    sandbox = window.show_page("learn").sandbox
    cases = {
        "6 sequences of 16": examples()["Independent insertions"],
        "10 sequences of 60": truth_of(simulate(SimulateSettings(leaves=10, length=60))).case,
    }
    for size, case in cases.items():
        for method in ("weighted", "ensemble", ""):
            sandbox.method.setCurrentIndex(sandbox.method.findData(method))
            seconds = []
            for step in range(21):
                window.background.wait()
                before, start = sandbox.board.picture, time.perf_counter()
                sandbox.bench.start(replace(case, indel_rate=0.03 + step / 1000))
                while sandbox.board.picture is before:
                    time.sleep(0.001)
                    app.processEvents()
                sandbox.board.repaint()
                seconds.append(time.perf_counter() - start)
            work = f"sandbox, {size}, {method or 'all four'}: 95th percentile"
            yield Figure(work, 1000 * np.percentile(seconds[1:], 95), "ms", at_most=100)
    window.shut_down()
