"""Keeps two programs from saving over each other's work."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path

from platformdirs import user_state_path

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.files import PathLike

Stamp = tuple[int, ...]


def state_folder(name: str) -> Path:
    return Path(os.environ.get("PHYLOGRAFT_STATE") or user_state_path("phylograft", appauthor=False)) / name


class Claim:
    """One user's hold on a file. The system lets go of it when the process ends, however it ends.

    Locks lie in the user's own folder, so they leave nothing beside the project. They cannot see other users or other
    computers; for those there is `stamp_of`.
    """

    def __init__(self, path: PathLike) -> None:
        from filelock import FileLock  # slow to import, and most commands take no lock

        name = sha256(os.fsencode(os.path.normcase(Path(path).resolve()))).hexdigest()[:32]
        self._lock = FileLock(state_folder("locks") / name, thread_local=False)

    def take(self) -> bool:
        """False if another holds it. Where no lock can be made, work goes on without one."""
        try:
            Path(self._lock.lock_file).parent.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(blocking=False)
        except TimeoutError:
            return False
        except (OSError, NotImplementedError):
            pass
        return True

    def release(self) -> None:
        self._lock.release(force=True)


@contextmanager
def claimed(path: PathLike) -> Iterator[None]:
    claim = Claim(path)
    if not claim.take():
        problem = "This project is open in another Phylograft, so it has not been changed."
        raise PhylograftError(problem, file=path, remedy="Close it there, or write to another place with --out.")
    try:
        yield
    finally:
        claim.release()


def require_unchanged(path: PathLike, stamp: Stamp) -> None:
    if stamp_of(path) != stamp:
        problem = "Somebody else has saved this project meanwhile, so it has not been changed."
        raise PhylograftError(problem, file=path, remedy="Run the command again.")


def stamp_of(path: PathLike) -> Stamp:
    """Differs once anybody has saved the file; empty if there is none."""
    with suppress(OSError):
        about = Path(path).stat()
        return about.st_mtime_ns, about.st_size
    return ()
