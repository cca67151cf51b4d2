"""What the manual and the help point to must exist: pages, headings, files and options."""

import re
from contextlib import redirect_stdout
from importlib import import_module
from io import StringIO

import pytest

from phylograft.engine.cli.main import command_names, main
from tests.docs.pages import PAGES, ROOT, prose

FLAG = re.compile(r"(?<![\w-])--[a-z][a-z0-9-]*")
OF_OTHER_PROGRAMS = {"--remove", "--version"}  # install-desktop.sh's; and one that comes before any command
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture(scope="module")
def flags():
    found = {}
    for name in command_names():
        with redirect_stdout(StringIO()) as shown:
            assert main([name, "--help"]) == 0
        found[name] = set(FLAG.findall(shown.getvalue().partition("Examples:")[0]))
    return found


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)) if "://" not in link]


@each_page
def test_links_and_paths_lead_somewhere(page):
    broken = re.findall(r"`((?:engine|gui|resources|tests|packaging|docs)/[\w./-]*)`", prose(page))
    broken = [path for path in broken if not (ROOT / path).exists()]
    for link in links(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    assert {f"docs/{page.name}" for page in PAGES[1:]} <= {link.partition("#")[0] for link in links(PAGES[0])}
    shown = {(page.parent / link).resolve() for page in PAGES for link in links(page)}
    assert {path.resolve() for path in (ROOT / "docs/images").iterdir()} <= shown


@each_page
def test_options_that_are_named_exist(page, flags):
    text = prose(page)
    if page.name == "from-pagan.md":
        text = re.sub(r"^\|[^|]*", "", text, flags=re.MULTILINE)
    spans = [
        span for span in re.findall(r"`([^`]+)`", text) if span.split()[0] in ("phylograft", *flags) or span[0] == "-"
    ]
    assert not set(FLAG.findall(" ".join(spans))) - OF_OTHER_PROGRAMS.union(*flags.values())


@pytest.mark.parametrize("name", command_names())
def test_the_helps_examples_use_options_that_exist(name, flags):
    for line in import_module(f"phylograft.engine.cli.commands.{name}").EXAMPLES.strip().splitlines():
        command = next((word for word in line.split()[1:2] if word in flags), "open")
        assert set(FLAG.findall(line)) <= flags[command], line
