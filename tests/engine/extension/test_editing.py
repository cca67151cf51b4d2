import numpy as np
import pytest

from phylograft.engine.core.alphabet import reverse_complement
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.runs import runs_from_columns
from phylograft.engine.extension.editing import Editor
from phylograft.engine.extension.settings import ExtendSettings
from tests.engine.extension.made import columns_of, held_out, queries_of


@pytest.fixture(scope="module")
def case():
    held = held_out()
    editor, query = (
        Editor(held.reference, ExtendSettings()),
        queries_of(reverse_complement(held.sequences["t5"][50:350]))[0],
    )
    return editor, query, editor.realign(query, None)


def with_columns(placement, columns):
    return placement._replace(rows=(placement.row._replace(runs=runs_from_columns(columns)),))


def test_a_move_shows_what_it_costs(case):
    editor, query, placement = case
    assert placement.reverse and placement.row.node == held_out().nodes["t5"]
    moved = editor.realign(query, 38, placement)
    own = next(candidate for candidate in moved.candidates if candidate.node == 38)
    assert moved.row.node == 38 and moved.candidates[0].node == placement.row.node
    assert own.weight < 1e-3 and own.log_likelihood < moved.candidates[0].log_likelihood - 10


def test_realigning_a_span_mends_only_that_span(case):
    editor, query, placement = case
    good, spoilt = columns_of(placement), columns_of(placement)
    spoilt[100:120], spoilt[250:260] = -1, -1
    span = int(good[90]), int(good[130])
    mended = columns_of(editor.realign(query, placement.row.node, with_columns(placement, spoilt), span))
    assert np.array_equal(mended[:250], good[:250]) and (mended[250:260] == -1).all()


def test_rescoring_follows_the_row_and_leaves_it_alone(case):
    editor, query, placement = case
    shifted = with_columns(placement, np.where(columns_of(placement) >= 0, columns_of(placement) + 3, -1))
    assert editor.rescore(query, placement).identity == pytest.approx(placement.identity, abs=0.01)
    assert editor.rescore(query, shifted).identity < 0.6
    assert editor.rescore(query, shifted).rows == shifted.rows


def test_an_empty_query_is_named(case):
    with pytest.raises(PhylograftError, match="'q0' cannot be aligned"):
        case[0].realign(queries_of(b"")[0], None)
