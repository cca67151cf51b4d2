"""How large an input may be, and the check that a job fits in memory before it starts."""

import os
import re
import sys
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from phylograft.engine.core.errors import PhylograftError

_ALWAYS_FITS = 16 << 20


class Limit(NamedTuple):
    most: int
    unit: str
    remedy: str

    def check(self, amount: int, file: str | PathLike[str] = "", place: str = "") -> None:
        if amount > self.most:
            problem = f"This is past the limit of {self.most:,} {self.unit}."
            raise PhylograftError(problem, file=file, place=place, remedy=self.remedy)


FILE_BYTES = Limit(2 << 30, "bytes in a file, once unpacked", "Split the file, and run each part.")
ROWS = Limit(500_000, "rows in an alignment", "Use fewer sequences as the reference, and add the rest as queries.")
COLUMNS = Limit(50_000_000, "columns in an alignment", "Cut the alignment into regions.")
CELLS = Limit(2_000_000_000, "cells (rows times columns) in an alignment", "Use fewer rows, or a shorter region.")
TREE_NODES = Limit(1_000_000, "nodes in a tree", "Prune the tree, or split it into clades.")
QUERIES = Limit(10_000_000, "sequences in a file", "Split the file, and run each part.")
SEARCHED_LENGTH = Limit(500_000_000, "bases in a query of a search", "Cut the sequence into regions.")
QUERY_LENGTH = Limit(5_000_000, "residues in a query", "Cut the sequence into regions.")


def describe_bytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.0f} MB"


def require_memory(size: float, work: str, *, file: str | PathLike[str] = "", remedy: str = "") -> None:
    """Refuses WORK ("Reading this file") if its estimated SIZE in bytes is more than this process can still have."""
    if size > _ALWAYS_FITS and size > (free := free_memory()):
        raise PhylograftError(
            f"{work} needs about {describe_bytes(size)} of memory, and {describe_bytes(free)} is free.",
            file=file,
            remedy=remedy or "Close other programs, use a smaller input, or move to a larger machine.",
        )


def free_memory() -> int:
    """Bytes that the machine, the container and the process's own cap all allow."""
    bounds = [sys.maxsize]
    with suppress(AttributeError, OSError, ValueError):
        bounds.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError):
        bounds.append(1024 * (_number_in("/proc/meminfo", "MemAvailable:") + _number_in("/proc/meminfo", "SwapFree:")))
    with suppress(OSError):
        bounds.append(_number_in("/sys/fs/cgroup/memory.max", "") - _number_in("/sys/fs/cgroup/memory.stat", "anon"))
    with suppress(OSError):
        cap = _number_in("/proc/self/limits", "Max address space")
        bounds.append(cap - 1024 * _number_in("/proc/self/status", "VmSize:"))
    return max(0, min(bounds))


def _number_in(path: str, key: str) -> int:
    found = re.search(rf"^{key}[ \t]*(\d+)", Path(path).read_text("ascii", "replace"), re.MULTILINE)
    if not found:
        raise OSError(f"{path} sets no bound")
    return int(found[1])
