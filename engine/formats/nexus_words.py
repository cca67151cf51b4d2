"""NEXUS text as commands and words."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from phylograft.engine.formats.source import Source

# An apostrophe inside a word, as in 5'UTR, opens no quotation.
_QUOTATION = r"(?<![^\s(),=\]*;])(?:'(?:[^']|'')*+'|\"[^\"\n]*+\"|‘[^’\n]*+’)"
_LANDMARK = re.compile(r"[\[;'\"‘]")
_QUOTED = re.compile(_QUOTATION)
_BRACKET = re.compile(r"[\[\]]")
_WORD = re.compile(rf"{_QUOTATION}|[=,]|[^\s=,]+")
_FIRST_WORD = re.compile(rf"\s*({_QUOTATION}|\S+)")
_NEEDS_QUOTES = re.compile(r"""[\s()\[\]{}/\\,;:=*'"`+<>‘“#-]|^\d+$|^$""")


class Command(NamedTuple):
    name: str  # in lower case
    text: str  # what follows the name, without comments
    raw: str  # the whole command, with its comments
    line: int
    is_closed: bool  # by its semicolon


def commands(source: Source, text: str, line: int) -> Iterator[Command]:
    """LINE is the number of the first line of TEXT."""
    start = at = kept_from = 0
    kept: list[str] = []
    while start < len(text):
        found = _LANDMARK.search(text, at)
        sign, at = (found[0], found.start()) if found else ("", len(text))
        if sign == "[":
            kept.append(text[kept_from:at])
            end = _end_of_comment(text, at)
            if end is None:
                problem, where = "A '[' is never closed.", line + text.count("\n", start, at)
                raise source.error(problem, "Close the comment, or put quotes round the name.", where)
            at = kept_from = end
        elif sign in (";", ""):
            name, *rest = ("".join(kept) + text[kept_from:at]).split(None, 1) or [""]
            raw = text[start:at]
            if name:
                yield Command(name.lower(), "".join(rest), raw, line + raw.count("\n", 0, raw.find(name)), sign == ";")
            line += raw.count("\n")
            start = kept_from = at = at + 1
            kept = []
        else:
            quotation = _QUOTED.match(text, at)
            at = quotation.end() if quotation else at + 1


def _end_of_comment(text: str, start: int) -> int | None:
    depth = 0
    for bracket in _BRACKET.finditer(text, start):
        depth += 1 if bracket[0] == "[" else -1
        if not depth:
            return bracket.end()
    return None


def after_equals(raw: str) -> tuple[str, str]:
    """The text before and after the first = that is in no comment or quotation."""
    at = 0
    while found := re.compile(r"[\[='\"‘]").search(raw, at):
        at = found.start()
        if found[0] == "=":
            return raw[:at], raw[at + 1 :]
        quotation = _QUOTED.match(raw, at)
        at = quotation.end() if quotation else (found[0] == "[" and _end_of_comment(raw, at)) or at + 1
    return raw, ""


def words(text: str) -> list[str]:
    """With their quotes; = and , are words."""
    return _WORD.findall(text)


def first_word(line: str) -> tuple[str, str]:
    """Without its quotes; and the rest of the line, which must not be blank."""
    found = _FIRST_WORD.match(line)
    assert found
    return unquote(found[1]), line[found.end() :]


def unquote(word: str) -> str:
    if len(word) > 1 and word[0] + word[-1] in ("''", '""', "‘’"):
        return re.sub(r"\n\s*", "", word[1:-1].replace("''", "'") if word[0] == "'" else word[1:-1])
    return word


def quote(word: str) -> str:
    return "'" + word.replace("'", "''") + "'" if _NEEDS_QUOTES.search(word) else word


def options(text: str) -> dict[str, str]:
    """Of `datatype=dna interleave gap = -`. Keys are in lower case; one without a value has ""."""
    found: dict[str, str] = {}
    parts = words(text)
    for at, word in enumerate(parts):
        if word != "=" and parts[at - 1 : at] != ["="]:
            has_value = parts[at + 1 : at + 2] == ["="]
            found[word.lower()] = unquote("".join(parts[at + 2 : at + 3])) if has_value else ""
    return found
