"""The one place where numba's options are set, and where compiled code is kept."""

import hashlib
import os
import re
import shutil
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import caching
from numba.core.compiler_lock import global_compiler_lock
from platformdirs import user_cache_path

from phylograft.engine.kernels.linking import HelperCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_KERNELS = Path(__file__).parent
_KERNEL_IMPORT = re.compile(rb"^from phylograft\.engine\.kernels(?:\.(\w+) import| import ([\w, ]+))", re.MULTILINE)
_KEEP_SECONDS = 60 * 24 * 3600
_LONGEST_WAIT = 300  # seconds for another process to compile a kernel

# Sums may be reordered and fused, but infinities and NaN keep their meaning.
_FASTMATH = ("contract", "reassoc", "nsz", "arcp")
_OPTIONS = {"nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compiles on first use, and keeps the code. Kernels are serial and free the GIL: run them on threads."""
    compiled = _compiled(function)
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        compiled._cache = _Cache(function)
        compiled.compile = partial(compiled._cache.compile_in_turn, compiled.compile)
    return compiled


def helper(function: Function) -> Function:
    """For a function that only kernels call. It has no Python entry, so it compiles faster; its callers cache it."""
    return _helper(function)


def inlined(function: Function) -> Function:
    """For a small helper in an inner loop."""
    return _helper(function, forceinline=True)


def is_compiled(module: str) -> bool:
    """Whether a kernel module has been compiled before, so that a first run can say why it is slow."""
    return any(_cache_folder(module).glob(f"*.py{sys.version_info.major}{sys.version_info.minor}*.nbc"))


def _compiled(function: Function, **options: Any) -> Any:
    return numba.njit(fastmath=set(_FASTMATH), **_OPTIONS, **options)(function)


def _helper(function: Function, **options: Any) -> Any:
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": HelperCompiler}
    compiled = _compiled(function, **options)
    # Otherwise it is compiled once more for each constant that it is called with.
    template = compiled.get_call_template
    compiled.get_call_template = lambda given, named: template(tuple(map(numba.types.unliteral, given)), named)
    return compiled


class _Locator(caching._CacheLocator):
    """Finds code by what it was compiled from. numba's own go by where that lies, so that a moved bundle or a second
    install would compile again."""

    def __init__(self, function: Any) -> None:
        self._folder = _cache_folder(function.__module__.rpartition(".")[2])
        self._py_file, self._line = function.__code__.co_filename, function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Any, path: str) -> "_Locator":
        return cls(function)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._folder.name

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Format(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):
    """One process compiles a kernel, and others wait for its code: a batch starts many at once, and two that saved
    together could mix up their files. A cache that is damaged, full or read-only costs time, and nothing else."""

    _impl_class = _Format
    _turn: Any = None

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (code := self._load(signature, context)) is not None or self._turn:
            return code
        from filelock import FileLock

        with suppress(OSError, NotImplementedError):
            Path(self.cache_path).mkdir(parents=True, exist_ok=True)
            self._turn = FileLock(Path(self.cache_path, f"{self._py_func.__name__}.lock"))
            self._turn.acquire(timeout=_LONGEST_WAIT)
        return self._load(signature, context)

    def _load(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, code)

    def compile_in_turn(self, compile_: Callable[[Any], Any], signature: Any) -> Any:
        with global_compiler_lock:
            try:
                return compile_(signature)
            finally:
                if self._turn:
                    self._turn.release()
                self._turn = None


@cache
def _sources(module: str) -> frozenset[bytes]:
    """A module's text and that of every kernel module it reaches: numba's own check misses callees in other files."""
    text = (_KERNELS / f"{module}.py").read_bytes()
    imported = {
        name.strip().decode() for one, many in _KERNEL_IMPORT.findall(text) for name in (one or many).split(b",")
    }
    return frozenset({text}).union(*map(_sources, imported - {"compiling"}))


@cache
def _cache_folder(module: str) -> Path:
    root = Path(os.environ.get("PHYLOGRAFT_CACHE") or user_cache_path("phylograft", appauthor=False)) / "kernels"
    recipe = repr((numba.__version__, _OPTIONS, _FASTMATH)).encode()
    folder = root / f"{module}-{hashlib.sha256(b''.join(sorted(_sources(module))) + recipe).hexdigest()[:16]}"
    with suppress(OSError):
        for outdated in () if folder.exists() else root.glob(f"{module}-*"):
            if time.time() - outdated.stat().st_mtime > _KEEP_SECONDS:
                shutil.rmtree(outdated)
    return folder
