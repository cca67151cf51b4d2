"""Writing files so that a crash or a full disk never leaves half of one."""

import errno
import glob
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from phylograft.engine.core.errors import PhylograftError

PathLike = str | os.PathLike[str]

_NOT_ALLOWED = ("Writing there is not allowed.", "Choose another place, or change the permissions.")
_FULL = ("The disk is full.", "Free some space, or choose another place.")
_IN_THE_WAY = ("A file has the name of one of these folders.", "Choose another place.")
_CAUSES = {
    errno.ENOSPC: _FULL,
    errno.EDQUOT: _FULL,
    errno.EFBIG: _FULL,
    errno.EACCES: _NOT_ALLOWED,
    errno.EPERM: _NOT_ALLOWED,
    errno.EROFS: _NOT_ALLOWED,
    errno.ENOTDIR: _IN_THE_WAY,
    errno.EEXIST: _IN_THE_WAY,
    errno.ENOENT: ("Its folder does not exist.", "Make the folder, or choose another place."),
    errno.EISDIR: ("This is a folder.", "Give the name of a file."),
}


def write_error(path: PathLike, error: OSError) -> PhylograftError:
    cause, remedy = _CAUSES.get(error.errno or 0, (f"{error.strerror or error}.", "Choose another place."))
    kept = " The file that was there is unchanged." if os.path.isfile(path) else ""  # noqa: PTH113 (Path's raises)
    return PhylograftError(f"Could not be written. {cause}{kept}", file=path, remedy=remedy)


def make_folder(folder: PathLike) -> Path:
    """Fails now, not after a long job, if the folder cannot be written in."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK):
            raise PermissionError(errno.EACCES, "Permission denied")
    except OSError as error:
        raise write_error(folder, error) from error
    return Path(folder)


@contextmanager
def atomic_write(path: PathLike, *, durable: bool = False) -> Iterator[BinaryIO]:
    """A file that takes PATH's place only once it is whole. If DURABLE, it is on the disk before it does."""
    try:
        if Path(path).exists() and not Path(path).is_file():  # a pipe or a device cannot be replaced
            with Path(path).open("wb") as file:
                yield file
        else:
            with _replacing(Path(path).resolve(), durable) as file:
                yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise write_error(path, error) from error


@contextmanager
def _replacing(target: Path, durable: bool) -> Iterator[BinaryIO]:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "Permission denied")
    partial = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.partial")
    try:
        with partial.open("xb") as file:
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, partial)
        partial.replace(target)
        if durable:
            _flush_folder(target.parent)
    finally:
        with suppress(OSError):
            partial.unlink()


def _flush_folder(folder: Path) -> None:
    """Makes a new name in it last through a power cut, on systems that can."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def remove_partials(path: PathLike) -> bool:
    """Clears away what killed writers of PATH left, and tells if there was any. Nobody may be writing it."""
    target, found = Path(path).resolve(), False
    with suppress(OSError):
        for partial in target.parent.glob(f".{glob.escape(target.name[:100])}.{'[0-9a-f]' * 8}.partial"):
            found = True
            partial.unlink()
    return found


def write_text(path: PathLike, text: str) -> None:
    with atomic_write(path) as file:
        file.write(text.encode(errors="replace"))
