"""What every benchmark shares: a figure beside its target, and the cost of a whole process."""

import os
import subprocess
import sys
import tempfile
import time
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


def measure(*command, environment=None):
    """Runs a command, which must succeed."""
    with tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        process = subprocess.Popen(
            [str(word) for word in command],
            stdout=subprocess.DEVNULL,
            stderr=errors,
            env={**os.environ, **(environment or {})},
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            errors.seek(0)
            raise RuntimeError(f"{command} failed:\n{errors.read().decode(errors='replace')[-2000:]}")
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * bytes_per_unit / 1e6)


def phylograft(*arguments, environment=None):
    return measure(sys.executable, "-m", "phylograft.engine.cli", *arguments, environment=environment)
