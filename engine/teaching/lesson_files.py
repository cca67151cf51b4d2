"""Reads a lesson's plain text. docs/teaching.md describes the format."""

import re
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.wording import quoted
from phylograft.engine.formats.newick import parse_newick
from phylograft.engine.formats.source import FilePath, Source, load_source, source_from_bytes
from phylograft.engine.teaching.calling import METHODS
from phylograft.engine.teaching.case import RATE_RANGES, Case, Fragment, clean_letters
from phylograft.engine.teaching.claims import Claim
from phylograft.engine.teaching.lessons import PHASES, TOOLS, VIEWS, Choice, Lesson, Screen, Stated, Task, View, at_line
from phylograft.engine.teaching.stepping import ENSEMBLE, WEIGHTED

_RATES = {"indel rate": "indel_rate", "gap extension": "gap_extension", "edge penalty": "skip_weight"}
_OF_A_CASE = ("tree", "sequence", "read source", "read", *_RATES)
_ONCE = ("show", "calls", "method", "tools", "question", "task", "goal", "hint")
_KEYS = (*_OF_A_CASE, *_ONCE, "right", "wrong", "miss", "when", "why", "fact")
_ENTRY = re.compile(r"(?P<solution>solution )?(?:sequence (?P<name>[^:]+)|(?P<key>[a-z]+(?: [a-z]+)?)):(?P<value>.*)")


class _Entry(NamedTuple):
    key: str
    value: str
    line: int
    name: str = ""  # of a sequence
    is_solution: bool = False


@dataclass
class _Section:
    title: str
    line: int
    prose: list[str] = field(default_factory=list)
    entries: list[_Entry] = field(default_factory=list)


def open_lesson(path: FilePath) -> Lesson:
    """Read, and checked against the engine."""
    lesson = parse_lesson(load_source(path))
    lesson.check()
    return lesson


@cache
def own_lessons() -> tuple[Lesson, ...]:
    found = sorted((files("phylograft.resources") / "lessons").iterdir(), key=lambda file: file.name)
    return tuple(parse_lesson(source_from_bytes(file.read_bytes(), file.name)) for file in found)


def parse_lesson(source: Source) -> Lesson:
    head, *sections = _sections(source)
    about = {entry.key: entry.value for entry in head.entries}
    if not about.get("title") or not sections:
        remedy = "Start with `title: …`, and start each screen with `== Its heading`."
        raise source.error("This is not a lesson: it needs a title and a screen.", remedy, 1)
    screens: list[Screen] = []
    for section in sections:
        with at_line(source.path, section.line):
            screens.append(_ScreenReader(source.path, section).screen(screens[-1].case if screens else None))
    return Lesson(about["title"], about.get("about", ""), tuple(screens), source.path)


def _sections(source: Source) -> list[_Section]:
    sections, continues = [_Section("", 1)], False
    for line, text in enumerate(source.text.split("\n"), 1):
        section, bare = sections[-1], text.strip()
        keys = _KEYS if len(sections) > 1 else ("title", "about")
        found = _ENTRY.fullmatch(bare)
        if bare.startswith("#"):
            continue
        if bare.startswith("=="):
            sections.append(_Section(bare.strip("= "), line))
        elif continues and bare and text[0].isspace() and not (found and (found["key"] or "sequence") in keys):
            section.entries[-1] = section.entries[-1]._replace(value=f"{section.entries[-1].value} {bare}".strip())
            continue
        elif found:
            key = found["key"] or "sequence"
            if key not in (_OF_A_CASE if found["solution"] else keys) or found["key"] == "sequence":
                near = get_close_matches(key, [each + " NAME" * (each == "sequence") for each in keys], 1)
                remedy = (
                    f"Did you mean `{near[0]}:`?" if near else "If this is prose, start the line with another word."
                )
                raise source.error(f"{quoted(bare.partition(':')[0] + ':')} is not known here.", remedy, line)
            name = (found["name"] or "").strip()
            section.entries.append(_Entry(key, found["value"].strip(), line, name, bool(found["solution"])))
        else:
            section.prose.append(bare)
        continues = bool(found)
    return sections


class _ScreenReader:
    def __init__(self, file: str, section: _Section) -> None:
        self.file, self.section = file, section
        self.once: dict[str, _Entry] = {}
        self.groups: list[dict[str, _Entry]] = []  # a choice, a miss or a task, with the `when` and `why` under it
        for entry in section.entries:
            with at_line(file, entry.line):
                self._take(entry)

    def _take(self, entry: _Entry) -> None:
        if not entry.value:
            raise PhylograftError(f"Nothing follows `{entry.key}:`.", remedy="Complete the line, or remove it.")
        if entry.key in _ONCE and self.once.setdefault(entry.key, entry) is not entry:
            raise PhylograftError(f"This screen has a second `{entry.key}:`.", remedy="Start a new screen with `==`.")
        if entry.key in ("right", "wrong", "miss", "task"):
            self.groups.append({"head": entry})
        elif entry.key in ("when", "why") and (
            not self.groups or self.groups[-1].setdefault(entry.key, entry) != entry
        ):
            remedy = "Put one under each `right:`, `wrong:`, `miss:` or `task:`."
            raise PhylograftError(f"This `{entry.key}:` belongs to nothing.", remedy=remedy)

    def screen(self, inherited: Case | None) -> Screen:
        case = self._case(inherited, is_solution=False)
        if ("question" in self.once) == ("task" in self.once):
            raise PhylograftError("A screen needs either a `question:` or a `task:`.", remedy="Give it just one.")
        task, choices = (self._task(case), ()) if "task" in self.once else (None, self._choices())
        method = next(iter(self._words("method", tuple(METHODS))), WEIGHTED)
        paragraphs = re.split(r"\n{2,}", "\n".join(self.section.prose).strip())
        return Screen(
            self.section.title,
            "\n\n".join(paragraph.replace("\n", " ") for paragraph in paragraphs),
            case,
            method,
            self._view(case, method),
            bool(task) or "shown" in self._words("calls", ("shown", "hidden")),
            self._tools(case) if task else (),
            self.once["task" if task else "question"].value,
            choices,
            task,
            tuple(self._stated(entry) for entry in self.section.entries if entry.key == "fact"),
        )

    def _case(self, base: Case | None, is_solution: bool) -> Case:
        """BASE, with what the screen changes."""
        values: dict[str, Any] = {name: getattr(base, name) for name in ("tree", "read", *RATE_RANGES)} if base else {}
        sequences, given, line = dict(base.sequences) if base else {}, set(), self.section.line
        for entry in self.section.entries:
            if entry.key in _OF_A_CASE and entry.is_solution == is_solution:
                with at_line(self.file, entry.line):
                    if entry.key == "sequence":
                        sequences[entry.name] = clean_letters(entry.value, entry.name)
                        given.add(entry.name)
                    else:
                        values |= _setting(entry, values.get("read"))
                line = entry.line if entry.key == "tree" else line
        if "tree" not in values:
            raise PhylograftError("The first screen has no tree.", remedy="Add a line such as `tree: (A:0.1,B:0.1);`.")
        kept = given | set(values["tree"].labels)
        with at_line(self.file, line):
            return Case({name: letters for name, letters in sequences.items() if name in kept}, **values)

    def _stated(self, entry: _Entry) -> Stated:
        with at_line(self.file, entry.line):
            return Stated(Claim(entry.value), entry.line)

    def _needed(self, entries: dict[str, _Entry], key: str, head: _Entry) -> _Entry:
        if key not in entries:
            problem = f"This `{head.key}:` has no `{key}:`."
            raise PhylograftError(problem, file=self.file, place=f"line {head.line}", remedy="Add one under it.")
        return entries[key]

    def _choices(self) -> tuple[Choice, ...]:
        choices = tuple(
            Choice(
                group["head"].value,
                group["head"].key == "right",
                self._needed(group, "why", group["head"]).value,
                self._stated(group["when"]) if "when" in group else None,
            )
            for group in self.groups
        )
        if len(choices) < 2 or not any(choice.is_right for choice in choices):
            with at_line(self.file, self.once["question"].line):
                raise PhylograftError("A question needs a `right:` answer and another.", remedy="Add them under it.")
        return choices

    def _task(self, case: Case) -> Task:
        head = self.once["task"]
        own = next(group for group in self.groups if group["head"] is head)
        misses = [group for group in self.groups if group is not own]
        if not any(entry.is_solution for entry in self.section.entries):
            self._needed({}, "solution …", head)
        return Task(
            self._stated(self._needed(self.once, "goal", head)),
            self._needed(self.once, "hint", head).value,
            self._needed(own, "why", head).value,
            self._case(case, is_solution=True),
            tuple((self._stated(self._needed(miss, "when", miss["head"])), miss["head"].value) for miss in misses),
        )

    def _words(self, key: str, allowed: tuple[str, ...]) -> tuple[str, ...]:
        if key not in self.once:
            return ()
        with at_line(self.file, self.once[key].line):
            return _among(self.once[key].value.replace(",", " ").split(), allowed)

    def _tools(self, case: Case) -> tuple[str, ...]:
        tools = self._words("tools", TOOLS) or TOOLS
        return tuple(tool for tool in tools if tool != "read" or case.read)

    def _view(self, case: Case, method: str) -> View:
        if "show" not in self.once:
            return View()
        with at_line(self.file, self.once["show"].line):
            kind, *words = self.once["show"].value.replace(",", " ").split() or [","]
            _among([kind], VIEWS)
            if kind == "compare":
                return View(kind, methods=_among(words, tuple(METHODS)) or tuple(METHODS))
            if kind == "placement" and not case.read:
                raise PhylograftError("There is no read to place.", remedy="Add `read source:` and `read:` lines.")
            phase = PHASES.index(words.pop()) if words and words[-1] in PHASES else 0
            node = case.node(" ".join(words)) if words else None
            if kind == "steps" and (method == ENSEMBLE or (node is not None and case.tree.is_leaf[node])):
                raise PhylograftError("Only an ancestor has steps, and not in an ensemble.", remedy="Show another.")
            return View(kind, " ".join(words), phase)


def _among(words: list[str], allowed: tuple[str, ...]) -> tuple[str, ...]:
    if odd := [word for word in words if word not in allowed]:
        raise PhylograftError(f"{quoted(odd[0])} is not known here.", remedy=f"Use {', '.join(allowed)}.")
    return tuple(words)


def _setting(entry: _Entry, read: Fragment | None) -> dict[str, Any]:
    if entry.key == "tree":
        return {"tree": parse_newick(entry.value)}
    if entry.key == "read source":
        source = clean_letters(entry.value, "read source")
        return {"read": Fragment(source, 0, len(source))}
    if entry.key == "read":
        ends = re.fullmatch(r"(\d+)\s*[-–]\s*(\d+)", entry.value)
        if not ends or not read or not 1 <= int(ends[1]) <= int(ends[2]) <= len(read.source):
            remedy = "Give `read source:` first, and then the read's first and last residue in it, as in `read: 5-24`."
            raise PhylograftError(f"The read cannot be {quoted(entry.value)}.", remedy=remedy)
        return {"read": replace(read, start=int(ends[1]) - 1, length=int(ends[2]) - int(ends[1]) + 1)}
    least, most = RATE_RANGES[_RATES[entry.key]]
    number = entry.value.replace(",", ".")
    if not re.fullmatch(r"\d+\.?\d*|\.\d+", number) or not least <= float(number) <= most:
        raise PhylograftError(f"The {entry.key} cannot be {quoted(entry.value)}.", remedy=f"Use {least:g} to {most:g}.")
    return {_RATES[entry.key]: float(number)}
