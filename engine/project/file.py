"""The project file: a zip of a JSON manifest and plain-text members. Nothing in it is ever unpacked to disk."""

import gc
import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.files import PathLike, atomic_write
from phylograft.engine.core.jobs import in_threads
from phylograft.engine.project.analyses import UnknownAnalysis, module_of
from phylograft.engine.project.digests import queries_digest, reference_digest
from phylograft.engine.project.integrity import first_fault
from phylograft.engine.project.members import (
    FORMAT,
    FORMAT_VERSION,
    MANIFEST,
    Manifest,
    Member,
    from_members,
    to_members,
)
from phylograft.engine.project.state import STALE_QUERIES, STALE_REFERENCE, Project

SUFFIX = ".phylograft"
MAX_UNPACKED_BYTES = 4 << 30
MAX_MEMBERS = 10_000
MAX_MANIFEST_BYTES = 64 << 20

# All that zipfile, the decoders and numpy raise about bytes that are not what they should be.
_SIGNS_OF_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    msgspec.MsgspecError,
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)


def save_project(project: Project, path: PathLike, *, durable: bool = True) -> None:
    """The old file stays whole until the new one is. DURABLE waits for the disk, to be safe from a power cut too."""
    unpacked = 0
    with (
        atomic_write(path, durable=durable) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name, pieces in (*to_members(project), *_analysis_members(project)):
            with archive.open(name, "w", force_zip64=True) as member:
                unpacked += sum(in_threads(member.write, pieces, 1))  # packs one piece while the next is made
        if unpacked > MAX_UNPACKED_BYTES or len(archive.infolist()) > MAX_MEMBERS:
            raise _too_large(path, "Split the queries between several projects.")


def load_project(path: PathLike) -> Project:
    with _opened(path) as archive, _no_collection():
        manifest = _manifest(archive, path)
        project = from_members(manifest, lambda name: _read(archive, name))
        if fault := first_fault(project):
            raise ValueError(fault)
        project = _with_outside_changes(project, manifest)
        return replace(project, analyses={kind: _read_analysis(archive, kind, project) for kind in manifest.analyses})


def _with_outside_changes(project: Project, manifest: Manifest) -> Project:
    """The members are plain text, and may have been edited. Such a project opens, but does not pass `check`."""
    if manifest.reference_digest not in ("", reference_digest(project.reference)):
        digest = project.curation.reference_digest or manifest.reference_digest
        stale = {**project.stale, STALE_REFERENCE: "its rows were changed outside Phylograft"}
        project = replace(project, curation=replace(project.curation, reference_digest=digest), stale=stale)
    if manifest.queries_digest not in ("", queries_digest(project.queries.values())):
        project = replace(project, stale={**project.stale, STALE_QUERIES: "they were changed outside Phylograft"})
    return project


def read_manifest(path: PathLike) -> Manifest:
    with _opened(path) as archive:
        return _manifest(archive, path)


def is_project_file(path: PathLike) -> bool:
    """By its first bytes, so that a damaged project is still told as one."""
    try:
        if not Path(path).is_file():  # a pipe can be read only once
            return False
        with Path(path).open("rb") as file:
            start = file.read(30 + len(MANIFEST))
        if start.startswith(b"PK") and not start.endswith(MANIFEST.encode()):  # perhaps packed again by another tool
            with zipfile.ZipFile(path) as archive:
                return MANIFEST in archive.namelist()
    except _SIGNS_OF_DAMAGE:
        return False
    return start.startswith(b"PK")


@contextmanager
def _opened(path: PathLike) -> Iterator[zipfile.ZipFile]:
    try:
        file = Path(path).open("rb")  # noqa: SIM115 (its errors are not signs of damage)
    except OSError as error:
        problem = f"Could not be opened: {error.strerror or error}."
        raise PhylograftError(problem, file=path, remedy="Check the name and the permissions.") from error
    with file:
        try:
            if file.read(2) != b"PK" and Path(path).suffix != SUFFIX:
                raise _not_a_project(path)
            with zipfile.ZipFile(file) as archive:
                members = archive.infolist()
                if len(members) > MAX_MEMBERS or sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
                    raise _too_large(path, "Phylograft does not write such files; ask for the project again.")
                yield archive
        except MemoryError as error:
            remedy = "Close other programs, or use a computer that has more."
            raise PhylograftError("There is not enough memory to open it.", file=path, remedy=remedy) from error
        except _SIGNS_OF_DAMAGE as error:
            problem = f"This project file is damaged: {str(error).rstrip('.')[:200] or 'it is cut short'}."
            remedy = "It has not been changed. Open a backup, or copy the file again from where it came."
            raise PhylograftError(problem, file=path, remedy=remedy) from error


@contextmanager
def _no_collection() -> Iterator[None]:
    """Millions of new tuples, none of them garbage, would set the collector off again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            if not gc.get_freeze_count():  # makes them all old, without a look at any
                gc.freeze()
                gc.unfreeze()
            gc.enable()


def _read(archive: zipfile.ZipFile, name: str) -> bytes:
    if name not in archive.namelist():
        raise ValueError(f"{name} is missing from it")
    about = archive.getinfo(name)
    if about.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is packed in an unknown way")
    with archive.open(about) as member:
        return member.read(about.file_size + 1)  # with a size, one that lies about its own cannot swell


def _manifest(archive: zipfile.ZipFile, path: PathLike) -> Manifest:
    if MANIFEST in archive.namelist() and archive.getinfo(MANIFEST).file_size > MAX_MANIFEST_BYTES:
        raise ValueError("its manifest is far too long")
    values = json.loads(_read(archive, MANIFEST))
    if values.get("format") != FORMAT:
        raise _not_a_project(path)
    if values["format_version"] > FORMAT_VERSION:
        raise PhylograftError(
            f"This project was saved by a newer Phylograft ({values.get('program_version')}), in format version "
            f"{values['format_version']}; this one reads up to version {FORMAT_VERSION}.",
            file=path,
            remedy="It has not been changed. Update Phylograft to open it.",
        )
    return msgspec.convert(values, Manifest)


def _analysis_members(project: Project) -> Iterator[Member]:
    for kind, value in project.analyses.items():
        module = module_of(kind)
        if module is None and not isinstance(value, UnknownAnalysis):
            raise ValueError(f"no module knows how to save an analysis of kind {kind!r}")
        members = value.members if module is None else module.to_members(value)
        yield from ((f"analyses/{kind}/{name}", [text]) for name, text in members.items())


def _read_analysis(archive: zipfile.ZipFile, kind: str, project: Project) -> Any:
    folder, module = f"analyses/{kind}/", module_of(kind)
    names = [name for name in archive.namelist() if name.startswith(folder)]
    if any(part in ("", "..") for name in names for part in name.replace("\\", "/").rstrip("/").split("/")):
        raise ValueError("a member's name leads outside it")
    members = {name.removeprefix(folder): _read(archive, name) for name in names if not name.endswith("/")}
    return UnknownAnalysis(members) if module is None else module.from_members(members, project)


def _not_a_project(path: PathLike) -> PhylograftError:
    remedy = f"Give a {SUFFIX} file, as `phylograft extend` and the window's Save write."
    return PhylograftError("This is not a Phylograft project.", file=path, remedy=remedy)


def _too_large(path: PathLike, remedy: str) -> PhylograftError:
    limit = f"{MAX_UNPACKED_BYTES >> 30} GiB unpacked, in {MAX_MEMBERS:,} members"
    return PhylograftError(f"This project is past the limit of {limit}.", file=path, remedy=remedy)
