"""Plain data that remembers where each of its keys was written."""

import difflib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from vppcosim.series.text import fold

type Keys = tuple[str | int, ...]

_LISTED = 20


@dataclass
class Document:
    data: Any
    places: dict[Keys, str] = field(default_factory=dict, compare=False)
    """Such as `study.yaml, line 4`, or `--set`. The empty key names the whole source."""
    blanks: set[Keys] = field(default_factory=set, compare=False)
    """Keys with nothing after the colon, as opposed to a written null."""
    notes: list[str] = field(default_factory=list, compare=False)
    """What reading it did that the user may not expect."""

    def place(self, keys: Keys) -> str:
        """Where a key was written or, failing that, the nearest section around it."""
        known = (keys[:length] for length in range(len(keys), -1, -1))
        return next((self.places[part] for part in known if part in self.places), "")

    def problem(self, keys: Keys, cause: str) -> str:
        return ": ".join(filter(None, [self.place(keys), dotted(keys), cause]))

    def locate(self, problem: str) -> str:
        """Adds the place to a problem that starts with a dotted key, as in `series.wind: ...`."""
        keys = tuple(int(k) if k.isdecimal() else k for k in problem.partition(": ")[0].split("."))
        known = len(keys) > 1 or keys in self.places
        place = self.place(keys if known and keys[:1] in self.places else ())
        return f"{place}: {problem}" if place else problem


def dotted(keys: Keys) -> str:
    return ".".join(str(key) if str(key).isprintable() else repr(key) for key in keys)


def leaves(data: Any, keys: Keys = ()) -> Iterator[tuple[Keys, Any, Any]]:
    """The keys of each scalar, the mapping or list that holds it, and the scalar."""
    for key, value in list(data.items() if isinstance(data, dict) else enumerate(data)):
        if isinstance(value, dict | list):
            yield from leaves(value, (*keys, key))
        else:
            yield (*keys, key), data, value


def suggestion(word: object, known: Iterable[str], noun: str) -> str:
    """The way out of a name that is not among the known ones."""
    names = {fold(name): name for name in known}
    wanted = fold(str(word))
    close = difflib.get_close_matches(wanted, names, n=1, cutoff=0.7)
    close = close or [name for name in names if name.startswith(f"{wanted}_")]
    if close:
        return f"did you mean {' or '.join(repr(names[name]) for name in close[:3])}?"
    if not names:
        return f"there are no {noun} here"
    listed = list(names.values())
    return f"the {noun} are {', '.join(listed[:_LISTED])}{', ...' if listed[_LISTED:] else ''}"
