"""Inputs past a limit are refused in words, by a process that could not hold them."""

import gzip
import json
import subprocess
import sys
import zipfile

import pytest

from phylograft.engine.core import limits
from phylograft.engine.project.opening import open_files
from tests.engine.formats.samples import ALIGNMENTS, NEWICK, refusal, written

CAPPED = """
import json, resource, sys
from phylograft.engine.core import limits
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.project.opening import open_files

room = 1024 * limits._number_in("/proc/self/status", "VmSize:") + (400 << 20)
resource.setrlimit(resource.RLIMIT_AS, (room, room))
limits.FILE_BYTES = limits.FILE_BYTES._replace(most=600 << 20)  # a bomb of the real size would take seconds to measure
for path in sys.argv[1:]:
    try:
        open_files(path)
        print(json.dumps("opened"))
    except PhylograftError as error:
        print(json.dumps(str(error)))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_under_a_memory_cap(tmp_path):
    piece = gzip.compress(b"A" * (20 << 20), 1)
    files = {
        "bomb.gz": (gzip.compress(b">a\n") + piece * 31, "limit of 629,145,600 bytes"),
        "large.gz": (gzip.compress(b">a\n") + piece * 8, "Reading this file needs about"),
        "many records": (b">\n" * 3_000_000, "Reading 3,000,000 sequences needs about"),
        "brackets": (b"(" * 5_000_000, "Reading this tree needs about"),
        "elements": (b"<phyloxml>" + b"<a>" * 5_000_000, "Reading this file needs about"),
        "header": (b"999999999 999999999999\na ACGT\n", "declares 999,999,999 rows"),
        "nchar": (
            b"#NEXUS begin data; dimensions nchar=999999999999; matrix a AC;",
            "declares 999,999,999,999 columns",
        ),
        "a3m": (
            b">a\nA" + b"c" * 900_000 + b"\n" + b"".join(b">%d\nA\n" % n for n in range(3000)),
            "limit of 2,000,000,000",
        ),
        "nested": (b'{"tree":' + b"[" * 200_000, "nested too deeply"),
        "fine": (ALIGNMENTS["nexus"].encode(), "opened"),
    }
    for name, (data, _) in files.items():
        (tmp_path / name).write_bytes(data)
    with (tmp_path / "sparse").open("wb") as file:
        file.truncate(3 << 30)
    with zipfile.ZipFile(tmp_path / "package", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("CONTENTS.json", b" " * (150 << 20))
    causes = {name: cause for name, (_, cause) in files.items()} | {"sparse": "limit of", "package": "needs about"}
    done = subprocess.run([sys.executable, "-c", CAPPED, *causes], cwd=tmp_path, capture_output=True, timeout=300)
    assert not done.stderr
    for (name, cause), line in zip(causes.items(), done.stdout.splitlines(), strict=True):
        assert cause in json.loads(line), name


@pytest.mark.parametrize(
    ("limit", "most"),
    [("ROWS", 3), ("COLUMNS", 19), ("CELLS", 79), ("TREE_NODES", 6), ("QUERIES", 4), ("QUERY_LENGTH", 5)],
)
def test_each_limit_is_exact(limit, most, tmp_path, monkeypatch):
    paths = written(tmp_path, ALIGNMENTS["fasta"], NEWICK, ">q\nACGTAC\n" * 5)
    monkeypatch.setattr(limits, limit, getattr(limits, limit)._replace(most=most + 1))
    assert len(open_files(paths).queries) == 5
    monkeypatch.setattr(limits, limit, getattr(limits, limit)._replace(most=most))
    assert f"past the limit of {most} " in refusal(open_files, paths)
