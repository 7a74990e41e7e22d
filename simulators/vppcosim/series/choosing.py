"""Choosing a column or a sheet by what the user calls it."""

import re
from collections.abc import Iterable, Mapping, Sequence

from vppcosim.errors import InputError
from vppcosim.series.text import fold, quote


def choose[Key](
    names: Mapping[Key, Sequence[str]], wanted: str | None, setting: str, where: str
) -> Key:
    """The entry that is meant. Each has its full name first, then any others it goes by."""
    what = "sheet" if setting == "sheet" else "column"
    if wanted is None:
        if len(names) == 1:
            return next(iter(names))
        raise InputError(
            f"{where}: {len(names)} {what}s hold values. Set `{setting}` to one of "
            f"{listing(known[0] for known in names.values())}."
        )
    key = fold(wanted)
    for fits in (
        lambda known: wanted == known[0],
        lambda known: key == fold(known[0]),
        lambda known: key in map(fold, known),
        lambda known: key == re.split(r" ?[\[(]", fold(known[0]))[0],
        lambda known: key in fold(known[0]),
        lambda known: set(key.split()) <= set(fold(" ".join(known)).split()),
    ):
        matches = [entry for entry, known in names.items() if fits(known)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(
                f"{where}: {quote(wanted)} fits several {what}s. Set `{setting}` to one of "
                f"{listing(names[entry][0] for entry in matches)}."
            )
    raise InputError(
        f"{where}: there is no {what} {quote(wanted)}. Set `{setting}` to one of "
        f"{listing(known[0] for known in names.values())}."
    )


def listing(names: Iterable[str], most: int = 40) -> str:
    names = list(names)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(quote(name, 120) for name in names[:most]) + rest
