"""The report's figures, as inline SVG. Colours come from the page's style sheet, so they follow light and dark."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from markupsafe import Markup, escape

from phylograft.engine.core.tree import Tree

_MOST_LABELLED_LEAVES = 90
_MOST_DRAWN_NODES = 6000  # past this, small clades without queries are drawn as their stem alone
_LEFT, _BOTTOM = 46, 36  # room for the axes


def _svg(width: float, height: float, title: str, parts: Iterable[str]) -> Markup:
    head = f'<svg viewBox="0 0 {width:.0f} {height:.0f}" role="img" aria-label="{escape(title)}">'
    return Markup(head + "".join(parts) + "</svg>")


def _text(x: float, y: float, text: str, anchor: str = "middle", style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" class="{style}">{escape(text)}</text>'


def _step(span: float, most: int) -> float:
    """A round number that cuts SPAN into at most MOST parts."""
    power = 10.0 ** math.floor(math.log10(span / most))
    return next(power * factor for factor in (1, 2, 5, 10) if span / (power * factor) <= most)


def _axes(width: int, height: int, right: float, top: float, title: str) -> Iterator[str]:
    floor, across, up = height - _BOTTOM, _step(right, width // 70), max(1, _step(top, 4))
    for count in np.arange(0, top + 1e-9, up).tolist():
        y = floor - (floor - 14) * count / top
        yield f'<path class="grid" d="M{_LEFT} {y:.1f}H{width - 14}"/>' + _text(
            _LEFT - 6, y + 4, f"{count:,.0f}", "end"
        )
    for value in np.arange(0, right * 1.0001, across).tolist():
        yield _text(_LEFT + (width - 14 - _LEFT) * value / right, floor + 15, f"{round(value, 9):,g}")
    yield _text((width + _LEFT) / 2, height - 3, title, style="strong")


def histogram(values: np.ndarray, title: str, threshold: float, right: float = 0, low_is_bad: bool = False) -> Markup:
    """Bars on the far side of THRESHOLD are those that raise a concern."""
    width, height, values = 340, 200, np.nan_to_num(values[~np.isnan(values)], posinf=0).clip(0)
    right = right or max(float(values.max(initial=0)), threshold, 1e-6) * 1.001
    step = _step(right, 40)
    edges = np.arange(math.ceil(right / step - 1e-9) + 1) * step
    counts, _ = np.histogram(values.clip(0, edges[-1]), edges)
    raised = values < threshold if low_is_bad else values > threshold
    concerns, _ = np.histogram(values[raised].clip(0, edges[-1]), edges)
    top, floor, scale = max(1, int(counts.max())), height - _BOTTOM, (width - 14 - _LEFT) / edges[-1]
    parts = list(_axes(width, height, edges[-1], top, title))
    for style, series in (("bar", counts), ("bar concern", concerns)):
        for low, count in zip(edges.tolist(), series.tolist()):
            if count:
                tall = max(1.0, (floor - 14) * count / top)
                box = f'x="{_LEFT + low * scale:.1f}" y="{floor - tall:.1f}" width="{step * scale - 1:.1f}"'
                tip = f"<title>{count:,} from {low:.3g} to {low + step:.3g}</title>"
                parts.append(f'<rect class="{style}" {box} height="{tall:.1f}">{tip}</rect>')
    parts.append(f'<path class="threshold" d="M{_LEFT + threshold * scale:.1f} 8V{floor}"/>')
    return _svg(width, height, title, parts)


def coverage(depth: np.ndarray, masked: np.ndarray) -> Markup:
    """DEPTH and MASKED are by column of the reference."""
    width, height, columns = 1040, 170, len(depth)
    starts = np.unique(np.linspace(0, columns, min(columns, width), endpoint=False).astype(int))
    highest, top, floor = np.maximum.reduceat(depth, starts), max(1, int(depth.max())), height - _BOTTOM
    xs = (_LEFT + (width - 14 - _LEFT) * np.append(starts, columns) / columns).tolist()
    outline = "".join(f"V{floor - (floor - 14) * count / top:.1f}H{x:.1f}" for count, x in zip(highest, xs[1:]))
    parts = [*_axes(width, height, columns, top, "Column of the reference")]
    parts.append(f'<path class="bar" d="M{_LEFT} {floor}{outline}V{floor}Z"/>')
    for at in np.flatnonzero(np.maximum.reduceat(masked, starts)).tolist():
        parts.append(f'<path class="mask" d="M{xs[at]:.1f} 14H{xs[at + 1]:.1f}V{floor}H{xs[at]:.1f}Z"/>')
    return _svg(width, height, "Added rows at each column", parts)


def tree_with_mass(tree: Tree, mass: np.ndarray) -> Markup:
    """MASS is by node index. A small tree has its names; a large one is a fan."""
    rank = (np.cumsum(tree.is_leaf) - 1.0).tolist()
    for node in np.flatnonzero(~tree.is_leaf).tolist():
        rank[node] = (rank[tree.children[node][0]] + rank[tree.children[node][-1]]) / 2
    draw = _ladder if len(tree.leaves) <= _MOST_LABELLED_LEAVES else _fan
    return draw(tree, mass, np.array(rank), tree.depth / (float(tree.depth.max()) or 1))


def _loaded(tree: Tree, mass: np.ndarray, ends: np.ndarray, largest: float) -> Iterator[str]:
    """A disc on each branch that holds weight, its area in proportion. ENDS is [node, (x, y, x, y)]."""
    for node in np.argsort(-mass)[: min(1500, int((mass >= 0.5).sum()))].tolist():
        x, y = (ends[node, :2] + ends[node, 2:]) / 2
        radius = max(2.2, largest * math.sqrt(mass[node] / max(mass.max(), 8)))
        tip = f"<title>{escape(tree.names[node])}: {mass[node]:,.1f}</title>"
        yield f'<circle class="mass" cx="{x:.1f}" cy="{y:.1f}" r="{radius:.1f}">{tip}</circle>'


def _scale_bar(tree: Tree, pixels: float, y: float) -> str:
    if not (deepest := float(tree.depth.max())):
        return ""
    length = _step(deepest, 6)
    end = 14 + pixels * length / deepest
    return f'<path class="branch" d="M14 {y}H{end:.1f}"/>' + _text(end + 6, y + 4, f"{length:g} per site", "start")


def _ladder(tree: Tree, mass: np.ndarray, rank: np.ndarray, depth: np.ndarray) -> Markup:
    x, y, height = 14 + 400 * depth, 14 + 14 * rank, 14 * len(tree.leaves) + 44
    above = np.append(tree.parent[:-1], tree.root)
    lines = "".join(f"M{x[up]:.1f} {y[up]:.1f}V{y[node]:.1f}H{x[node]:.1f}" for node, up in enumerate(above))
    parts = [f'<path class="branch" d="{lines}"/>', *_loaded(tree, mass, np.column_stack((x[above], y, x, y)), 11)]
    for leaf in tree.leaves.tolist():
        name = tree.labels[leaf]
        parts.append(_text(x[leaf] + 8, y[leaf] + 4, name if len(name) <= 32 else name[:31] + "…", "start"))
    return _svg(640, height, "The tree, with the weight on each branch", [*parts, _scale_bar(tree, 400, height - 10)])


def _fan(tree: Tree, mass: np.ndarray, rank: np.ndarray, depth: np.ndarray) -> Markup:
    angle, radius = 2 * np.pi * 0.985 * rank / len(tree.leaves), 305 * depth
    above = np.append(tree.parent[:-1], tree.root)

    def point(radii: np.ndarray, angles: np.ndarray) -> np.ndarray:
        return 320 + radii[:, None] * np.column_stack((np.cos(angles), np.sin(angles)))

    fork, elbow, tip = point(radius[above], angle[above]), point(radius[above], angle), point(radius, angle)
    running = np.concatenate(([0], np.cumsum(mass >= 0.5)))
    drawn = (running[1:] > running[tree.first]) | (tree.leaf_count[above] > len(tree) / _MOST_DRAWN_NODES)
    lines = []
    for node in np.flatnonzero(drawn[:-1]).tolist():
        reach, turn = radius[above[node]], angle[node] - angle[above[node]]
        lines.append(
            f"M{fork[node, 0]:.1f} {fork[node, 1]:.1f}"
            f"A{reach:.1f} {reach:.1f} 0 {int(abs(turn) > np.pi)} {int(turn > 0)} "
            f"{elbow[node, 0]:.1f} {elbow[node, 1]:.1f}L{tip[node, 0]:.1f} {tip[node, 1]:.1f}"
        )
    parts = [f'<path class="branch fine" d="{"".join(lines)}"/>', *_loaded(tree, mass, np.hstack((elbow, tip)), 26)]
    return _svg(640, 640, "The tree, with the weight on each branch", [*parts, _scale_bar(tree, 305, 628)])
