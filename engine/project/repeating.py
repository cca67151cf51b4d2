"""The command lines that repeat what was done in the window."""

import os
import shlex
import subprocess
from collections.abc import Iterable

from phylograft.engine.core.files import PathLike
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.project.curation import Curation
from phylograft.engine.project.state import Project

UNSAVED = "project.phylograft"  # stands for a project that has no file yet
NO_TAG = "-"


def command_line(*words: PathLike) -> str:
    """Quoted for this system's shell."""
    texts = ["phylograft", *(os.fspath(word) for word in words)]
    line = subprocess.list2cmdline(texts) if os.name == "nt" else shlex.join(texts)
    return line.encode(errors="replace").decode()


def extend_command(project: Project, settings: ExtendSettings, project_path: PathLike | None = None) -> str:
    """From the input files while they still tell all; otherwise from the saved project."""
    roles = ("reference", "tree", "queries", "mates", "exons")
    paths = {role: [one for one in project.inputs if one.role == role] for role in roles}
    read_alike = len({one.options for one in paths["queries"]}) == 1 and len(paths["mates"]) in (
        0,
        len(paths["queries"]),
    )
    others = [one for one in project.inputs if one.role not in paths]
    is_plain = not project.differs_from_inputs and project.curation == Curation() and not others
    is_plain = is_plain and not (settings.use_history and "history" in project.analyses)
    if not (is_plain and paths["reference"] and read_alike):
        words = ["--project", project_path or UNSAVED, *settings.flags(), *_back_to_defaults(project, settings)]
        return command_line("extend", *words, "--out", "out")
    words = ["--reference", paths["reference"][0].path]
    words += _each("--tree", (one.path for one in paths["tree"] if one.path != words[1]))
    for role in roles[2:]:
        words += _each(f"--{role}", (one.path for one in paths[role]))
    words += paths["queries"][0].options
    if any(one.tag for one in paths["queries"]):
        words += _each("--tag", (one.tag or NO_TAG for one in paths["queries"]))
    return command_line("extend", *words, *project.opening, *settings.flags(), "--out", "out")


def _each(flag: str, values: Iterable[str]) -> list[str]:
    return [word for value in values for word in (flag, value)]


def _back_to_defaults(project: Project, settings: ExtendSettings) -> list[str]:
    """A saved project brings its own settings, so a return to a default must be spelled out."""
    words, defaults = [], vars(ExtendSettings())
    for name, value in vars(settings).items():
        if value == defaults[name] != getattr(project.settings, name) and value is not None:
            flag = name.replace("_", "-")
            words += (
                [f"--{flag}" if value else f"--no-{flag}"] if isinstance(value, bool) else [f"--{flag}", str(value)]
            )
    return words
