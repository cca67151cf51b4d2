"""Reads another program's jplace, of version 1, 2 or 3 (Matsen et al. 2012). Fields are found by name."""

import json
import math
import re
from dataclasses import replace
from typing import Any

from phylograft.engine.core import limits
from phylograft.engine.core.placement import Candidate
from phylograft.engine.core.wording import counted, listed, quoted
from phylograft.engine.formats.contents import Contents, GivenPlacement
from phylograft.engine.formats.newick import EDGE_NUMBER, parse_trees
from phylograft.engine.formats.source import Source

_AGAIN = "Have the program that placed the queries write the file again."
_STRING_OR_SLIP = re.compile(r'("(?:[^"\\]|\\.)*+")|(-?nan\b)|(-?)inf\b|,(?=\s*[\]}])')
_NUMBERS = ("likelihood", "like_weight_ratio", "distal_length", "pendant_length")
_WEIGHTS = ("like_weight_ratio", "post_prob")


def read_jplace(source: Source, start: int) -> Contents:
    """START is the offset of the opening brace."""
    limits.require_memory(12 * len(source.data), "Reading this file", file=source.path)
    document = _parse(source, start)
    kinds = {"tree": str, "fields": list, "placements": list}
    if lacking := [key for key, kind in kinds.items() if not isinstance(document.get(key), kind)]:
        raise source.error(
            f"This JSON file is not jplace: it has no {listed(lacking)}.", "Check that it is the right file."
        )
    fields = {name: at for at, name in enumerate(document["fields"]) if isinstance(name, str)}
    if "edge_num" not in fields:
        raise source.error("This jplace file has no field 'edge_num'.", _AGAIN)
    if lacking := [name for name in ("distal_length", "pendant_length") if name not in fields]:
        source.note(f"The file has no {listed(lacking)}; a query hangs at the middle of its branch, by a length of 0.")
    if not any(name in fields for name in _WEIGHTS):
        how = "come from its likelihoods" if "likelihood" in fields else "are equal"
        source.note(f"The file has no 'like_weight_ratio'; the weights {how}.")

    given = parse_trees(source, document["tree"], edge_numbers=True)[0]
    numbers = [notes.get(EDGE_NUMBER) for notes in given.tree.annotations]
    node_of_edge = {number.lstrip("0") or "0": node for node, number in enumerate(numbers) if number}
    if len(node_of_edge) != len(numbers) - numbers.count(None):
        raise source.error("Two branches of this file's tree have the same number.", _AGAIN)
    bare = tuple({key: text for key, text in notes.items() if key != EDGE_NUMBER} for notes in given.tree.annotations)
    given = given._replace(tree=replace(given.tree, annotations=bare))

    placements, incomplete = [], 0
    numeric = [at for name, at in fields.items() if name in _NUMBERS]
    for number, entry in enumerate(document["placements"], 1):
        try:
            candidates = _candidates(entry["p"], fields, node_of_edge, given.tree.length)
            placements += [GivenPlacement(name, mass, candidates) for name, mass in _names(entry, number)]
            incomplete += any(math.isnan(_number(line[at])) for line in entry["p"] for at in numeric)
        except _NoSuchEdge as error:
            problem = f"Placement {number:,} is on branch {quoted(str(error), 20)}, which the tree does not have."
            raise source.error(problem, _AGAIN) from None
        except (LookupError, TypeError, ValueError, OverflowError, AttributeError):
            problem = (
                f"Placement {number:,} should have names, and lines of {counted(len(fields), 'number')} under 'p'."
            )
            raise source.error(problem, _AGAIN) from None
    if incomplete:
        how = "a missing distal length is half its branch, and any other number 0"
        source.note(f"Found null or no finite number in {counted(incomplete, 'placement')}; {how}.")
    limits.QUERIES.check(len(placements), source.path)
    return Contents(source, "jplace", trees=[given], placements=placements)


class _NoSuchEdge(Exception):
    pass


def _parse(source: Source, start: int) -> dict[str, Any]:
    text, decoder = source.data[start:].decode(), json.JSONDecoder(strict=False)
    try:
        try:
            document, end = decoder.raw_decode(text)
        except json.JSONDecodeError:
            text = _STRING_OR_SLIP.sub(_as_json, text)
            document, end = decoder.raw_decode(text)
            source.note("Passed over what JSON does not allow: nan, inf, or a comma after the last item of a list.")
    except json.JSONDecodeError as error:
        line = source.line_at(start) + error.lineno - 1
        raise source.error(f"This JSON is damaged: {error.msg}.", "Check that it is not cut short.", line) from None
    except (RecursionError, ValueError):
        raise source.error("This JSON is nested too deeply, or has an endless number.", _AGAIN) from None
    if text[end:].strip():
        source.note_trailer(text[end:].strip(), source.line_at(start) + text.count("\n", 0, end))
    return dict(document)


def _as_json(found: re.Match[str]) -> str:
    return found[1] or ("NaN" if found[2] else "" if found[3] is None else f"{found[3]}Infinity")


def _names(entry: dict[str, Any], number: int) -> list[tuple[str, float]]:
    if "nm" in entry:
        pairs = [(name, float(mass)) for name, mass in entry["nm"]]
    else:
        names = entry.get("n") or [""]
        pairs = [(name, float(entry.get("m", 1))) for name in (names if isinstance(names, list) else [names])]
    # JSON can spell half of a surrogate pair, which no file could be written with.
    plain = [(" ".join(str(name).encode(errors="replace").decode().split()), mass) for name, mass in pairs]
    return [(name or f"unnamed_{number}", mass) for name, mass in plain or [("", 1.0)]]


def _candidates(
    lines: list[list[Any]], fields: dict[str, int], node_of_edge: dict[str, int], lengths: Any
) -> tuple[Candidate, ...]:
    def column(name: str) -> list[float]:
        return [_number(line[fields[name]]) if name in fields else math.nan for line in lines]

    edges = [str(int(line[fields["edge_num"]])) for line in lines]
    if unknown := [edge for edge in edges if edge not in node_of_edge]:
        raise _NoSuchEdge(unknown[0])
    nodes, likelihoods = [node_of_edge[edge] for edge in edges], [_or(0, one) for one in column("likelihood")]
    if name := next((name for name in _WEIGHTS if name in fields), None):
        weights = [min(1.0, max(0.0, _or(0, weight))) for weight in column(name)]
    else:
        odds = [math.exp(one - max(likelihoods)) for one in likelihoods]
        weights = [one / sum(odds) for one in odds]
    distal = [
        max(0.0, _or(_or(_or(0, lengths[node]) / 2, lengths[node] - from_top), from_below))
        for node, from_below, from_top in zip(nodes, column("distal_length"), column("proximal_length"))
    ]
    pendant = [max(0.0, _or(0, length)) for length in column("pendant_length")]
    return tuple(sorted(map(Candidate, nodes, weights, likelihoods, distal, pendant), key=lambda one: -one.weight))


def _number(value: Any) -> float:
    return float(value) if value is not None and math.isfinite(float(value)) else math.nan


def _or(otherwise: float, value: float) -> float:
    return float(otherwise if math.isnan(value) else value)
