"""Reads Ensembl's EMF, in which each line of data is a column; or, in a gene-tree dump, a tree."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from phylograft.engine.core.wording import counted
from phylograft.engine.formats.contents import Contents, GivenTree, Sequences
from phylograft.engine.formats.newick import parse_trees
from phylograft.engine.formats.residues import clean_rows
from phylograft.engine.formats.source import Source

_END = "Check that the file is not cut short."


def read_emf(source: Source, start: int) -> Contents:
    """START is the offset of the first SEQ line."""
    contents = Contents(source, "EMF")
    lines = ((n, line.strip()) for n, line in enumerate(source.data[start:].split(b"\n"), source.line_at(start)))
    lines = ((number, line) for number, line in lines if line and not line.startswith(b"#"))
    headers: list[list[str]] = []
    tree_line = None
    for number, line in lines:
        keyword, *fields = line.decode().split() or [""]
        if keyword == "SEQ" and fields:
            headers.append(fields)
        elif keyword == "TREE":
            tree_line = number, " ".join(fields)
        elif keyword == "DATA" and headers:
            data = []
            for entry in lines:
                if entry[1] == b"//":
                    break
                data.append(entry)
            else:
                source.note(f"The last line is not //. {_END}")
            if not data:
                raise source.error("Nothing follows DATA.", _END, number)
            _read_entry(contents, headers, data, tree_line)
            headers, tree_line = [], None
        elif keyword not in ("SCORE", "COMP", "ID"):
            if headers:
                raise source.error(
                    "This line should start with SEQ, TREE, SCORE or DATA.", "Mend or remove it.", number
                )
            source.note_trailer(line.decode(), number)
    if headers or not (contents.alignments or contents.trees):
        raise source.error("No DATA follows the last SEQ lines.", _END)
    return contents


def _read_entry(
    contents: Contents, headers: list[list[str]], data: list[tuple[int, bytes]], tree_line: tuple[int, str] | None
) -> None:
    source = contents.source
    if data[0][1].startswith(b"("):
        contents.trees += parse_trees(source, b"".join(line for _, line in data).decode(), data[0][0])
        return
    count, columns = len(headers), []
    for number, line in data:
        column = line if len(line) == count and 32 not in line else _without_scores(line, count)
        if len(column) != count or not column.isascii():
            problem = f"This column should have one residue for each of the {counted(count, 'SEQ line')}."
            raise source.error(problem, f"{_END[:-1]}, and that no SEQ line is missing.", number)
        columns.append(column)
    letters = np.frombuffer(b"".join(columns), np.uint8).reshape(-1, count).T
    names = _names(headers)
    descriptions = [" ".join(field for field in fields if field != name) for name, fields in zip(names, headers)]
    sequences = Sequences(names, clean_rows(source, names, [row.tobytes() for row in letters]), descriptions)
    contents.alignments.append(sequences)
    if tree_line:
        contents.trees += [tree._replace(rows=sequences) for tree in _genomic_tree(source, *tree_line, headers, names)]


def _without_scores(line: bytes, count: int) -> bytes:
    words = line.split()
    return words[0] if len(words[0]) == count else b"".join(words[:count])


def _is_genomic(fields: list[str]) -> bool:
    """Species, chromosome, start, end and strand. A gene's line has its identifier after the species."""
    return len(fields) >= 5 and fields[2].isdigit() and fields[3].isdigit() and fields[4] in ("1", "-1", "+1")


def _names(headers: list[list[str]]) -> list[str]:
    """A gene goes by its identifier, as in Ensembl's trees; a genome by its species, if it is there only once."""
    names = [fields[0 if _is_genomic(fields) or len(fields) < 2 else 1] for fields in headers]
    counts = Counter(names)
    return [name if counts[name] == 1 else "_".join(fields[:4]) for name, fields in zip(names, headers)]


def _genomic_tree(source: Source, line: int, text: str, headers: list[list[str]], names: list[str]) -> list[GivenTree]:
    """Ensembl labels a node Hsap_4_450000_560000[+]; here it gets the name of the row with that place."""
    text = re.sub(r"\[[+-]\]", "", text)
    places = {"_".join(fields[1:4]): name for name, fields in zip(names, headers) if _is_genomic(fields)}
    trees = []
    for given in parse_trees(source, text, line):
        labels = tuple(places.get(label.partition("_")[2], label) for label in given.tree.labels)
        trees.append(given._replace(tree=replace(given.tree, labels=labels)))
    return trees
