"""From files as people have them to the results of `extend`."""

import csv
import gzip
import json
import re

import pytest

from phylograft.engine.cli.main import main
from phylograft.engine.formats.newick import format_newick
from phylograft.engine.formats.reading import read_alignment, read_tree
from phylograft.engine.simulation.evolve import Indels, evolve
from phylograft.engine.simulation.trees import random_tree
from tests.engine.formats.samples import written

FAMILY = evolve(random_tree(6, 0.3, 2), None, 200, Indels(0.02, 0.02), 2).reference()
ROWS = {name: FAMILY.alignment.row(row).decode() for row, name in enumerate(FAMILY.alignment.names)}
NEWICK = format_newick(FAMILY.tree)
READS = {f"read{row}": FAMILY.alignment.ungapped(row)[20:140].decode() for row in (0, 3, 5)}


def fasta(rows):
    return "".join(f">{name}\n{row}\n" for name, row in rows.items())


def extend(paths, out):
    words = [word for pair in zip(("--reference", "--tree", "--queries"), map(str, paths)) for word in pair]
    assert main(["extend", *words, "--out", str(out), "--quiet"]) == 0


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_odd_files_give_the_result_of_clean_ones(tmp_path):
    extend(written(tmp_path, fasta(ROWS), NEWICK, fasta(READS)), clean := tmp_path / "clean")
    paths = written(tmp_path, "", "", "")
    rows = "".join(f"{name.upper()}/1-200  {row.replace('T', 'u').replace('-', '.')}\r\n" for name, row in ROWS.items())
    paths[0].write_bytes(f"My family\r\n# STOCKHOLM 1.0\r\n{rows}//\r\n".encode("utf-16"))
    in_years = re.sub(r":([\d.e-]+)", lambda found: f":{float(found[1]) * 1e8}", NEWICK)
    paths[1].write_bytes(f"[&R] {in_years[:-1]}".encode("utf-8-sig"))
    paths[2].write_bytes(gzip.compress(fasta({"none": "", **READS, "blank": "N" * 50}).lower().encode()))
    extend(paths, odd := tmp_path / "odd folder")

    ours, theirs = (read_alignment(folder / "alignment.fasta") for folder in (odd, clean))
    assert (ours.codes == theirs.codes).all()
    assert b"u" in ours.row(0) and ours.row(6).islower()
    for one, other in zip(table(odd / "placements.tsv"), table(clean / "placements.tsv"), strict=True):
        assert one["edge_num"] == other["edge_num"]
        assert float(one["weight"]) == pytest.approx(float(other["weight"]), abs=0.01)
    reasons = {line["query"]: line["reason"] for line in table(odd / "rejected.tsv")}
    assert reasons == {"none": "the sequence is empty", "blank": "the sequence is all N"}


def test_diff_tells_its_repairs_and_offers_only_what_it_can_do(tmp_path, capsys):
    clean, titled, bare = map(str, written(tmp_path, fasta(ROWS), "Draft\n" + fasta(ROWS), ">a\nAC\n>b\nACG\n"))
    assert main(["diff", clean, titled]) == 0
    assert "Skipped the text above the data: 'Draft'" in capsys.readouterr().err
    assert main(["diff", clean, bare]) == 2
    assert "`phylograft convert --align-rows`." in capsys.readouterr().err


def test_names_stay_text(tmp_path):
    leaf, formula, mark_up = "<b>x</b>:(it's)", "=SUM(A1)", "<script>y</script>"
    first, reads = next(iter(ROWS)), list(READS.values())
    rows = {leaf if name == first else name: row for name, row in ROWS.items()}
    tree = re.sub(rf"\b{first}:", "'" + leaf.replace("'", "''") + "':", NEWICK)
    extend(written(tmp_path, fasta(rows), tree, fasta({formula: reads[0], mark_up: reads[1], "@cmd": ""})), tmp_path)

    assert {leaf, formula, mark_up} <= set(read_tree(tmp_path / "tree.nhx").labels)
    assert [one["n"] for one in json.loads((tmp_path / "placements.jplace").read_text())["placements"]] == [
        [formula],
        [mark_up],
    ]
    assert table(tmp_path / "placements.tsv")[0]["query"] == "'" + formula
    assert table(tmp_path / "rejected.tsv")[0]["query"] == "'@cmd"
    assert main(["report", str(tmp_path / "project.phylograft"), "--out", str(tmp_path / "report.html")]) == 0
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "&lt;b&gt;x" in report
    assert "<b>x" not in report and "<script>y" not in report
