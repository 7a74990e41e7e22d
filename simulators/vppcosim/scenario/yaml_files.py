"""YAML as people mean it: `12:00` and `no` are text, `1e3` is a number, `010` is ten."""

import itertools
import re
from pathlib import Path
from typing import Any

import yaml

from vppcosim.errors import InputError
from vppcosim.scenario.document import Document, Keys, dotted
from vppcosim.series.text import quote, read_text

MAX_BYTES = 8 * 2**20
MAX_DEPTH = 32
MAX_VALUES = 500_000
"""With every alias counted as a copy of what it refers to."""

_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_FLOAT = re.compile(r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?")
_WIDE_SPACES = dict.fromkeys(map(ord, "\u00a0\u2007\u202f\u3000"), " ")
_HINTS = {
    "mapping values are not": "Check the indentation, and quote text that holds ': '",
    "expected ':'": "Write `key: value`, with a space after the colon",
    "nesting depth": f"It is nested deeper than the limit of {MAX_DEPTH} levels; flatten it",
    "escape": "Write a Windows path with / or in single quotes",
    "hexdecimal": "Write a Windows path with / or in single quotes",
    "cannot start any token": "Quote text that starts with %, @ or `",
}


def read_yaml(path: Path | str) -> Any:
    """A file's content as mappings with text keys, lists and scalars. Dates stay text."""
    return read_document(path).data


def read_document(path: Path | str, name: str | None = None) -> Document:
    return parse_document(read_text(path, MAX_BYTES), name or str(path))


def parse_document(text: str, name: str) -> Document:
    text = text.translate(_WIDE_SPACES)
    builder = _Builder(name)
    try:
        builder.read(text)
    except yaml.YAMLError as error:
        raise InputError(*builder.problems, _syntax_problem(error, text, name)) from None
    if builder.problems:
        raise InputError(*builder.problems)
    return builder.document


def to_yaml(data: Any) -> str:
    text = yaml.dump(data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100)
    return text.translate({code: f"\\u{code:04x}" for code in _WIDE_SPACES})  # always in quotes


def _plain_scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _FLOAT.fullmatch(text) else text


def _syntax_problem(error: yaml.YAMLError, text: str, name: str) -> str:
    mark, lines = getattr(error, "problem_mark", None), text.split("\n")
    if mark is None:
        return f"{name}: not valid YAML: {str(error).splitlines()[0]}. Remove that character."
    cause, context = getattr(error, "problem", ""), getattr(error, "context_mark", None)
    unclosed = "expected ':'" in cause or "end of stream" in cause or "expected ','" in cause
    row = min((context if context and unclosed else mark).line, len(lines) - 1)
    hints = (hint for sign, hint in _HINTS.items() if sign in cause)
    hint = next(hints, "Check the indentation, brackets and quotes here and in the line before")
    if re.match(r" *\t", lines[row]):
        hint = "Indent with spaces, not tabs"
    return (
        f"{name}, line {row + 1}: not valid YAML at {quote(lines[row].strip())}: {cause}. {hint}."
    )


class _Builder:
    """Works on the parser's events, so that a limit stops it before anything large is built."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.document = Document(None, {(): name})
        self.problems: list[str] = []
        self._anchors: dict[str, Any] = {}
        self._count = 0

    def read(self, text: str) -> None:
        self._events = yaml.parse(text, Loader=_PARSER)
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, ())
                if self.document.data is None:
                    self.document.data = value
                elif value is not None:
                    self._report(event, (), "a second document starts here; remove the `---`")

    def _place(self, event: Any) -> str:
        return f"{self.name}, line {event.start_mark.line + 1}"

    def _report(self, event: Any, keys: Keys, cause: str) -> None:
        self.problems.append(": ".join(filter(None, [self._place(event), dotted(keys), cause])))

    def _admit(self, event: Any, depth: int) -> None:
        self._count += 1
        if depth > MAX_DEPTH:
            cause = f"nested deeper than the limit of {MAX_DEPTH} levels; flatten it"
        elif self._count > MAX_VALUES:
            cause = (
                f"more than the limit of {MAX_VALUES:,} values, counting each alias in full; "
                "put long series in files"
            )
        else:
            return
        raise InputError(f"{self._place(event)}: {cause}")

    def _value(self, event: Any, keys: Keys) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                cause = f"no complete &{event.anchor} comes before *{event.anchor}; define it first"
                self._report(event, keys, cause)
            return self._copy(self._anchors.get(event.anchor or "", {}), event, len(keys))
        self._admit(event, len(keys))
        as_text = event.tag in ("!", "tag:yaml.org,2002:str")
        if event.tag and not as_text:
            self._report(event, keys, f"tags such as {quote(event.tag)} are not read; remove it")
        value: Any
        if isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(event, keys)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._list(event, keys)
        else:
            value = event.value if event.style or as_text else _plain_scalar(event.value)
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _copy(self, value: Any, event: Any, depth: int) -> Any:
        self._admit(event, depth)
        if isinstance(value, dict):
            return {key: self._copy(item, event, depth + 1) for key, item in value.items()}
        if isinstance(value, list):
            return [self._copy(item, event, depth + 1) for item in value]
        return value

    def _list(self, start: Any, keys: Keys) -> list[Any]:
        items: list[Any] = []
        marks: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            self.document.places[*keys, len(items)] = self._place(event)
            items.append(self._value(event, (*keys, len(items))))
            marks.append((event.start_mark, event.end_mark))
        if start.flow_style and all(type(item) is int for item in items):
            tight = {b[0].index - a[1].index == 1 for a, b in itertools.pairwise(marks)}
            if len(tight) == 2:
                cause = (
                    "some commas have no space after them, as in decimal commas; "
                    "write decimals with a point, and a space after each comma"
                )
                self._report(start, keys, cause)
        return items

    def _mapping(self, start: Any, keys: Keys) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise InputError(f"{self._place(event)}: a key must be a word; check the brackets")
            key, first = event.value, next(self._events)
            here = (*keys, key)
            if key in own:
                earlier = self.document.places[here].rpartition(", ")[2]
                self._report(event, here, f"this key is on {earlier} too; keep one of them")
            self.document.places[here] = self._place(event)
            value = self._value(first, here)
            if key == "<<" and not event.style:
                for part in value if isinstance(value, list) else [value]:
                    if isinstance(part, dict):
                        merged = part | merged
                    else:
                        self._report(event, keys, "`<<` takes a mapping, such as *defaults")
                continue
            if value is None and getattr(first, "value", None) == "":
                self.document.blanks.add(here)
            if start.flow_style and here in self.document.blanks:
                cause = (
                    f"{quote(key)} has no value; write decimals with a point, put a space after "
                    "each colon, and quote text that holds a comma"
                )
                self._report(event, keys, cause)
            own[key] = value
        return merged | own


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_text(self, text: str) -> yaml.Node:
        plain = text.isprintable() and _plain_scalar(text) == text
        return self.represent_scalar("tag:yaml.org,2002:str", text, None if plain else '"')

    def represent_items(self, items: list[Any]) -> yaml.Node:
        flat = not any(isinstance(item, dict | list) for item in items)
        return self.represent_sequence("tag:yaml.org,2002:seq", items, flow_style=flat)


_Dumper.add_representer(str, _Dumper.represent_text)
_Dumper.add_representer(list, _Dumper.represent_items)
