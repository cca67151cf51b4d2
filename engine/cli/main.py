"""The `phylograft` program: finds the command that is called, imports only that, and lets no traceback out."""

import gc
import os
import pkgutil
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from phylograft.engine.cli import commands
from phylograft.engine.cli.terminal import STOPPED, say, show
from phylograft.engine.core.errors import PhylograftError, as_users_error, own_fault
from phylograft.engine.core.version import VERSION

BAD_INPUT = 2
OWN_FAULT = 70  # EX_SOFTWARE; pipelines read 1 as "the check failed"

ABOUT = """Graft new sequences and reads onto a trusted alignment and its tree.

With no command, `phylograft FILE...` opens the window on those files. `phylograft COMMAND --help` describes a command.
"""
EXAMPLES = """
phylograft demo
phylograft family.fasta family.nwk reads.fastq
phylograft extend --reference ref.fa --tree ref.nwk --queries reads.fq --out out
phylograft --version
"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs one command line and returns its exit code."""
    # Jobs bring their own threads, and the linear-algebra library's would only compete with them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if arguments is None:
        sys.setswitchinterval(0.0005)  # or a thread back from a short kernel waits 5 ms for the interpreter
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, ValueError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        code = _run(list(sys.argv[1:] if arguments is None else arguments))
        if sys.stdout:
            sys.stdout.flush()
        if arguments is None:
            gc.freeze()  # the process ends here; a last search for garbage would only delay that
        return code
    except KeyboardInterrupt:
        say("Stopped.")
        return STOPPED
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if problem := as_users_error(error):
            say(f"Error: {problem}")
            return BAD_INPUT
        if os.environ.get("PHYLOGRAFT_DEBUG"):
            raise
        say(f"Error: {own_fault(error)}")
        say("Your input files are unchanged. For details to put in a bug report, run again with PHYLOGRAFT_DEBUG=1.")
        return OWN_FAULT


def command_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(commands.__path__) if module.name[0] != "_")


def _run(arguments: list[str]) -> int:
    names, first = command_names(), arguments[0] if arguments else ""
    if first == "--version":
        show(f"phylograft {VERSION}")
        return 0
    if first in ("--help", "-h", "help"):
        return _call([arguments[1], "--help"] if set(arguments[1:2]) & set(names) else ["--help"], names)
    if first not in names:
        _refuse_mistyped_command(first, names)
        arguments = ["open", *arguments]
    return _call(arguments, arguments[:1])


def _refuse_mistyped_command(word: str, names: list[str]) -> None:
    if word.replace("-", "").isalpha() and word[0] != "-" and not Path(word).exists():
        from difflib import get_close_matches

        guesses = get_close_matches(word, names, 1)
        remedy = f"Did you mean `phylograft {guesses[0]}`?" if guesses else f"The commands are {', '.join(names)}."
        raise PhylograftError(f"{word!r} is neither a command nor a file.", remedy=remedy)


def _call(arguments: list[str], names: list[str]) -> int:
    import typer

    from phylograft.engine.cli.options import with_settings_as_options

    on_terminal = bool(sys.stdout and sys.stdout.isatty())
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode="rich" if on_terminal else None,
        context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 120},
    )
    app.callback(help=ABOUT, epilog=_epilog(EXAMPLES, on_terminal))(lambda: None)
    for name in names:
        module = import_module(f"{commands.__name__}.{name}")
        about = module.command.__doc__ or module.__doc__
        epilog = _epilog(getattr(module, "EXAMPLES", ""), on_terminal)
        app.command(name, help=about, epilog=epilog)(with_settings_as_options(module.command))
    try:
        typer.main.get_command(app).main(arguments, prog_name="phylograft")
    except SystemExit as leaving:
        return int(leaving.code or 0)
    return 0


def _epilog(examples: str, on_terminal: bool) -> str | None:
    lines = [f"  {line}" for line in examples.strip().splitlines()]
    if not lines:
        return None
    # Each formatter has its own way of being told not to join lines.
    return "\n\n".join(["Examples:", *lines]) if on_terminal else "\n".join(["\b", "Examples:", *lines])
