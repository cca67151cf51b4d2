from pathlib import Path

import pytest

from phylograft.engine.batch.folder import folder_of
from phylograft.engine.batch.manifest import Input, is_manifest, read_families
from phylograft.engine.batch.settings import FamilySettings
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.history.settings import HistorySettings

PLAIN = "family\treference\ttree\tqueries\nβ-globin\tin/a.fa\tin/a.nwk\tin/a.fq\nb\tin/b.fa\t\tin/b.fq\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **settings):
        path = tmp_path / "manifest.tsv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_families(path, FamilySettings(**settings))

    return read


def test_paths_are_taken_from_the_manifests_folder(read, tmp_path):
    (first, second), notices = read(PLAIN)
    assert (first.name, first.job, notices) == ("β-globin", "extend", [])
    assert second.inputs == (Input("reference", str(tmp_path / "in/b.fa")), Input("queries", str(tmp_path / "in/b.fq")))


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("\t", ","),
        PLAIN.replace("\t", "; "),
        PLAIN.replace("\t\t", "\t-\t").replace("\t", "   "),
        PLAIN.replace("\t\t", "\tNA\t"),
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        PLAIN.encode("utf-8-sig"),
        "Release 7: the reference and the queries\n\n" + PLAIN + "\t\t\t\n",
        "# family, reference\n" + PLAIN + "#c\tin/c.fa\t\tin/c.fq\n",
        "#" + PLAIN,
        PLAIN.replace("queries", "queries\tnote").replace("a.fq", 'a.fq\t"two\nlines"'),
        PLAIN.replace("queries", "queries\tnote").replace("a.fq", 'a.fq\t"never closed'),
        PLAIN.replace("family\treference", "Name\tAlignment "),
        PLAIN.replace("in/", "in\\"),
        "\n".join(",".join(f'"{cell}"' for cell in line.split("\t")) for line in PLAIN.splitlines()),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(read, tmp_path, text):
    assert read(PLAIN)[0] == read(text)[0]
    assert is_manifest(tmp_path / "manifest.tsv")


def test_further_rows_add_files_of_queries(read):
    text = "family,reference,queries,mates,tag\na,a.fa,1.fq,2.fq,fox\nb,b.fa,b.fq,,\na,,3.fq,,owl\n"
    inputs = [(one.role, Path(one.path).name, one.tag) for one in read(text)[0][0].inputs]
    assert inputs[1:] == [("queries", "1.fq", "fox"), ("mates", "2.fq", "fox"), ("queries", "3.fq", "owl")]


def test_a_column_sets_an_option_for_one_family(read):
    text = "sequences,Model,--samples,prune,curator\na.fa.gz,LG,20,TRUE,me\nb.fa,,,,\n"
    (first, second), notices = read(text, samples=5)
    assert (first.name, first.job) == ("a", "history")
    assert first.settings.flags_for("history") == ["--prune", "--samples", "20", "--model", "lg"]
    assert second.settings == FamilySettings(samples=5)
    assert "Ignored 1 column: 'curator'" in str(notices[0])


def test_each_job_keeps_its_own_defaults():
    assert FamilySettings().part(ExtendSettings) == ExtendSettings()
    assert FamilySettings().part(HistorySettings) == HistorySettings()
    assert FamilySettings(threads=3, samples=7, guided=True).flags_for("extend") == ["--guided"]


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("x,x.fa,,,", "line 3: The column `queries` is empty"),
        ("x,x.fa,x.fq,,maybe", "`guided` cannot be 'maybe'. Write yes or no"),
        ("x,x.fa,x.fq,align,", "no job called 'align'"),
        ("x,x.fa,x.fq,history,", "takes no `queries`"),
        ("x,x.fa,x.fq,,,y.fq", "more cells than there are columns: 'y.fq'"),
        ("x,x.fa,x.fq,,\nx,y.fa,y.fq,,", "line 4: Line 3 has this family too, with another reference"),
        ("x,x.fa,x.fq,,\nx,x.fa,x.fq,,", "'x.fq' is listed twice"),
        ("GOOD,x.fa,x.fq,,", "differs from 'good' only in case"),
    ],
)
def test_a_bad_row_is_its_familys_fault_alone(read, row, problem):
    (good, bad), _ = read(f"family,reference,queries,job,guided\ngood,a.fa,a.fq,,\n{row}\n")
    assert not good.problem
    assert problem in bad.problem


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("a\ta.fa\ta.nwk\ta.fq\n", "No line names a column"),
        ("family\treference\tqueries\n", "lists no family"),
        ("family\treference\tquerys\na\tb\tc\n", "Did you mean `queries`"),
        ("reference\talignment\na\tb\n", "mean the same"),
    ],
)
def test_a_bad_table_is_refused(read, text, problem):
    with pytest.raises(PhylograftError, match=problem):
        read(text)


@pytest.mark.parametrize("text", [">reference\nACGT\n", "(reference,tree);\n", "2 4\nreference ACGT\ntree ACGT\n"])
def test_other_files_are_not_taken_for_manifests(tmp_path, text):
    (tmp_path / "file").write_text(text)
    assert not is_manifest(tmp_path / "file")


def test_every_name_gets_a_folder_of_its_own_inside_the_batch(tmp_path):
    names = ["..", "../x", "a/b", "a:b", "a_b", "NUL", "batch.json", ".unfinished", "end.", "x" * 300, "x" * 301]
    folders = [folder_of(tmp_path, name) for name in names]
    for folder in folders:
        folder.mkdir()
    assert len(list(tmp_path.iterdir())) == len(names)
    assert {folder.name for folder in folders} & set(names) == {"a_b"}
