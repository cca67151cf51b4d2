"""A batch's folder: one inside it for each family, which appears whole or not at all."""

import os
import re
import shutil
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from phylograft.engine.batch.manifest import Family
from phylograft.engine.batch.records import RECORD_FILE, Record
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.files import make_folder, write_error
from phylograft.engine.project.file import read_manifest
from phylograft.engine.project.locking import Claim
from phylograft.engine.project.outputs import PROJECT_FILE

INDEX_FILE = "batch.json"
TABLE_FILE = "families.tsv"
_WORKSHOP = ".unfinished"
_REPLACED = "replaced"  # in the workshop: families' earlier folders, between leaving and being deleted

# What some system does not allow in a name, or would not tell from another.
_ODD = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*]|^[.\s-]|[.\s]$')
_TAKEN = re.compile(rf"(con|prn|aux|nul|com\d|lpt\d)(\..*)?|{INDEX_FILE}|{TABLE_FILE}", re.IGNORECASE)
_LONGEST = 60  # letters, each of up to four bytes


def folder_of(out: Path, name: str) -> Path:
    """Named as the family, or if that cannot be, as nearly as it can with a checksum after it."""
    plain = _ODD.sub("_", name[:_LONGEST])
    if not name or plain != name or _TAKEN.fullmatch(name):
        plain = f"{plain.replace('.', '_')}-{sha256(name.encode()).hexdigest()[:8]}"
    return out / plain


def open_workshop(out: Path) -> Path:
    clear_workshop(out)
    return make_folder(out / _WORKSHOP / _REPLACED).parent


def clear_workshop(out: Path) -> None:
    """Also after a run that was killed: a family that was between two renames gets its earlier results back."""
    for earlier in list((out / _WORKSHOP / _REPLACED).glob("*")):
        if not os.path.lexists(out / earlier.name):
            earlier.rename(out / earlier.name)
    shutil.rmtree(out / _WORKSHOP, ignore_errors=True)


def check_replaceable(family: Family, folder: Path, record: Record | None, force: bool) -> None:
    """RECORD is that of what FOLDER holds."""
    if not os.path.lexists(folder):
        return
    if folder.is_symlink() or not folder.is_dir() or (not (folder / RECORD_FILE).exists() and any(folder.iterdir())):
        remedy = "Move it away, or choose another --out."
        raise PhylograftError("This was not written by a batch, so it is left as it is.", file=folder, remedy=remedy)
    for one in family.inputs:
        if Path(one.path).resolve().parent == folder.resolve() and (not record or Path(one.path).name in record.files):
            raise PhylograftError("This input would be replaced.", file=one.path, remedy="Choose another --out.")
    if not force and _is_curated(folder / PROJECT_FILE):
        remedy = "To keep them, run it with `phylograft extend --project`; to lose them, give --force."
        problem = "It is out of date, but its project holds decisions or edits, so it was not run again."
        raise PhylograftError(problem, remedy=remedy)


def _is_curated(project: Path) -> bool:
    """One that cannot be read may be a newer release's, and is an error; an empty one holds nothing."""
    return project.is_file() and project.stat().st_size > 0 and read_manifest(project).curated


def publish(made: Path, folder: Path, earlier: Record | None) -> None:
    """Renames MADE, in the workshop, to FOLDER. Files that a user has put among the EARLIER results stay."""
    claim, replaced = Claim(folder / PROJECT_FILE), made.parent / _REPLACED / folder.name
    try:
        if not folder.exists():
            made.rename(folder)
            return
        if not claim.take():
            raise PhylograftError("Its project is open in a window.", remedy="Close it there, and run the batch again.")
        for path in folder.iterdir():
            if not (earlier and path.name in earlier.files) and not (made / path.name).exists():
                _copy(path, made / path.name)
        folder.rename(replaced)
        try:
            made.rename(folder)
        except OSError:
            with suppress(OSError):
                replaced.rename(folder)
            raise
        shutil.rmtree(replaced, ignore_errors=True)
    except OSError as error:
        raise write_error(folder, error) from error
    finally:
        claim.release()


def _copy(source: Path, target: Path) -> None:
    if source.is_dir() and not source.is_symlink():
        shutil.copytree(source, target, symlinks=True)
    else:
        shutil.copy2(source, target, follow_symlinks=False)
