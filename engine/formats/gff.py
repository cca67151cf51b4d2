"""Reads the exons of transcripts from GFF 3 or GTF."""

import itertools
import re
from collections import defaultdict
from typing import NamedTuple
from urllib.parse import unquote

from phylograft.engine.core.wording import quoted
from phylograft.engine.formats.source import Source

_ATTRIBUTE = re.compile(r'(\w+)(?:=([^;]*)|\s+"([^"]*)")')
_NAMING = ("Name", "transcript_id", "transcript_name", "protein_id")


class Transcript(NamedTuple):
    """Lengths are in the order of transcription."""

    names: frozenset[str]  # all that the file calls it
    exons: tuple[int, ...]
    coding: tuple[int, ...]  # the coding part of each exon that has one
    line: int


class _Feature(NamedTuple):
    start: int
    end: int
    kind: str
    is_reverse: bool
    line: int


def read_transcripts(source: Source) -> list[Transcript]:
    """Exons without a parent belong to the sequence that they are on."""
    features: dict[str, list[_Feature]] = defaultdict(list)
    names: dict[str, set[str]] = defaultdict(set)
    places: dict[str, set[str]] = defaultdict(set)
    for number, line in enumerate(source.text.partition("\n##FASTA")[0].split("\n"), 1):
        if not line.strip() or line.lstrip().startswith(("#", "track ", "browser ")):
            continue
        fields = [field.strip() for field in (line.strip().split("\t") if "\t" in line else line.split(None, 8))]
        if len(fields) < 7 or not all(re.fullmatch(r"[0-9]{1,12}", field) for field in fields[3:5]):
            if not names and "\t" not in line and "\t" in source.text[:4096]:
                source.note_title(line)
                continue
            problem = f"This is not a line of GFF or GTF: {quoted(line, 50)}."
            raise source.error(problem, "It needs nine columns, of which the fourth and fifth are positions.", number)
        about = {
            key: unquote(plain or spelled).strip() for key, plain, spelled in _ATTRIBUTE.findall(";".join(fields[8:]))
        }
        kind, (start, end) = fields[2].lower(), sorted(map(int, fields[3:5]))
        if kind in ("exon", "cds"):
            for parent in (about.get("Parent") or about.get("transcript_id") or fields[0]).split(","):
                features[parent].append(_Feature(start, end, kind, fields[6] == "-", number))
                names[parent].update(about[key] for key in _NAMING[1:] if key in about)
                places[fields[0]].add(parent)
        elif "ID" in about:
            names[about["ID"]].update(about[key] for key in _NAMING if key in about)
    if not features:
        raise source.error("This file has no exon or CDS lines.", "Give the annotation of the transcripts.")
    for place, parents in places.items():
        if len(parents) == 1:
            names[parents.pop()].add(place)
    return [_transcript(source, parent, names[parent], own) for parent, own in features.items()]


def _transcript(source: Source, parent: str, names: set[str], features: list[_Feature]) -> Transcript:
    lengths = []
    for kind in ("exon", "cds"):
        own = sorted({one[:2]: one for one in features if one.kind == kind}.values())
        for one, following in itertools.pairwise(own):
            if following.start <= one.end and kind == "exon":
                problem = f"Two exons of {quoted(parent)} overlap."
                raise source.error(problem, "Give each transcript's exons a Parent of their own.", following.line)
        lengths.append(tuple(one.end - one.start + 1 for one in own)[:: -1 if features[0].is_reverse else 1])
    bare = re.sub(r"^(?:transcript:|rna-)", "", parent)
    return Transcript(frozenset({parent, bare, *names}), lengths[0], lengths[1], features[0].line)
