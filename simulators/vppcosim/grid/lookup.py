"""Finding a net's elements by index or name."""

import difflib
from collections.abc import Iterable
from typing import Any

from vppcosim.grid.settings import Reference

type Net = Any  # pandapower ships no usable types

_SHOWN = 8


def find(net: Net, table: str, reference: Reference) -> int:
    """The index of an element. A number is an index; a text is a name, or failing that an index."""
    rows = net[table]
    if isinstance(reference, str):
        names = rows["name"].dropna().astype(str).str.strip()
        wanted = reference.strip()
        found = names.index[names == wanted]
        if found.empty:
            found = names.index[names.str.casefold() == wanted.casefold()]
        if len(found) == 1:
            return int(found[0])
        if len(found) > 1:
            raise ValueError(
                f"{table} name {reference!r} is shared by {listed(found)}; give the index instead"
            )
        if not wanted.isdecimal():
            close = difflib.get_close_matches(wanted, names.tolist(), n=3)
            hint = f"did you mean {' or '.join(map(repr, close))}?" if close else "give its index"
            raise ValueError(f"the net has no {table} named {reference!r}; {hint}")
    if int(reference) not in rows.index:
        known = f"its indices are {listed(sorted(rows.index))}" if len(rows) else "it has none"
        raise ValueError(f"the net has no {table} {reference}; {known}")
    return int(reference)


def listed(items: Iterable[object]) -> str:
    """A list for a message, cut short in the middle."""
    texts = [str(item) for item in items]
    if len(texts) > _SHOWN:
        return f"{', '.join(texts[: _SHOWN - 1])} ... {texts[-1]} ({len(texts)} in all)"
    return ", ".join(texts)


class Finder:
    """Resolves the references of a scenario, and collects all that are wrong."""

    def __init__(self, net: Net, source: str) -> None:
        self.net = net
        self.source = source
        self.problems: list[str] = []

    def indices(self, place: str, table: str, references: Iterable[Reference]) -> list[int]:
        found = []
        for reference in references:
            try:
                found.append(find(self.net, table, reference))
            except ValueError as error:
                self.report(place, str(error))
        return list(dict.fromkeys(found))

    def report(self, place: str, problem: str) -> None:
        self.problems.append(f"{place}: {problem} (in {self.source})")
