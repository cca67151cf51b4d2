from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest

from phylograft.engine.core.placement import ExtensionBatch
from phylograft.engine.core.query import Query
from phylograft.engine.project.state import Project
from phylograft.engine.simulation.reads import cut_reads
from phylograft.gui.features.reads.adding import ReadFiles, are_mates
from phylograft.gui.scene.cells import read_block
from phylograft.gui.scene.selection import Selection
from phylograft.gui.scene.survey import MISSING
from phylograft.gui.views.pane import Hit
from tests.engine.reads.made import changed, coding_family, extended, tiles
from tests.engine.reads.sequencing import as_pairs, fastq_text
from tests.gui.driving import answering, choose_files, inspector_text, press, settle

HELD = coding_family(8, codons=120)
(SOURCE,) = HELD.sequences.values()
ALLELE = changed(SOURCE, [150])
WRONG = changed(SOURCE, [40, 44])


@pytest.fixture(scope="module")
def project():
    poor = Query(0, "poor", WRONG[:100], bytes(4 if site == 44 else 38 for site in range(100)))
    pair = Query(0, "pair", SOURCE[:60] + SOURCE[200:260], spacer=60)
    reads = [poor, pair, *tiles(SOURCE[:300], 100, 20), *tiles(ALLELE[:300], 100, 40)]
    return extended(HELD.reference, reads, platform="454")


@pytest.fixture
def panel(window, project):
    window.open_project(project)
    panel = window.panels.open("contigs")
    settle(window)
    return panel


def point_of(view, query, site):
    layout = view.marks.layout
    top = view.lane_top(layout.lane[layout.queries == query])[0]
    return QPointF(float(view.pixel(site + 0.15)), float(top + 2))


def test_disagreements_are_coloured_and_faded_by_quality(panel):
    view = panel.view
    view.zoom(view.widest, 0)
    picture = view.viewport().grab().toImage()
    agrees, sure, poor = (
        QColor(picture.pixel(point_of(view, 0, site).toPoint())).hsvSaturation() for site in (30, 40, 44)
    )
    assert agrees < poor < sure / 2
    assert "poor\n" in (tip := view.describe(point_of(view, 0, 44))) and "quality 4" in tip


def test_a_click_selects_the_read_and_the_next_mixed_site_is_a_click_away(window, panel):
    view = panel.view
    QTest.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=point_of(view, 0, 50).toPoint())
    assert window.scene.selection.queries == (0,) and "With 18 others in contig_" in inspector_text(window)
    press(panel.tools, "Next mixed site")
    assert view.site == 150 and 150 in view.visible and window.scene.selection.contig
    assert "Heterozygous or mixed" in view.describe(QPointF(float(view.pixel(150.5)), 20))


def test_the_panel_grows_while_a_job_runs(window, panel, project, qtbot):
    window.scene.begin_live()
    assert panel.view.marks is None
    (contig,) = project.contigs
    for count in (3, len(contig.queries)):
        drawn = replace(contig, queries=contig.queries[:count])
        window.scene.add_live(ExtensionBatch(tuple(project.outcomes.values())[:count], (drawn,)))
        qtbot.waitUntil(lambda drawn=drawn: panel.contig is drawn, timeout=60_000)
        assert len(panel.view.marks.layout.queries) == count
    window.scene.end_live()


def test_a_contig_is_exported_and_promoted(window, panel, project, monkeypatch, tmp_path):
    choose_files(monkeypatch, tmp_path / "one.fasta")
    press(panel.tools, "Export…")
    settle(window)
    assert (tmp_path / "one.fasta").read_bytes().split()[-1] == SOURCE[:300]
    press(panel.tools, "Promote to a row")
    settle(window)
    assert [query.letters for query in window.project.queries.values()] == [SOURCE[:300]]
    window.act("edit.undo")
    assert window.project.queries == project.queries


def test_a_pair_has_a_graph_and_its_spacer_is_not_sequenced(window, panel):
    scene = window.scene
    scene.select(Selection(queries=(1,)), reveal=True)
    graph = window.panels.open("read_graph")
    settle(window)
    assert not graph.viewport().grab().isNull() and graph.length == 120
    arc = graph.drawing.arcs[0]
    assert "may not really be there" in graph.describe(QPointF((arc.left + arc.right) / 2, arc.bottom))
    columns = next(iter(HELD.columns.values()))
    slots = scene.columns.slot_of_reference[columns[[59, 130, 200]]]
    cells = read_block(scene, np.array(scene.rows_of(scene.selection)), slots).cells
    assert cells.tolist() == [[SOURCE[59], MISSING, SOURCE[200]]]


def test_codons_can_be_shown_translated(window, panel):
    pane, alignment = window.sheet.alignment, HELD.reference.alignment
    plain = pane.grab().toImage()
    window.act("view.translate")
    assert pane.grab().toImage() != plain
    row = int(window.scene.rows.of_node[HELD.reference.node_of_row[0]])
    tips = [tip(Hit(pane, QPointF(), row, 1)) for tip in pane.tips]
    assert any(tip.startswith(f"Codon {alignment.row(0)[:3].decode()}: ") for tip in tips)


@pytest.fixture
def mates(tmp_path):
    sides = as_pairs([read.query for read in cut_reads(HELD.sequences, 20, (100, 250))], 70)
    for name, side in zip(("s_R1_001.fastq", "s_R2_001.fastq"), sides):
        (tmp_path / name).write_bytes(fastq_text(side))
    return sorted(tmp_path.glob("*.fastq"), reverse=True)


def test_two_files_of_mates_are_offered_as_pairs(window, mates):
    window.open_project(Project(HELD.reference))

    def accept(dialog):
        assert dialog.findChild(ReadFiles).mates.path == mates[0]
        press(dialog, "Add")

    with answering(accept):
        window.open_paths(mates)
    settle(window)
    assert [query.name for query in window.project.queries.values()] == [f"read{number}" for number in range(1, 21)]
    assert not are_mates([Path("sample1.fq"), Path("sample2.fq")])


def test_with_no_reference_they_are_piled_up(window, mates):
    with answering(lambda dialog: press(dialog, "Run")):
        window.open_paths(mates)
    settle(window)
    assert window.panels.current == "contigs" and len(window.panels.widget("contigs").contig.queries) >= 20
