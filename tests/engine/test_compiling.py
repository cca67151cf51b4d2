"""Each case is a process of its own, since one that has compiled a kernel never looks at the cache again."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from phylograft.engine.kernels import compiling

KERNELS = {
    "inner": "from phylograft.engine.kernels.compiling import helper\n@helper\ndef step():\n    return 1\n",
    "outer": (
        "from phylograft.engine.kernels.compiling import kernel\nfrom phylograft.engine.kernels.inner import step\n"
        "@kernel\ndef after(number):\n    return number + step()\n"
    ),
}
PROBE = """
import sys
from phylograft.engine import kernels
kernels.__path__.insert(0, sys.argv[1])
from phylograft.engine.kernels import compiling, outer
print(compiling.is_compiled("outer"), outer.after(1), bool(outer.after.stats.cache_hits))
"""


@pytest.fixture
def kernels(tmp_path):
    folder = tmp_path / "kernels"
    folder.mkdir()
    shutil.copy(compiling.__file__, folder)
    for name, text in KERNELS.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def started(kernels, cache):
    environment = {**os.environ, "PHYLOGRAFT_CACHE": str(cache)}
    return subprocess.Popen([sys.executable, "-c", PROBE, kernels], env=environment, stdout=subprocess.PIPE, text=True)


def probe(kernels, cache):
    """Whether it was said to be compiled, the kernel's answer, and whether its code came from the cache."""
    return started(kernels, cache).communicate()[0].strip()


def test_code_is_compiled_once_kept_by_its_sources_and_survives_damage(kernels, tmp_path):
    cache = tmp_path / "cache"
    both = [started(kernels, cache) for _ in range(2)]
    assert sorted(one.communicate()[0].split()[1:] for one in both) == [["2", "False"], ["2", "True"]]
    moved = kernels.rename(tmp_path / "elsewhere")
    for path in cache.rglob("*.nbi"):
        path.write_bytes(path.read_bytes()[:40])
    assert probe(moved, cache) == "True 2 False"
    assert probe(moved.rename(kernels), cache) == "True 2 True"
    (kernels / "inner.py").write_text(KERNELS["inner"].replace("1", "50"))
    assert probe(kernels, cache) == "False 51 False"


def test_kernels_run_where_no_cache_can_be_written(kernels):
    assert probe(kernels, Path(__file__) / "under a file") == "False 2 False"
