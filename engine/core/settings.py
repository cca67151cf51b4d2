"""Settings that describe themselves, so that the command line and the window's forms are made from one list."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self, get_args

from phylograft.engine.core.errors import PhylograftError


def setting(
    default: Any,
    description: str,
    *,
    choices: tuple[str, ...] = (),
    least: float | None = None,
    most: float | None = None,
    group: str = "",
) -> Any:
    """A field of a `Settings` class. None, as a default, means "chosen to suit the data". GROUP heads a section."""
    metadata = {"description": description, "choices": choices, "least": least, "most": most, "group": group}
    return field(default=default, metadata=metadata)


def threads_setting() -> Any:
    return setting(0, "Threads to use; 0 for all processors. Results do not depend on it.", least=0)


def model_setting(group: str = "") -> Any:
    about = "Substitution model; auto is GTR for nucleotides and the best fit for protein."
    return setting("auto", about, choices=("auto", "gtr", "tn93", "hky", "lg", "wag", "jtt"), group=group)


def value_type(hint: Any) -> type:
    """The type of a field's values: `int` for `int | None` too."""
    return next((part for part in get_args(hint) if part is not type(None)), hint)


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class Settings:
    def __post_init__(self) -> None:
        for item in fields(self):
            value, about = getattr(self, item.name), item.metadata
            if value is None:
                continue
            if about["choices"] and value not in about["choices"]:
                remedy = f"Use one of {', '.join(about['choices'])}."
            elif about["least"] is not None and not value >= about["least"]:
                remedy = f"Use {about['least']} or more."
            elif about["most"] is not None and not value <= about["most"]:
                remedy = f"Use {about['most']} or less."
            else:
                continue
            raise PhylograftError(f"{flag_of(item.name)} cannot be {value!r}.", remedy=remedy)

    @classmethod
    def from_saved(cls, values: Mapping[str, Any]) -> Self:
        """Settings that did not exist when VALUES were saved take their defaults."""
        return cls(**{item.name: values[item.name] for item in fields(cls) if item.name in values})

    def flags(self) -> list[str]:
        """The command-line words that choose these settings."""
        words = []
        for item in fields(self):
            value = getattr(self, item.name)
            if value is False and item.default is not False:
                words.append(flag_of(f"no_{item.name}"))
            elif value != item.default:
                words += [flag_of(item.name)] if value is True else [flag_of(item.name), str(value)]
        return words
