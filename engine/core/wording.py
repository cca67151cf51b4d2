"""Small pieces of the sentences that users read."""

from collections.abc import Sequence


def counted(number: int, one: str, many: str = "") -> str:
    """ "1 row", "1,200 rows"."""
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def quoted(text: str, most: int = 200) -> str:
    """A user's text inside a message: on one line, free of control characters, and of bounded length."""
    shown = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text[:most])
    return f"'{shown}…'" if len(text) > most else f"'{shown}'"


def listed(names: Sequence[str], most: int = 5) -> str:
    """ "'a', 'b' and 3 more"."""
    shown = ", ".join(quoted(name) for name in names[:most])
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown
