"""A release of many small families: what running them as a batch costs beyond the engine's own time."""

from phylograft.engine.batch.overview import DONE, open_batch
from phylograft.engine.core.jobs import finish, thread_count
from tests.benchmarks.measuring import Figure, phylograft
from tests.engine.batch.families import write_families, write_manifest

FAMILIES = 1000
SIZES = {"leaves": 20, "length": 500, "reads": 50, "read_length": 100}


def run(folder):
    rows, workers = write_families(folder, FAMILIES, **SIZES), thread_count(0)
    phylograft("batch", write_manifest(folder, rows[:10]), "--out", folder / "warm")  # compiles, if it must
    command = ("batch", write_manifest(folder, rows), "--out", folder / "out")
    seconds = phylograft(*command).seconds
    batch = finish(open_batch(folder / "out"))
    assert batch.count(DONE) == FAMILIES
    spent = [family.record.seconds for family in batch.families]
    name = f"{FAMILIES:,} families of 20 rows, 500 sites and 50 reads"
    yield Figure(f"{name}, {workers} workers", seconds, "s")
    yield Figure("  against their engine time", seconds * workers / sum(one.engine for one in spent), "×", at_most=1.3)
    yield Figure("  against that with reading and writing", seconds * workers / sum(one.total for one in spent), "×")
    yield Figure("  a rerun with nothing changed", phylograft(*command).seconds, "s")
