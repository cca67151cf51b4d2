"""Turns a `Settings` parameter of a command into one option for each of its fields."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import MISSING, Field, fields
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import typer

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.settings import Settings, flag_of, value_type
from phylograft.engine.core.wording import counted

_METAVARS = {int: "N", float: "X", str: "TEXT"}

Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]
Mates = Annotated[
    list[Path] | None,
    typer.Option("--mates", metavar="FILE", help="The second reads of pairs; one for each --queries."),
]


def mates_of(queries: Sequence[Path], mates: Sequence[Path] | None) -> Sequence[Path | None]:
    if mates and len(mates) != len(queries):
        problem = f"There are {counted(len(queries), 'file')} of queries, but {len(mates)} of mates."
        raise PhylograftError(problem, remedy="Give one --mates for each --queries.")
    return mates or [None] * len(queries)


def given_values(context: typer.Context, parameter: str) -> dict[str, Any]:
    """The fields of a `Settings` parameter that the command line spelled out."""
    return {
        name.removeprefix(f"{parameter}__"): value
        for name, value in context.params.items()
        if name.startswith(f"{parameter}__") and getattr(context.get_parameter_source(name), "name", "") != "DEFAULT"
    }


def _is_settings(annotation: object) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, Settings)


def _option(parameter: str, item: Field[Any], annotation: Any, panel: str) -> inspect.Parameter:
    about, flag = item.metadata, flag_of(item.name)
    kind = value_type(annotation)
    default = None if item.default is MISSING else item.default
    if kind is bool:
        flag += "/" + flag_of(f"no_{item.name}")
    # Choices and ranges are checked by the settings themselves, so that every way in gives the same message.
    choices = "|".join(about["choices"])
    option = typer.Option(
        flag,
        help=about["description"] + (f" One of {', '.join(about['choices'])}." if len(choices) > 20 else ""),
        metavar=("NAME" if len(choices) > 20 else choices) or _METAVARS.get(kind),
        show_default=default not in (None, "") and default is not False,
        rich_help_panel=about["group"] or panel,
    )
    return inspect.Parameter(
        f"{parameter}__{item.name}",
        inspect.Parameter.KEYWORD_ONLY,
        default=default,
        annotation=Annotated[annotation, option],
    )


def with_settings_as_options(command: Callable[..., int | None]) -> Callable[..., None]:
    """The function that typer sees. What COMMAND returns is the exit code."""
    hints = get_type_hints(command, include_extras=True)
    groups = {name: hint for name, hint in hints.items() if _is_settings(hint)}
    parameters = []
    for name, parameter in inspect.signature(command).parameters.items():
        if name in groups:
            types = get_type_hints(groups[name])
            parameters += [_option(name, item, types[item.name], name.capitalize()) for item in fields(groups[name])]
        else:
            parameters.append(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY, annotation=hints[name]))

    def run(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{item.name: values.pop(f"{name}__{item.name}") for item in fields(group)})
        raise typer.Exit(command(**values) or 0)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
