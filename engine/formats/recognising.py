"""Tells a file's format, and where its data starts, by its content."""

import re
from collections import Counter
from pathlib import Path

from phylograft.engine.core.wording import quoted
from phylograft.engine.formats.source import Source

_HEAD = 1 << 18  # bytes in which the data must start

# How a format's first line starts. The module of that name has the function `read_<name>(source, start)`.
SIGNATURES = {
    "fasta": r">",
    "fastq": r"@(?!(?:HD|SQ|PG|RG|CO)\t)",
    "newick": r"(?:\[[^\[\]]*\]\s*)*\((?:\s*$|\s*['\"]|[^\n)]*[(,:])",
    "nexus": r"(?i:#NEXUS|begin\s+(?:data|taxa|characters|trees)\s*;)",
    "stockholm": r"#\s*STOCKHOLM",
    "emf": r"SEQ[ \t]+\S+[ \t]+\S",
    "xml_formats": r"<\?xml|<!DOCTYPE (?!(?i:html))|<(?:\w+:)?(?:phyloxml|ms_alignment)",
    "jplace": r"\{\s*\"",
    "genbank": r"LOCUS {2,}\S|ID {3}\S+.*;",
    "gfa": r"H\s+VN:Z:|S\t[^\t\n]+\t|L\t[^\t\n]+\t[+-]\t|S +\S+ +[ACGTNacgtn]+(?: |$)",
    "maf": r"##maf|a[ \t]+\w+=|a[ \t]*\n[ \t]*s[ \t]+\S+[ \t]+\d+[ \t]+\d",
    "msf": r"(?:\S[^\n]{0,200}?\s)?MSF: +\d+\s.*Check:",
    "phylip": r"\d{1,9}[ \t]+\d{1,12}(?:[ \t]+[A-Za-z]{1,3})*[ \t]*$",
    "clustal": r"CLUSTAL|(?i:(?:muscle|probcons|msaprobs|kalign|t-coffee|biopython).*(?:alignment|version))",
}
_FIRST_LINE = re.compile(
    (r"^[ \t]*+(?:" + "|".join(f"(?P<{name}>{start})" for name, start in SIGNATURES.items()) + ")").encode(),
    re.MULTILINE,
)
_UNMISTAKABLE = ("fasta", "nexus", "stockholm", "xml_formats")
_LINE = re.compile(rb".*(?:\s*\n)?")
_RESIDUES = re.compile(rb"^[ \t]*(?=[-.]*[A-Za-z])(?:[A-Z*.-]{30,}|[acgtun.-]{30,})[ \t]*$", re.MULTILINE)
_OTHER_KINDS = {
    rb"(?i)<(!doctype )?html": ("a web page", "Download the raw file, not the page that shows it."),
    rb"@(HD|SQ|PG|RG|CO)\t": ("a SAM file", "Convert it with `samtools fastq`."),
    rb"HMMER\d|INFERNAL": ("a profile", "Give the alignment that it was built from."),
    rb"##gff-version|(#.*\n)*\S+\t.*\t\d+\t\d+\t\S+\t[-+.]\t": ("a GFF or GTF file", "Give it as --exons."),
    rb"(?i)#mega": ("a MEGA file", "Export it from MEGA as FASTA."),
    rb"version https://git-lfs": ("a Git LFS pointer, not the data", "Fetch the file with `git lfs pull`."),
}
_KNOWN = (
    "Phylograft reads FASTA, A2M, A3M, FASTQ, PHYLIP, Clustal, Stockholm, NEXUS, MSF, PIR, EMF, HSAML, MAF, "
    "GenBank, EMBL, GFA, Newick, NHX, PhyloXML and jplace."
)


def recognise(source: Source) -> tuple[str, int]:
    """A key of SIGNATURES, and an offset. What lies above it is a title, which is noted."""
    name, start = _format_and_start(source)
    title = source.data[:start].decode()
    if name in ("fasta", "fastq") and (stray := _RESIDUES.search(source.data, 0, start)):
        problem = "These residues come before the first header, and belong to no sequence."
        remedy = f"Put a header that starts with {'>' if name == 'fasta' else '@'} above them, or remove them."
        raise source.error(problem, remedy, source.line_at(stray.start()))
    if name in ("emf", "maf", "msf"):  # comments belong to these formats
        title = re.sub(r"(?m)^(#|!!|PileUp|track ).*", "", title)
    source.note_title(title)
    return name, start


def signature_in(data: bytes) -> tuple[str, int] | None:
    """The format of the first line that has a signature, and its offset."""
    if not (found := _FIRST_LINE.search(data, 0, _HEAD)):
        return None
    following = _FIRST_LINE.match(data, _LINE.match(data, found.start()).end())  # type: ignore[union-attr]
    if found.lastgroup not in (*_UNMISTAKABLE, "fastq") and following and following.lastgroup in _UNMISTAKABLE:
        found = following  # the first was only a title
    name = found.lastgroup or ""
    return name, found.start(name)


def _format_and_start(source: Source) -> tuple[str, int]:
    head = source.data[:_HEAD]
    for signature, (kind, remedy) in _OTHER_KINDS.items():
        if re.match(signature, head.lstrip()):
            raise source.error(f"This is {kind}.", remedy)
    if found := signature_in(head):
        return found
    if (bracket := head.find(b"(")) >= 0 and re.search(rb"\)[^(),]*;\s*\Z", source.data[-_HEAD:][-1000:]):
        return "newick", bracket
    if re.fullmatch(rb"\s*[^\s;]+;\s*", head):  # a tree of one leaf
        return "newick", 0
    if _is_bare_sequence(head):
        source.note("There is no header, so the file was read as one sequence, named after it.")
        source.data = b">" + "_".join(Path(source.path).stem.split()).encode(errors="replace") + b"\n" + source.data
        return "fasta", 0
    first_line = head.decode(errors="ignore").strip().partition("\n")[0]
    raise source.error(f"This format is not recognised; the file starts with {quoted(first_line, 50)}.", _KNOWN)


def _is_bare_sequence(head: bytes) -> bool:
    """One sequence, perhaps wrapped. Lines of several lengths would be several sequences, or prose."""
    lines = head.split()
    return bool(re.fullmatch(rb"[A-Z*\n]{20,}|[acgtun\n]{20,}", head.strip())) and (
        len(lines) == 1 or (len(lines[-1]) < len(lines[0]) and len(Counter(map(len, lines[:-1]))) == 1)
    )
