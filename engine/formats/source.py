"""The one place where a file becomes text: unpacked, decoded, and with plain line ends."""

import codecs
import hashlib
import io
import re
import unicodedata
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib import import_module
from os import PathLike
from pathlib import Path

from phylograft.engine.core import limits
from phylograft.engine.core.errors import Notice, PhylograftError
from phylograft.engine.core.wording import counted, quoted

FilePath = str | PathLike[str]

_PACKERS = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\x00": "lzma"} | {b"BZh%d1AY" % level: "bz2" for level in range(10)}
_MARKS = (  # longest first: that of UTF-32 starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive, or an office document",
    b"\xd0\xcf\x11\xe0": "an office document",
    b"{\\rtf": "a rich-text document",
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"BAM\x01": "a BAM file",
    b"ABIF": "a sequencing trace",
    b"\x28\xb5\x2f\xfd": "packed with zstd",
}
_INVISIBLE = "\ufeff\u200b\u2060\u00ad"
_ODD_SPACES = "\u00a0\u2007\u2009\u202f\u3000"
_ODD_LINE_ENDS = "\u0085\u2028\u2029"
_STRAY_BYTES = {0xDC00 + value: bytes([value]).decode("cp1252", "replace") for value in range(128, 256)}
_COLOUR_CODE = re.compile(rb"\x1b\[[0-9;]*[mK]")
_NO_SPACES = dict.fromkeys(b"\t\r\n")
_CODE_FENCE = re.compile(rb"\s*+```\w*+(\n.*\n)```\s*", re.DOTALL)  # as in text copied from a chat or a README
_TRAILER = "Skipped the text after the data"
_CHUNK = 16 << 20
_COPIES = 4  # of its text that are alive at once while a file is parsed


@dataclass(eq=False)
class Source:
    """A file's text, and the repairs made while reading it."""

    path: str
    data: bytes  # UTF-8, with \n for line ends
    sha256: str = ""  # of the file as it lies on disk
    notices: list[Notice] = field(default_factory=list)
    decisive: set[Notice] = field(default_factory=set)  # those that bear on the results

    @property
    def text(self) -> str:
        return self.data.decode()

    @property
    def name(self) -> str:
        return Path(self.path).name

    def note(self, text: str) -> None:
        if (notice := Notice(text, self.name)) not in self.notices[-20:]:  # each of a file's trees may say the same
            self.notices.append(notice)

    def note_decision(self, text: str) -> None:
        """For a repair that bears on the results, and is therefore told before the others."""
        self.note(text)
        self.decisive.add(Notice(text, self.name))

    def note_title(self, title: str) -> None:
        if lines := title.strip().splitlines():
            more = f", and {counted(len(lines) - 1, 'more line')}" if len(lines) > 1 else ""
            self.note(f"Skipped the text above the data: {quoted(lines[0], 60)}{more}.")

    def note_trailer(self, text: str, line: int) -> None:
        """Only the first line that is skipped is told."""
        if not any(notice.text.startswith(_TRAILER) for notice in self.notices):
            self.note(f"{_TRAILER}, from line {line}: {quoted(text.strip(), 60)}.")

    def error(self, problem: str, remedy: str, line: int = 0) -> PhylograftError:
        return PhylograftError(problem, file=self.path, place=f"line {line}" if line else "", remedy=remedy)

    def line_at(self, offset: int) -> int:
        return self.data.count(b"\n", 0, offset) + 1


def notices_of(sources: Iterable[Source]) -> tuple[Notice, ...]:
    """Each once, and those that bear on the results first."""
    ranks = {notice: notice not in source.decisive for source in sources for notice in source.notices}
    return tuple(sorted(ranks, key=ranks.__getitem__))


def load_source(path: FilePath, encoding: str = "") -> Source:
    """ENCODING is for text that is not Unicode."""
    return source_from_bytes(read_bytes(path), str(path), encoding)


def source_from_bytes(stored: bytes, path: str, encoding: str = "") -> Source:
    source = Source(path, stored, hashlib.sha256(stored).hexdigest())
    for _ in range(2):  # a browser may pack a packed file again
        source.data = _unpacked(source)
    source.data = _as_utf8(source, encoding)
    if b"\r" in source.data:
        source.data = source.data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\x1b" in source.data and _COLOUR_CODE.search(source.data):
        source.note("Removed a terminal's colour codes.")
        source.data = _COLOUR_CODE.sub(b"", source.data)
    if fenced := _CODE_FENCE.fullmatch(source.data):
        source.note("Removed the ``` lines around the text.")
        source.data = fenced[1]
    if not source.data or source.data.isspace():
        raise source.error("This file is empty.", "Check that it was written or copied completely.")
    return source


def read_bytes(path: FilePath) -> bytes:
    """Also reads a pipe, whose size is not known beforehand."""
    try:
        with Path(path).open("rb") as file:
            if size := Path(path).stat().st_size:
                check_file_size(size, path)
                return file.read()
            chunks = []
            while chunk := file.read(_CHUNK):
                chunks.append(chunk)
                check_file_size(sum(map(len, chunks)), path)
            return b"".join(chunks)
    except FileNotFoundError:
        raise PhylograftError("There is no such file.", file=path, remedy="Check its name and folder.") from None
    except IsADirectoryError:
        raise PhylograftError("This is a folder.", file=path, remedy="Name a file in it.") from None
    except (OSError, ValueError) as error:
        problem = f"This file cannot be read: {getattr(error, 'strerror', None) or error}."
        raise PhylograftError(problem, file=path, remedy="Check its name and permissions.") from None


def check_file_size(size: int, path: FilePath) -> None:
    limits.FILE_BYTES.check(size, path)
    limits.require_memory(_COPIES * size, "Reading this file", file=path)


def _unpacked(source: Source) -> bytes:
    packer = next((name for magic, name in _PACKERS.items() if source.data.startswith(magic)), None)
    if not packer:
        return source.data
    module = import_module(packer)
    chunks, size = [], 0
    try:
        with module.open(io.BytesIO(source.data)) as file:
            while chunk := file.read(_CHUNK):
                size += len(chunk)
                limits.FILE_BYTES.check(size, source.path)
                if size <= 8 * _CHUNK:  # past this, only measure: nothing is kept of a file that will be refused
                    chunks.append(chunk)
            check_file_size(size, source.path)
            kept = sum(map(len, chunks))
            if kept < size:
                file.seek(kept)
                chunks.append(file.read())
    except (OSError, EOFError, zlib.error, getattr(module, "LZMAError", OSError)):
        raise source.error("This packed file is damaged or cut short.", "Download or pack it again.") from None
    return b"".join(chunks)


def _as_utf8(source: Source, encoding: str) -> bytes:
    data = source.data
    for magic, kind in _NOT_TEXT.items():
        if data.startswith(magic):
            raise source.error(f"This is {kind}, not plain text.", "Unpack it, or save its contents as plain text.")
    if data[257:262] == b"ustar" and b"\0" in data[:257]:
        raise source.error("This is a tar archive.", "Unpack it, and open the files or the folder inside.")
    wide = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    if wide:
        text = _decoded(source, wide)
        source.note(f"Read as {wide[:6].upper()}.")
    elif data.isascii():
        return _without_padding(source, data)
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError as error:
            _without_padding(source, data)
            text = _from_code_page(source, encoding, error.start)
    for letters, plain in ((_INVISIBLE, ""), (_ODD_SPACES, " "), (_ODD_LINE_ENDS, "\n")):
        for letter in letters:
            if letter in text.removeprefix("\ufeff"):
                action = "Read as a plain space or line end" if plain else "Removed"
                source.note(f"{action}: the invisible character U+{ord(letter):04X}.")
            text = text.replace(letter, plain)
    if not unicodedata.is_normalized("NFC", text):
        source.note("Joined accents that were stored apart from their letters.")
        text = unicodedata.normalize("NFC", text)
    return _without_padding(source, text.encode(errors="replace"))


def _without_padding(source: Source, data: bytes) -> bytes:
    data = data.rstrip(b"\0\x1a")  # the end-of-file marks of DOS and of some databases
    if (zero := data.find(b"\0")) >= 0:
        if zero > 3 and data[: min(zero, 1000)].decode(errors="replace").translate(_NO_SPACES).isprintable():
            line = data.count(b"\n", 0, zero) + 1
            raise source.error("This text has a zero byte in it.", "The file may be damaged: copy it again.", line)
        raise source.error("This is not a text file.", "Give sequences, an alignment or a tree as plain text.")
    return data


def _unmarked_utf16(data: bytes) -> str:
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return ""


def _decoded(source: Source, encoding: str) -> str:
    try:
        return source.data.decode(encoding)
    except LookupError:
        raise source.error(f"There is no encoding called {quoted(encoding)}.", "Use a name such as cp1251.") from None
    except ValueError:
        remedy = "Save it as UTF-8, or name its code page with --encoding."
        raise source.error(f"This file is not valid {encoding} text.", remedy) from None


def _from_code_page(source: Source, encoding: str, first_odd: int) -> str:
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']((?!utf)[\w-]+)", source.data, re.IGNORECASE)
    if encoding or declared:
        return _decoded(source, encoding or (declared[1].decode() if declared else ""))
    around = source.data[max(0, first_odd - 20) : first_odd + 20].decode("cp1252", "replace").splitlines()
    example = next((line for line in around if not line.isascii()), "")
    source.note(
        f"This file is not Unicode, and was read as Windows-1252: line {source.line_at(first_odd)} has "
        f"{quoted(example)}. If that looks wrong, name the code page with --encoding."
    )
    # Byte by byte, since files are often joined from several sources.
    return source.data.decode(errors="surrogateescape").translate(_STRAY_BYTES)
