"""The one place where numba's options are set, and where compiled code is kept."""

import hashlib
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

_KERNELS = Path(__file__).parent
_KERNEL_IMPORT = re.compile(rb"^from phylograft\.engine\.kernels(?:\.(\w+) import| import ([\w, ]+))", re.MULTILINE)
_KEEP_SECONDS = 60 * 24 * 3600

# Sums may be reordered and fused, but infinities and NaN keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}


def kernel(function: Function) -> Function:
    """Compiles on first use, and keeps the code. Kernels are serial and free the GIL: run them on threads."""
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_folder(function.__module__.rpartition(".")[2]))
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = usual


def helper(function: Function) -> Function:
    """For a function that only kernels call. It has no Python entry, so it compiles faster; its callers cache it."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """For a small helper in an inner loop."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **_OPTIONS)(function)


def is_compiled(module: str) -> bool:
    """Whether a kernel module has been compiled before, so that a first run can say why it is slow."""
    return any(_cache_folder(module).rglob("*.nbc"))


@cache
def _sources(module: str) -> frozenset[bytes]:
    """A module's text and that of every kernel module it reaches: numba's own check misses callees in other files."""
    text = (_KERNELS / f"{module}.py").read_bytes()
    imported = [
        name.strip().decode() for one, many in _KERNEL_IMPORT.findall(text) for name in (one or many).split(b",")
    ]
    return frozenset({text}).union(*map(_sources, imported))


@cache
def _cache_root() -> Path:
    root = Path(os.environ.get("PHYLOGRAFT_CACHE") or user_cache_path("phylograft", appauthor=False)) / "kernels"
    with suppress(OSError):
        root.mkdir(parents=True, exist_ok=True)
    if os.access(root, os.W_OK):
        return root
    return Path(tempfile.mkdtemp(prefix="phylograft-"))  # no home to write in: compile on every run


@cache
def _cache_folder(module: str) -> Path:
    digest = hashlib.sha256(b"".join(sorted(_sources(module))) + numba.__version__.encode()).hexdigest()[:16]
    folder = _cache_root() / f"{module}-{digest}"
    if not folder.exists():
        for outdated in _cache_root().glob(f"{module}-*"):
            with suppress(OSError):
                if time.time() - outdated.stat().st_mtime > _KEEP_SECONDS:
                    shutil.rmtree(outdated)
    return folder
