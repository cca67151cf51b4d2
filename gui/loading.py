"""Loads the engine's compiled code while the user is still looking round, so that Run starts at once."""

import math
import threading
import time
from functools import cache
from importlib import import_module
from types import SimpleNamespace

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.jobs import finish
from phylograft.engine.core.query import Query
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.tree import Tree
from phylograft.engine.extension.settings import ExtendSettings

# numba's modules import each other in circles, and two threads that enter one at different places can fail.
_importing = threading.Lock()
_compiler = SimpleNamespace(active=0, ended=-math.inf)


def import_engine() -> None:
    with _importing:
        import_module("phylograft.engine.extension.job")
        _listen_to_compiler()


@cache
def _listen_to_compiler() -> None:
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            _compiler.active += 1

        def on_end(self, _: object) -> None:
            _compiler.active, _compiler.ended = max(0, _compiler.active - 1), time.monotonic()

    event.register("numba:compile", Listener())


def is_compiling() -> bool:
    """For any job's kernels, and through the short breaks between two of them."""
    return _compiler.active > 0 or time.monotonic() - _compiler.ended < 1


def wait_for_imports() -> None:
    with _importing:
        pass


def warm_up() -> None:
    """Extends a toy family, which loads or compiles all that a real run needs."""
    import_engine()
    from phylograft.engine.extension.job import extend

    left, right = "ATGGCGTACCTTGAAGACCGTTCAGGATTAACGCTGAAT", "CCGATCGTTAGCAAGTGGCATACTGAGTTCGACAAGTAA"
    rows = {"a": f"{left}---{right}", "b": f"{left}GGA{right}", "c": f"{left[:-1]}C---{right}"}
    tree = Tree.from_parents([3, 3, 4, 4, -1], [0.05, 0.05, 0.1, 0.05, 0.0], [*rows, "", ""])
    letters = (f"{left}{right[:20]}TTTT{right[20:]}", f"{left[3:]}{right[:20]}TTTT{right[20:]}", left[::-1])
    queries = [Query(index, f"q{index}", each.encode()) for index, each in enumerate(letters)]
    finish(extend(Reference.matching(Alignment.from_rows(rows), tree), queries, ExtendSettings(threads=1)))
