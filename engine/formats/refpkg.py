"""Reads a pplacer reference package: a folder, or a zip of one, whose CONTENTS.json names its files."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path, PurePosixPath

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.wording import quoted
from phylograft.engine.formats.contents import Contents
from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.formats.reading import read_source, within_memory
from phylograft.engine.formats.source import FilePath, check_file_size, read_bytes, source_from_bytes

_MANIFEST = "CONTENTS.json"
_REPACK = "Get the package again, or give its alignment and tree as files."


def is_package(path: FilePath) -> bool:
    try:
        return Path(path).is_dir() or Path(path).name == _MANIFEST or bool(_manifest_in_zip(path))
    except (OSError, ValueError):  # reading it as a file will say what is wrong
        return False


def read_package(path: FilePath, options: OpenOptions) -> list[Contents]:
    """Its alignment, and its tree."""
    with within_memory(path):
        if not Path(path).is_dir() and (manifest := _manifest_in_zip(path)):
            inner = PurePosixPath(manifest).parent
            members = _read_members(Path(path), lambda name: _read_zipped(path, str(inner / name)), options)
            with Path(path).open("rb") as file:
                checksum = hashlib.file_digest(file, "sha256").hexdigest()
            for member in members:  # only the zip can be opened again
                member.source.path, member.source.sha256 = str(path), checksum
            return members
        folder = Path(path) if Path(path).is_dir() else Path(path).parent
        if not (folder / _MANIFEST).exists():
            problem = f"This folder is not a reference package: it has no {_MANIFEST}."
            raise PhylograftError(problem, file=folder, remedy="Name the alignment and the tree in it.")
        return _read_members(folder, lambda name: read_bytes(folder / name), options)


def _read_members(package: Path, read: Callable[[str], bytes], options: OpenOptions) -> list[Contents]:
    manifest = source_from_bytes(read(_MANIFEST), str(package / _MANIFEST), options.encoding)
    try:
        listing = json.loads(manifest.text[max(0, manifest.text.find("{")) :])
        files, checksums = dict(listing["files"]), dict(listing.get("md5") or {})
    except (ValueError, KeyError, TypeError, RecursionError):
        raise manifest.error("This is not the list of a reference package's files.", _REPACK) from None

    def member(key: str) -> Contents:
        name = files.get(key)
        if not isinstance(name, str) or not name:
            raise manifest.error(f"The package names no {'tree' if key == 'tree' else 'alignment'}.", _REPACK)
        if PurePosixPath(name).is_absolute() or ".." in PurePosixPath(name).parts or "\\" in name or ":" in name:
            raise manifest.error(f"The package names a file outside itself, {quoted(name)}.", _REPACK)
        stored = read(name)
        source = source_from_bytes(stored, str(package / name), options.encoding)
        if checksums.get(key) not in (None, hashlib.md5(stored, usedforsecurity=False).hexdigest()):
            source.note("This file has changed since the package was made: its checksum differs.")
        return read_source(source, options)

    # Despite its key, aln_fasta is not always aligned.
    return [member("aln_sto" if files.get("aln_sto") else "aln_fasta"), member("tree")]


def _manifest_in_zip(path: FilePath) -> str:
    if not Path(path).is_file():
        return ""
    with Path(path).open("rb") as file:
        if file.read(4) != b"PK\x03\x04":
            return ""
    import zipfile

    try:
        with zipfile.ZipFile(path) as archive:
            return min((name for name in archive.namelist() if PurePosixPath(name).name == _MANIFEST), key=len)
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return ""


def _read_zipped(path: FilePath, name: str) -> bytes:
    import zipfile
    import zlib

    try:
        with zipfile.ZipFile(path) as archive, archive.open(name) as file:
            size = archive.getinfo(name).file_size
            check_file_size(size, Path(path) / name)
            return file.read(size)
    except KeyError:
        raise PhylograftError(f"The package lacks its file {quoted(name)}.", file=path, remedy=_REPACK) from None
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError):
        raise PhylograftError("This zip file is damaged, or has a password.", file=path, remedy=_REPACK) from None
