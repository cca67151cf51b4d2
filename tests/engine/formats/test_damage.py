"""Whatever is done to a file, only our own error comes out, and what opens is a sound project."""

import gzip
import os
import random
from contextlib import suppress
from dataclasses import replace

import pytest

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.models import fitting
from phylograft.engine.project.integrity import first_fault
from phylograft.engine.project.opening import open_files
from tests.engine.formats.samples import ALIGNMENTS, EVERYTHING

TRIALS = int(os.environ.get("DAMAGE_TRIALS", 100))
JUNK = [bytes([sign]) for sign in b"\n\n \t()[]{},:;'\"<>@+#=&/-.0\x00\x1c\xff"]
JUNK += [b"//\n", b"9" * 30, b"1e999", b"nan", b"null", b"-1", "é²٣\u2003".encode(), b"\\ud800", b"[&U]", b"end;"]


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        start = rng.randrange(len(data) + 1)
        end, lines = start + rng.choice([1, 1, 3, 20]), data.splitlines(keepends=True) or [b""]
        line = rng.randrange(len(lines))
        data = rng.choice(
            [
                data[:start],
                data[:start] + data[end:],
                data[:start] + rng.choice(JUNK) + data[start:],
                data[:start] + rng.choice(JUNK) + data[end:],
                data[:end] + data[start:],
                b"".join(lines[:line] + lines[line + 1 :]),
                b"".join(lines[: line + 1] + lines[line:]),
                b"".join([*lines[:line], rng.choice(JUNK) + b"\n", *lines[line:]]),
            ]
        )
    return data


def even_lengths(reference):
    return replace(reference.tree, length=[0.1] * len(reference.tree))


@pytest.mark.parametrize("kind", [*EVERYTHING, "gzip", "utf-16"])
def test_damage_at_random(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(fitting, "fit_branch_lengths", even_lengths)  # fitting would take most of the time
    whole = {"gzip": gzip.compress(ALIGNMENTS["fasta"].encode()), "utf-16": ALIGNMENTS["nexus"].encode("utf-16")}
    rng, path, rows = random.Random(kind), tmp_path / "damaged", tmp_path / "rows"
    rows.write_text(ALIGNMENTS["fasta"])
    for trial in range(TRIALS):
        path.write_bytes(data := damaged(whole.get(kind) or EVERYTHING[kind].encode(), rng))
        with suppress(PhylograftError):
            try:
                assert not first_fault(open_files([path, rows][: 1 + trial % 2], OpenOptions(prune=trial % 3 > 0)))
            except Exception as error:
                error.add_note(f"The file was {data!r}")
                raise
