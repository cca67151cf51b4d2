"""The Learn menu. Its page is made, and the engine loaded, only when it is first opened."""

from functools import partial
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from phylograft.gui.features.learn.page import LearnPage
    from phylograft.gui.window import Window

TABS = {
    "lessons": "Lessons",
    "steps": "Step through",
    "sandbox": "Sandbox",
    "simulate": "Simulate and reveal",
    "quiz": "Quiz",
}
_TIPS = {
    "lessons": "Six short lessons on telling an insertion from a deletion",
    "steps": "Watch a small family being aligned, cell by cell",
    "sandbox": "Change sequences, tree and rates, and compare four methods",
    "simulate": "Evolve a family, reconstruct it, and see the errors",
    "quiz": "Insertion or deletion, and on which branch?",
}
_KEYS = [
    ("Page Down, Page Up", "Next or previous screen, step or stage"),
    ("Alt+1 to Alt+5", "Lessons, step-through, sandbox, simulation, quiz"),
    ("1 to 9", "Answer a lesson's question"),
    ("I, D, C", "Answer the quiz: insertion, deletion, cannot be told"),
    ("↑ ↓", "In a tree: pick a branch"),
    ("← →", "In a tree: change its length"),
    ("S, R, O, Delete", "In a tree: swap (twice), root here, add an outgroup, remove"),
    ("Arrows, Space", "In a matrix: move between cells, play or pause"),
    ("Ctrl+Z, Ctrl+E, Ctrl+B", "Undo, export the picture, show only the picture"),
]


def install(window: "Window") -> None:
    def make() -> "LearnPage":
        from phylograft.gui.features.learn.page import LearnPage

        return LearnPage(window)

    def show(tab: str) -> "LearnPage":
        page: LearnPage = window.show_page("learn")
        page.show_tab(tab)
        return page

    def explain() -> None:
        from phylograft.gui.features.learn.explaining import selected_case

        case, origin = selected_case(window.scene)
        show("steps").steps.explain(case, origin)

    def present() -> None:
        (window.show_page("learn") if window.page_name == "learn" else show("lessons")).toggle_presenting()

    window.add_page("learn", make)
    add = partial(window.add_action, menu="Learn", needs_project=False)
    for tab, title in TABS.items():
        start = _TIPS[tab] if tab == "lessons" else ""
        add(f"learn.{tab}", title, partial(show, tab), tip=_TIPS[tab], icon="learn", start=start)
    add(
        "learn.explain",
        "Explain this",
        explain,
        group="project",
        shortcut="?",
        tip="Step through the alignment of the selected columns",
        enabled=lambda: window.scene.selection.columns,
        context=("alignment",),
        needs_project=True,
    )
    add("learn.open", "Open a lesson…", lambda: show("lessons").open_own_lesson(), group="class")
    add("learn.present", "Presentation mode", present, group="class", shortcut="F11", tip="Large, on the whole screen")
    window.add_help("Learning", _KEYS)
