"""What every benchmark shares: a figure beside its target, and the cost of a whole process."""

import os
import subprocess
import sys
from typing import NamedTuple


class Figure(NamedTuple):
    work: str
    value: float
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None
    peer: str = ""  # what another program did in the same run

    @property
    def is_met(self):
        too_low = self.at_least is not None and not self.value >= self.at_least
        too_high = self.at_most is not None and not self.value <= self.at_most
        return not (too_low or too_high)


class Cost(NamedTuple):
    seconds: float
    processor_seconds: float
    megabytes: float


# A child's peak memory counts that of the process it was forked from, so a small one stands between.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ, file_actions=quiet), 0)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(bool(status))
"""


def measure(*command, environment=None):
    """Runs a command, which must succeed."""
    words = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
    done = subprocess.run(words, capture_output=True, env={**os.environ, **(environment or {})})
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stderr.decode(errors='replace')[-2000:]}")
    seconds, processor_seconds, peak = map(float, done.stdout.split())
    return Cost(seconds, processor_seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6)


def phylograft(*arguments, environment=None):
    return measure(sys.executable, "-m", "phylograft.engine.cli", *arguments, environment=environment)
