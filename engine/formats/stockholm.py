"""Reads Stockholm: each of its alignments, with descriptions, and any tree in `#=GF NH` lines."""

from phylograft.engine.formats.blocks import Blocks, is_double_spaced_text
from phylograft.engine.formats.contents import Contents
from phylograft.engine.formats.newick import parse_trees
from phylograft.engine.formats.source import Source


class _Record:
    """One alignment, up to its `//`."""

    def __init__(self, source: Source, line: int) -> None:
        self.source, self.line = source, line
        self.blocks = Blocks(source, gap_sign=b"_")  # as HMMER reads it
        self.title = ""
        self.descriptions: dict[str, str] = {}
        self.newick: list[str] = []
        self.newick_line = 0

    def mark_up(self, line: str, number: int) -> None:
        kind, key, text = [*line.split(None, 2), "", ""][:3]
        if kind == "#=GF" and key == "ID":
            self.title = text
        elif kind == "#=GF" and key == "NH":
            self.newick.append(text)
            self.newick_line = self.newick_line or number
        elif kind == "#=GS" and text[:3] in ("DE ", "DE\t"):
            self.descriptions[key] = f"{self.descriptions.get(key, '')} {text[3:].strip()}".lstrip()

    def finish(self, contents: Contents) -> None:
        sequences = self.blocks.sequences(self.line, self.title)
        sequences.descriptions = [self.descriptions.get(name, "") for name in sequences.names]
        if self.newick:
            trees = parse_trees(self.source, "".join(self.newick), self.newick_line)
            contents.trees += [tree._replace(title=self.title, rows=sequences) for tree in trees]
        contents.alignments.append(sequences)


def read_stockholm(source: Source, start: int) -> Contents:
    """START is the offset of `# STOCKHOLM`."""
    contents, record = Contents(source, "Stockholm"), None
    lines = source.data[start:].split(b"\n")
    is_double_spaced = is_double_spaced_text(lines)
    for number, line in enumerate(map(bytes.strip, lines), source.line_at(start)):
        if record is None:
            if line.lstrip(b"# \t").startswith(b"STOCKHOLM"):
                record = _Record(source, number)
            elif line:
                source.note_trailer(line.decode(), number)
        elif not line:
            if not is_double_spaced:
                record.blocks.end_block()
        elif line == b"//":
            record.finish(contents)
            record = None
        elif line.startswith((b"#=GF", b"#=GS")):
            record.mark_up(line.decode(), number)
        elif line.startswith(b"# STOCKHOLM") and record.blocks:
            raise source.error("A new alignment starts before the last has ended.", "Put a line with // above.", number)
        elif not line.startswith(b"#"):
            record.blocks.add_line(line, number)
    if record:
        record.finish(contents)
        source.note("The last line is not //. Check that the file is not cut short.")
    return contents
