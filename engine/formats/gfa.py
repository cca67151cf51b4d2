"""Reads acyclic GFA 1 graphs. Each connected graph becomes one sequence, its segments in order, with edges."""

import itertools
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from phylograft.engine.core.alphabet import reverse_complement
from phylograft.engine.core.wording import counted, listed, quoted
from phylograft.engine.formats.contents import Contents, Sequences
from phylograft.engine.formats.residues import clean_rows
from phylograft.engine.formats.source import Source

Edges = tuple[tuple[int, int, float], ...]


class _Link(NamedTuple):
    first: str
    first_turned: bool
    second: str
    second_turned: bool
    overlap: int
    line: int


def read_gfa(source: Source, start: int) -> Contents:
    segments, links = _records(source, start)
    touching: dict[str, list[_Link]] = {name: [] for name in segments}
    for link in links:
        for name in {link.first, link.second}:
            if name not in segments:
                problem = f"This link names the segment {quoted(name)}, which the file does not have."
                raise source.error(problem, "Check that the file is not cut short.", link.line)
            touching[name].append(link)
    rank, graphs, seen = {name: index for index, name in enumerate(segments)}, [], set[str]()
    for name in segments:
        if name not in seen:
            turned = _orientations(source, name, touching)
            seen.update(turned)
            own = {link for member in turned for link in touching[member]}
            onward = [_forwards(link, turned) for link in sorted(own, key=lambda link: link.line)]
            order = _ordered(source, sorted(turned, key=rank.__getitem__), onward)
            texts = {one: reverse_complement(segments[one]) if turned[one] else segments[one] for one in order}
            graphs.append((order, *_spelled(source, texts, onward)))
    stem = "_".join(Path(source.name).name.split(".")[0].split()) or "graph"
    names = [stem if len(graphs) == 1 else f"{stem}_{order[0]}" for order, _, _ in graphs]
    about = [f"graph of {counted(len(order), 'segment')}" for order, _, _ in graphs]
    rows, edges = [graph[1] for graph in graphs], [graph[2] for graph in graphs]
    return Contents(source, "GFA", [Sequences(names, rows, about, edges=edges)])


def _records(source: Source, start: int) -> tuple[dict[str, bytes], list[_Link]]:
    """Paths and walks add the links that they follow."""
    segments: dict[str, bytes] = {}
    links: dict[tuple[str, bool, str, bool], _Link] = {}
    paths = []
    for number, line in enumerate(source.data[start:].decode().split("\n"), source.line_at(start)):
        kind, *fields = line.split() or [""]
        if kind in ("E", "O", "U") or (kind == "H" and "VN:Z:2.0" in fields):
            raise source.error("This is GFA 2.", "Convert it to GFA 1.", number)
        if kind == "S":
            if len(fields) < 2 or fields[1] == "*":
                problem = f"Segment {quoted(''.join(fields[:1]))} has no sequence."
                raise source.error(problem, "Export the graph with its sequences.", number)
            if fields[0] in segments:
                raise source.error(f"Two segments are called {quoted(fields[0])}.", "Rename one.", number)
            segments[fields[0]] = fields[1].encode()
        elif kind == "L":
            link = _link(source, fields, number)
            links[link[:4]] = link
        elif kind == "P" and len(fields) > 1:
            paths.append((number, [(step[:-1], step.endswith("-")) for step in fields[1].split(",")]))
        elif kind == "W" and len(fields) > 5:
            paths.append((number, [(step[1:], step[0] == "<") for step in re.findall(r"[<>][^<>]+", fields[5])]))
    for number, steps in paths:
        for one, other in itertools.pairwise(steps):
            if (other[0], not other[1], one[0], not one[1]) not in links:
                links.setdefault((*one, *other), _Link(*one, *other, 0, number))
    if not segments:
        raise source.error("This GFA file has no segments.", "Check that it is complete.")
    return dict(zip(segments, clean_rows(source, list(segments), list(segments.values())))), list(links.values())


def _link(source: Source, fields: list[str], line: int) -> _Link:
    if len(fields) < 4 or not {fields[1], fields[3]} <= {"+", "-"}:
        raise source.error("This link is not complete.", "Write it as: L first + second + 0M.", line)
    overlap = re.fullmatch(r"\*|(\d{1,9})[M=]", fields[4] if len(fields) > 4 else "*")
    if not overlap:
        problem = f"The link from {quoted(fields[0])} to {quoted(fields[2])} has the overlap {quoted(fields[4], 30)}."
        raise source.error(problem, "Only overlaps without gaps, such as 0M or 55M, can be read.", line)
    return _Link(fields[0], fields[1] == "-", fields[2], fields[3] == "-", int(overlap[1] or 0), line)


def _orientations(source: Source, first: str, touching: dict[str, list[_Link]]) -> dict[str, bool]:
    """For each segment that FIRST is connected to, whether it is read as its reverse complement."""
    turned, waiting = {first: False}, [first]
    while waiting:
        name = waiting.pop()
        for link in touching[name]:
            other = link.second if link.first == name else link.first
            wanted = turned[name] ^ link.first_turned ^ link.second_turned
            if other not in turned:
                turned[other] = wanted
                waiting.append(other)
            elif turned[other] != wanted:
                problem = f"The graph passes through segment {quoted(other)} on both strands."
                raise source.error(problem, "Remove the link that inverts it, or give its paths as FASTA.", link.line)
    if 2 * sum(turned.values()) > len(turned):
        return {name: not value for name, value in turned.items()}
    return turned


def _forwards(link: _Link, turned: dict[str, bool]) -> _Link:
    return link if turned[link.first] == link.first_turned else link._replace(first=link.second, second=link.first)


def _ordered(source: Source, names: list[str], links: list[_Link]) -> list[str]:
    """Every link leads forwards, and each arm of a bubble stays in one piece."""
    onward, waiting_for = defaultdict(list), dict.fromkeys(names, 0)
    for link in links:
        onward[link.first].append(link.second)
        waiting_for[link.second] += 1
    order, ready = [], [name for name in reversed(names) if not waiting_for[name]]
    while ready:
        order.append(ready.pop())
        for name in reversed(onward[order[-1]]):
            waiting_for[name] -= 1
            if not waiting_for[name]:
                ready.append(name)
    if len(order) == len(names):
        return order
    into = {link.second: link for link in links if waiting_for[link.first]}
    trail, name = dict[str, None](), next(name for name in names if waiting_for[name])
    while name not in trail:
        trail[name], name = None, into[name].first
    cycle = [name, *list(trail)[: list(trail).index(name) : -1]]
    problem = f"The graph has a cycle, through {'segments' if len(cycle) > 1 else 'segment'} {listed(cycle, 8)}."
    raise source.error(problem, "Only acyclic graphs can be aligned: remove one of its links.", into[name].line)


def _spelled(source: Source, segments: dict[str, bytes], links: list[_Link]) -> tuple[bytes, Edges]:
    """A segment's letters are written once: without those that all its links share with the segments before."""
    shared: dict[str, int] = {}
    for link in links:
        if link.overlap >= len(segments[link.second]) or link.overlap > len(segments[link.first]):
            problem = f"The overlap of {quoted(link.first)} and {quoted(link.second)} covers a whole segment."
            raise source.error(problem, "Mend the link.", link.line)
        shared[link.second] = min(link.overlap, shared.get(link.second, link.overlap))
    letters, end = bytearray(), {}
    for name, text in segments.items():
        letters += text[shared.get(name, 0) :]
        end[name] = len(letters)
    joins = {(end[link.first] - 1, end[link.second] - len(segments[link.second]) + link.overlap) for link in links}
    joints = {(last - 1, last) for last in list(end.values())[:-1]}
    edges = [(*join, 1.0) for join in joins - joints] + [(*joint, 0.0) for joint in joints - joins]
    return bytes(letters), tuple(sorted(edges))
