"""“Explain this”: the selected part of a real project, as a case for the step-through."""

import numpy as np

from phylograft.engine.core.alphabet import GAP
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.grafting import Graft
from phylograft.engine.core.runs import NO_COLUMN, columns_from_runs
from phylograft.engine.project.rows import aligned_letters, candidate_at
from phylograft.engine.teaching.case import Case
from phylograft.engine.teaching.region import region_case
from phylograft.gui.scene.scene import Scene

_AROUND = 400  # columns on each side of the selection, among which its flanks are found


def selected_case(scene: Scene) -> tuple[Case, str]:
    """With a sentence that says where it is from."""
    project, reference, selection = scene.project, scene.reference, scene.selection
    if selection.columns is None:
        raise PhylograftError("No column is selected.", remedy="Click a gap, or drag over some columns.")
    first, last = sorted(project.position_of_column[list(selection.columns)].tolist())
    start = max(0, first - _AROUND)
    ids = project.column_order[start : last + _AROUND]
    shown = np.flatnonzero(np.isin(ids, reference.column_ids))
    letters = np.full((len(reference.alignment), len(ids)), GAP, np.uint8)
    letters[:, shown] = reference.alignment.letters[:, reference.column_of_id[ids[shown]]]

    nodes = [node for node in map(scene.node_index, selection.nodes) if node is not None]
    guest = None
    if placement := scene.placement_of(selection.query):
        own = np.frombuffer(aligned_letters(project, placement), np.uint8)
        columns = columns_from_runs(placement.row.runs, len(own))
        places = np.where(columns == NO_COLUMN, -1, project.position_of_column[columns] - start)
        inside, row = (places >= 0) & (places < len(ids)), np.full(len(ids), GAP, np.uint8)
        row[places[inside]] = own[inside]
        where, name = candidate_at(placement, placement.row.node), project.queries[placement.query].name
        guest = Graft(name, where.node, where.distal_length, where.pendant_length), row
        nodes.append(int(reference.tree.index_of[where.node]))
    case = region_case(reference, letters, first - start, last - start, nodes, guest)
    span = scene.columns.span(selection.columns) or (0, 0)
    place = " to ".join(dict.fromkeys(scene.columns.label(slot) for slot in span))
    return case, (
        f"From your project, around {place}: {len(case.sequences)} rows, aligned afresh. With so few, the result may "
        "differ from the project's."
    )
