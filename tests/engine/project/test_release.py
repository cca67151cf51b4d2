import hashlib
import json
import re
from dataclasses import replace
from html.parser import HTMLParser

import pytest

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.jobs import finish
from phylograft.engine.project.checking import check_project
from phylograft.engine.project.comparing.comparison import compare
from phylograft.engine.project.deciding import add_note, decide, note_subject
from phylograft.engine.project.edits import rows, trees
from phylograft.engine.project.edits.changing import unlock_reference
from phylograft.engine.project.integrity import first_fault
from phylograft.engine.project.release import next_round, release_job
from phylograft.engine.project.reporting.page import write_report
from phylograft.engine.project.state import InputFile
from tests.engine.project.made import drawn, made_project, read_fasta, read_table, texts

REFERENCE = {"a": "ACGTACGT", "b": "ACG--CGT", "c": "ACGTACGA", "d": "ACGTACGA"}


@pytest.fixture
def project():
    project = drawn(REFERENCE, {"good": "-ttCG--CG-", "bad": "TTTTAC--", "unsure": "ACGT----", "unseen": "----ACGT"})
    for query, verdict in enumerate(("accepted", "rejected", "flagged")):
        project = decide(project, [query], verdict, "Ada")
    return rows.mask_columns(add_note(project, "Fine", [0], columns=(1, 2)), 6, 7)


def test_a_release_holds_the_accepted_rows_only_and_accounts_for_the_rest(project, tmp_path):
    finish(release_job(project, tmp_path))
    assert list(read_fasta(tmp_path / "alignment.fasta")) == [*REFERENCE, "good"]
    assert [one["n"] for one in json.loads((tmp_path / "placements.jplace").read_text())["placements"]] == [["good"]]
    assert [(line["query"], line["decided_by"]) for line in read_table(tmp_path / "left_out.tsv")] == [
        ("bad", "Ada"),
        ("unsure", "Ada"),
        ("unseen", ""),
    ]
    assert (tmp_path / "masked_columns.txt").read_text() == "9-10\n"
    sums = dict(line.split()[::-1] for line in (tmp_path / "SHA256SUMS").read_text().splitlines())
    files = [path for path in tmp_path.iterdir() if path.name != "SHA256SUMS"]
    assert sums == {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def test_nothing_is_released_before_anything_is_accepted(project):
    with pytest.raises(PhylograftError, match="No row has been accepted"):
        next_round(decide(project, [0], ""))


def test_the_next_round_has_the_accepted_rows_in_its_reference(project):
    following = next_round(project)
    assert texts(following) == REFERENCE | {"good": "-CG--CG-"}
    assert [query.name for query in following.queries.values()] == ["unsure", "unseen"]
    assert [note_subject(following, note) for note in following.curation.notes] == ["good, columns 2–3"]
    assert following.curation.masked == {6, 7}
    assert "Cut the unaligned ends off 1 row: 'good'" in following.notices[1].text


@pytest.mark.parametrize("seed", range(4))
def test_the_next_round_keeps_every_homology(seed):
    project = made_project(seed=seed)
    following = next_round(decide(project, [one.query for one in project.placements()], "accepted"))
    assert first_fault(following) == ""
    assert compare(project, following).holds(ignore_removed=True)


def failing(project, **options):
    return [check.title for check in check_project(project, **options) if not check.passed]


def test_each_check_fails_for_its_own_reason(project):
    assert failing(project) == ["Nothing undecided"]
    ready = decide(project, [2], "accepted")
    assert failing(ready) == failing(trees.ladderise(unlock_reference(ready))) == []
    pruned = trees.prune(unlock_reference(ready), [1])
    assert (failing(pruned), failing(pruned, allow_reference_edits=True)) == (["Reference intact"], [])
    assert failing(ready, trusted=ready.reference.alignment) == []
    assert failing(ready, trusted=pruned.reference.alignment) == ["Reference intact"]
    stopped = replace(ready.extension, outcomes={query: ready.outcomes[query] for query in range(3)})
    assert failing(replace(ready, extension=stopped)) == ["No residue lost"]


@pytest.mark.parametrize("leaves", [9, 120])
def test_the_report_stands_alone_and_users_text_stays_text(leaves, tmp_path):
    odd, project = "<script>&amp;</svg>", made_project(leaves)
    project = rows.rename_node(unlock_reference(rows.rename_query(project, 0, odd)), 0, odd + "2")
    project = add_note(decide(project, [0], "rejected", odd), odd, [0], author=odd)
    write_report(replace(project, inputs=(InputFile("queries", odd, "ab12" * 16),)), tmp_path / "report.html")
    tags, words, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda *tag: tags.append(tag), words.append
    parser.feed(page := (tmp_path / "report.html").read_text(encoding="utf-8"))
    assert [name for name, _ in tags].count("svg") == 5
    assert not [name for name, fields in tags if name == "script" or {"src", "href"} & dict(fields).keys()]
    assert words.count(odd) >= 5
    assert {"ab12" * 16, "Not ready for release", "--scoring"} <= set(words)
    assert not re.search(r"\bnan\b", page)
