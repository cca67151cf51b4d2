"""Tab-separated tables in which users' text stays text."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice

from phylograft.engine.core.files import PathLike, atomic_write

_SPECIAL = re.compile(r"^[=+\-@\"' ]|[\t\r\n]")
_BREAKS = str.maketrans("\t\r\n", "   ")


def text_cell(text: str) -> str:
    """An apostrophe keeps a spreadsheet from reading `=SUM(A1)` as a formula, or a quote as opening a long cell."""
    if not _SPECIAL.search(text):
        return text
    text = text.translate(_BREAKS)
    return "'" + text if text.lstrip()[:1] in tuple("=+-@\"'") else text


def write_table(path: PathLike, header: Sequence[str], lines: Iterable[str]) -> None:
    """Each of LINES has its tabs already, and `text_cell` applied to whatever a user wrote."""
    remaining = iter(lines)
    with atomic_write(path) as file:
        block = ["\t".join(header)]
        while block:
            file.write(("\n".join(block) + "\n").encode(errors="replace"))
            block = list(islice(remaining, 4096))
