"""The manifest: a table with a row for each family. A fault in a row is that family's alone."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from os.path import expanduser, lexists
from pathlib import Path
from typing import Any, NamedTuple, get_type_hints

from phylograft.engine.batch.settings import EXTEND, HISTORY, PARTS, FamilySettings
from phylograft.engine.core.errors import Notice, PhylograftError
from phylograft.engine.core.files import PathLike
from phylograft.engine.core.settings import value_type
from phylograft.engine.core.wording import counted, listed, quoted
from phylograft.engine.formats.source import Source, load_source, source_from_bytes

_FILES = ("reference", "sequences", "tree", "exons", "queries", "mates")
_OF_ONE_ROW = ("queries", "mates", "tag")  # further rows of a family add files of queries
_ALIASES = {"name": "family", "alignment": "reference", "reads": "queries", "query": "queries"}
_TYPES = get_type_hints(FamilySettings)
_COLUMNS = ("family", "job", "tag", *_FILES, *(item.name for item in fields(FamilySettings)))
_EMPTY = ("", "-", "NA", "N/A", "n/a", "#N/A", "NULL", "None")
_SWITCHES = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}
_HEADER_WITHIN = 100  # lines
_LINES_A_ROW = 20
_EXAMPLE = "Start with a line of column names, such as family, reference, tree and queries, separated by tabs."


class Input(NamedTuple):
    role: str  # a column's name; mates belong to the queries before them
    path: str  # absolute
    tag: str = ""


@dataclass(frozen=True)
class Family:
    name: str
    job: str
    inputs: tuple[Input, ...] = ()
    settings: FamilySettings = FamilySettings()  # noqa: RUF009 (frozen)
    problem: str = ""  # why its rows cannot be run

    def path_of(self, role: str) -> str | None:
        return next((one.path for one in self.inputs if one.role == role), None)


class _Row(NamedTuple):
    line: int
    cells: dict[str, str]  # by column, without the empty ones
    surplus: list[str]


def read_families(path: PathLike, settings: FamilySettings) -> tuple[list[Family], list[Notice]]:
    """SETTINGS hold wherever a family's row sets nothing else."""
    source = load_source(path, settings.encoding)
    columns, rows = _table(source)
    grouped: dict[str, list[_Row]] = {}
    for row in rows:
        name = row.cells.get("family") or _stem(row.cells.get("reference") or row.cells.get("sequences", ""))
        grouped.setdefault(name or f"line {row.line}", []).append(row)
    if not grouped:
        raise source.error("This manifest lists no family.", "Add a row for each, under the column names.")
    usual_job, families, spellings = EXTEND if "queries" in columns else HISTORY, [], dict[str, str]()
    for name, own in grouped.items():
        job = own[0].cells.get("job", usual_job).casefold()
        try:
            if (first := spellings.setdefault(name.casefold(), name)) != name:
                problem = f"This name differs from {quoted(first)} only in case, which many disks do not tell apart."
                raise source.error(problem, "Rename one of them.", own[0].line)
            families.append(_family(source, name, job, own, settings))
        except PhylograftError as error:
            error.file, error.place = source.name, error.place or f"line {own[0].line}"
            families.append(Family(name, job if job in PARTS else usual_job, problem=str(error)))
    return families, source.notices


def is_manifest(path: Path) -> bool:
    """By the first lines of a file."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            source = source_from_bytes(file.read(1 << 14), str(path))
        return not source.text.lstrip().startswith((">", "@", "(", "<", "{")) and _header(source) is not None
    except (OSError, PhylograftError):
        return False


def _split(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _column(title: str) -> str:
    name = re.sub(r"[\s-]+", "_", title.casefold().lstrip("#- "))
    return _ALIASES.get(name, name)


def _header(source: Source) -> tuple[int, str, list[str]] | None:
    """Its line, the separator, and the titles. A comment may be the header, if no other line is."""
    found = []
    for number, line in enumerate(source.text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN], 1):
        for separator in "\t,; ":
            titles = _split(line[:10_000], separator)
            names = [_column(title) for title in titles if title]
            known = sum(name in _COLUMNS for name in names)
            # Words of a sentence may be names of columns too.
            is_sure = 2 * known > len(names) if separator == " " else known > 1 or len(names) == 1
            if is_sure and {"reference", "sequences"} & set(names):
                found.append(((not line.startswith("#"), known, -number), (number, separator, titles)))
                break
    return max(found)[1] if found else None


def _table(source: Source) -> tuple[list[str], Iterator[_Row]]:
    header = _header(source)
    if header is None:
        raise source.error("No line names a column `reference` or `sequences`.", _EXAMPLE)
    start, separator, titles = header
    lines, columns = source.text.split("\n"), [_column(title) for title in titles]
    source.note_title("\n".join(line for line in lines[: start - 1] if line[:1] != "#").strip("\t,; \n"))
    if twice := [title for title, name in zip(titles, columns) if name in _COLUMNS and columns.count(name) > 1]:
        raise source.error(f"These columns mean the same: {listed(twice)}.", "Keep one of them.", start)
    unknown = [title for title, name in zip(titles, columns) if name and name not in _COLUMNS]
    for title in unknown:
        # Had `querys` been passed over, every family would get the wrong job.
        for guess in get_close_matches(_column(title), set(_FILES) - set(columns), 1, 0.75):
            raise source.error(f"There is no column called {quoted(title)}.", f"Did you mean `{guess}`?", start)
    if unknown:
        source.note(f"Ignored {counted(len(unknown), 'column')}: {listed(unknown)}.")

    def rows() -> Iterator[_Row]:
        for number, line in _rows_of(lines, start, separator):
            cells = _split(line, separator)
            if any(cells) and not line.lstrip().startswith("#") and cells != titles:
                named = {name: cell for name, cell in zip(columns, cells) if cell not in _EMPTY and name in _COLUMNS}
                yield _Row(number, named, [cell for cell in cells[len(columns) :] if cell])

    return columns, rows()


def _rows_of(lines: list[str], start: int, separator: str) -> Iterator[tuple[int, str]]:
    """Each with its line's number. A spreadsheet quotes a cell that has line breaks; a stray quote takes no line."""
    while start < len(lines):
        taken = 1
        if '"' in lines[start] and not lines[start].startswith("#"):
            reader = csv.reader(lines[start : start + _LINES_A_ROW], delimiter=separator, strict=True)
            with suppress(csv.Error):
                next(reader)
                taken = reader.line_num
        yield start + 1, " ".join(lines[start : start + taken])
        start += taken


def _stem(path: str) -> str:
    name = re.split(r"[/\\]", path.rstrip("/\\"))[-1]
    return re.sub(r"(\.\w+)?(\.(gz|bz2|xz))?$", "", name, count=1)


def _family(source: Source, name: str, job: str, rows: list[_Row], settings: FamilySettings) -> Family:
    first = rows[0].cells
    for row in rows:
        if row.surplus:
            problem = f"This row has more cells than there are columns: {listed(row.surplus)}."
            raise source.error(problem, "Give each further file of queries a row of its own.", row.line)
        if others := [key for key, cell in row.cells.items() if key not in _OF_ONE_ROW and cell != first.get(key)]:
            problem = f"Line {rows[0].line} has this family too, with another {others[0]}."
            raise source.error(problem, "Give each family a name of its own.", row.line)
    if job not in PARTS:
        raise PhylograftError(f"There is no job called {quoted(job)}.", remedy="Use extend or history.")

    folder = Path(source.path).absolute().parent
    inputs = [Input(role, _located(first[role], folder)) for role in _FILES[:4] if role in first]
    for row in rows:
        if "mates" in row.cells and "queries" not in row.cells:
            raise source.error("This row has mates, but no queries.", "Name the file of first reads too.", row.line)
        for role in _FILES[4:]:
            if role in row.cells:
                one = Input(role, _located(row.cells[role], folder), row.cells.get("tag", ""))
                if any(one.path == other.path and other.role in _FILES[4:] for other in inputs):
                    raise source.error(f"{quoted(row.cells[role])} is listed twice.", "List it once.", row.line)
                inputs.append(one)
    _check_roles(job, {one.role for one in inputs})
    changes = {key: _value(key, cell) for key, cell in first.items() if key in _TYPES}
    return Family(name, job, tuple(inputs), replace(settings, **changes) if changes else settings)


def _check_roles(job: str, roles: set[str]) -> None:
    if job == EXTEND:
        if missing := [role for role in ("reference", "queries") if role not in roles]:
            raise PhylograftError(f"The column `{missing[0]}` is empty.", remedy="Name a file in it.")
        unused = roles & {"sequences"}
    else:
        if len(roles & {"reference", "sequences"}) != 1:
            problem = "A history needs one of `reference`, which is aligned, and `sequences`, which are not."
            raise PhylograftError(problem, remedy="Name a file in just one of those columns.")
        unused = roles & {"queries", "exons"}
    if unused:
        raise PhylograftError(f"The job {job} takes no `{min(unused)}`.", remedy="Empty that cell, or change the job.")


def _located(cell: str, folder: Path) -> str:
    path = folder / expanduser(cell)  # noqa: PTH111 (Path's raises on an unknown user)
    if "\\" in cell and not lexists(path):  # written on Windows
        path = folder / cell.replace("\\", "/")
    return str(path)


def _value(name: str, cell: str) -> Any:
    kind = value_type(_TYPES[name])
    if kind is str:
        has_choices = next(item for item in fields(FamilySettings) if item.name == name).metadata["choices"]
        return cell.casefold() if has_choices else cell
    try:
        if kind is bool:
            return _SWITCHES[cell.casefold()]
        return int(re.sub(r"\.0{1,2}$", "", cell)) if kind is int else float(cell)
    except (KeyError, ValueError):
        wanted = {bool: "yes or no", int: "a whole number", float: "a number such as 0.5"}[kind]
        raise PhylograftError(f"The column `{name}` cannot be {quoted(cell)}.", remedy=f"Write {wanted}.") from None
