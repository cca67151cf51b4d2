"""Every oddity of text, on every kind of input."""

import bz2
import codecs
import gzip
import lzma
import os
import re
import threading

import pytest

from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.formats.reading import read_alignment, read_file
from tests.engine.formats.samples import (
    ALIGNMENTS,
    EVERYTHING,
    NEWICK,
    ROWS,
    TREES,
    meaning,
    read,
    refusal,
    rows_of,
    told,
)

SILENT = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "blank lines around": lambda text: f"\n \n{text}\n\n\t\n",
    "a blank line after each": lambda text: text.replace("\n", "\n\n"),
    "spaces at line ends": lambda text: text.replace("\n", " \t\n"),
    "no last line end": str.rstrip,
    "DOS's end mark": lambda text: text + "\x1a",
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip in parts": lambda text: gzip.compress(text[:9].encode()) + gzip.compress(text[9:].encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode(), preset=0),
}
TOLD = {
    "UTF-16": (lambda text: text.replace("\n", "\r\n").encode("utf-16"), "UTF-16"),
    "UTF-16, big end first": (lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"), "UTF-16"),
    "UTF-16 without a mark": (lambda text: text.encode("utf-16-le"), "UTF-16"),
    "UTF-16, packed": (lambda text: gzip.compress(text.encode("utf-16")), "UTF-16"),
    "UTF-32": (lambda text: text.encode("utf-32"), "UTF-32"),
    "a title": (lambda text: f"Globins of mammals (draft 2)\n\n{text}", "Globins of mammals"),
    "colour codes": (lambda text: f"\x1b[32m{text}\x1b[0m", "colour codes"),
    "a code fence": (lambda text: f"```text\n{text}\n```\n", "```"),
    "no-break spaces": (lambda text: "\u00a0\n" + text.replace(" ", "\u00a0"), "U+00A0"),
}


@pytest.mark.parametrize("kind", ALIGNMENTS)
def test_each_format_gives_the_same_rows(kind):
    contents = read(ALIGNMENTS[kind])
    assert rows_of(contents) == ROWS
    assert meaning(contents)[1] in ([], [NEWICK])
    assert not told(contents)


@pytest.mark.parametrize("kind", TREES)
def test_each_format_gives_the_same_tree(kind):
    assert [re.sub(r"\[.*\]", "", text) for text in meaning(read(TREES[kind]))[1]] == [NEWICK]


@pytest.mark.parametrize("kind", EVERYTHING)
def test_the_way_a_file_is_saved_changes_nothing(kind):
    text = EVERYTHING[kind]
    expected = meaning(read(text))
    for oddity, change in SILENT.items():
        contents = read(change(text))
        assert (meaning(contents), told(contents)) == (expected, ""), oddity
    for oddity, (change, notice) in TOLD.items():
        contents = read(change(text))
        assert meaning(contents) == expected, oddity
        assert notice in told(contents), oddity


@pytest.mark.parametrize("kind", EVERYTHING)
@pytest.mark.parametrize(("name", "code_page"), [("Crète", "cp1252"), ("мышка", "cp1251"), ("ヒトの遺伝", "shift_jis")])
def test_names_in_any_script(kind, name, code_page, tmp_path):
    text = EVERYTHING[kind].replace("human", name)
    expected = meaning(read(text))
    assert name in str(expected)
    path = tmp_path / "my données" / "a file.txt"
    path.parent.mkdir()
    path.write_bytes(text.encode(code_page))
    assert meaning(read_file(path, OpenOptions(encoding=code_page))) == expected
    if code_page == "cp1252":
        guessed = read_file(path)
        assert meaning(guessed) == expected
        assert "Windows-1252" in told(guessed)


@pytest.mark.parametrize("kind", [kind for kind in ALIGNMENTS if kind != "emf"])
def test_spaces_digits_and_lower_case_inside_sequences(kind):
    text = ALIGNMENTS[kind].replace("ACCTTCGAAC", "acctt cgaac")
    assert rows_of(read(text)) == ROWS | {"shrew": "accttcgaac--GT-AGGAT"}
    numbered = read(ALIGNMENTS[kind].replace("ACCTTCGAAC", "1 ACCTT 6 CGAAC"))
    assert rows_of(numbered) == ROWS
    assert "digits" in told(numbered)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b" \r\n", "empty"),
        (gzip.compress(b">a\nACGT\n" * 50)[:-12], "cut short"),
        (b"PK\x03\x04 and so on", "zip archive"),
        (b"{\\rtf1 >a ACGT}", "rich-text"),
        (b"\x01\x00\x00\x00\x02\x03\x00\x05" * 9, "not a text file"),
        (b">a\nACGT\n>b\x00\nACGT", "line 3: This text has a zero byte"),
        (gzip.compress(b"my.refpkg".ljust(257, b"\0") + b"ustar"), "tar archive"),
        (b"<!DOCTYPE html>\n<html>", "web page"),
        (b"@HD\tVN:1.6\n", "SAM"),
        (b"name,value\nx,1\n", "starts with 'name,value'"),
    ],
)
def test_other_files_are_named_for_what_they_are(data, cause):
    assert cause in refusal(read, data)


def test_accents_however_they_are_stored():
    assert read(">Cre\u0300te\nAC").alignments[0].names == ["Cr\u00e8te"]
    assert read(">é".encode() + "ë\nAC".encode("cp1252")).alignments[0].names == ["éë"]


def test_paths_that_are_no_file(tmp_path):
    assert "no such file" in refusal(read_file, tmp_path / "gone.fa")
    assert "folder" in refusal(read_file, tmp_path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
def test_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=[ALIGNMENTS["clustal"]]).start()
    assert read_alignment(pipe).names == tuple(ROWS)
