"""The promise that programs written against a release keep working."""

import inspect
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

from phylograft import engine
from phylograft.engine.core.settings import Settings

PROMISED = Path(__file__).with_name("promised.txt")


def interface():
    """Each public name, followed by its parameters in order, or by its settings."""
    for name in sorted(engine.__all__):
        value = getattr(engine, name)
        if inspect.isfunction(value):
            yield [name, *inspect.signature(value).parameters]
        elif inspect.isclass(value) and issubclass(value, Settings):
            yield [name, *sorted(field.name for field in fields(value))]
        else:
            yield [name]


def test_nothing_that_was_promised_is_gone():
    today = {name: rest for name, *rest in interface()}
    for name, *promised in map(str.split, PROMISED.read_text().splitlines()):
        if name[0].islower():
            assert today[name][: len(promised)] == promised, name
        else:
            assert set(promised) <= set(today[name]), name


def test_every_public_name_is_promised_and_in_the_manual():
    manual = (Path(__file__).parents[1] / "docs" / "python.md").read_text(encoding="utf-8")
    assert {line.split()[0] for line in PROMISED.read_text().splitlines()} == set(engine.__all__)
    assert [name for name in engine.__all__ if f"`{name}`" not in manual and f"`{name}(" not in manual] == []


def test_importing_the_engine_loads_nothing_heavy():
    script = "import sys, phylograft.engine; print([m for m in ('numba', 'PySide6', 'scipy') if m in sys.modules])"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.strip() == "[]"
