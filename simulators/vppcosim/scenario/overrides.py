"""Changes to a scenario by dotted key, from `--set` and from Python."""

import os
from collections.abc import Iterable, Mapping
from datetime import date, time
from typing import Any

from pydantic import BaseModel

from vppcosim.errors import InputError
from vppcosim.scenario.document import Document, Keys, dotted
from vppcosim.scenario.merging import spelt_out
from vppcosim.scenario.yaml_files import MAX_DEPTH, parse_document
from vppcosim.series.text import quote


def parse_overrides(assignments: Iterable[str] | None) -> dict[str, Any]:
    """From `KEY=VALUE` texts. Values are read as YAML, and the last one of a key wins."""
    overrides: dict[str, Any] = {}
    problems: list[str] = []
    for assignment in assignments or ():
        key, _, text = (part.strip() for part in assignment.partition("="))
        if not key or not text:
            problems.append(
                f"--set {quote(assignment)}: write KEY=VALUE, such as days=7; "
                "the value null removes a key"
            )
        elif text[0] in "[{\"'" or not any(c.isspace() or c in ":%#*&!@|>" for c in text):
            try:
                overrides[key] = parse_document(text, f"--set {key}").data
            except InputError as error:
                problems += error.problems
        else:  # a command, a header or a path, which YAML would take apart
            overrides[key] = text
    if problems:
        raise InputError(*problems)
    return overrides


def override_layers(overrides: Mapping[str, Any]) -> list[Document]:
    """Removals, and then all other overrides as one layer, so that their order does not matter."""
    removals, changes = Document({}), Document({})
    for key, value in overrides.items():
        keys = tuple(str(key).split("."))
        if not all(keys) or len(keys) > MAX_DEPTH:
            raise InputError(f"override {quote(key)}: write a key such as dso.use")
        layer = removals if value is None else changes
        value = plain(value, keys)
        for depth in range(len(keys), 0, -1):
            layer.places[_indexed(keys[:depth])] = layer.places[keys[:depth]] = "override"
            value = {keys[depth - 1]: value}
        layer.data = _joined((), layer.data, value)
    return [removals, changes]


def _indexed(keys: tuple[str, ...]) -> Keys:
    return tuple(int(key) if key.isdecimal() else key for key in keys)


def _joined(keys: Keys, first: Any, second: Any) -> Any:
    if first is None or second is None:
        return second
    first, second = spelt_out(keys, first), spelt_out(keys, second)
    if not (isinstance(first, dict) and isinstance(second, dict)):
        raise InputError(f"override: {dotted(keys)}: it is set twice, whole or in part; keep one")
    return first | {
        key: _joined((*keys, key), first[key], value) if key in first else value
        for key, value in second.items()
    }


def plain(value: Any, keys: Keys = ()) -> Any:
    """A copy of Python data as a YAML file would give it."""
    if len(keys) > MAX_DEPTH:
        raise InputError(f"{dotted(keys[:4])}: nested deeper than {MAX_DEPTH} levels; flatten it")
    if isinstance(value, BaseModel):
        value = value.model_dump(mode="json")
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item, (*keys, str(key))) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, (*keys, index)) for index, item in enumerate(value)]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, date | time):
        return value.isoformat().removesuffix("T00:00:00" if keys == ("start",) else "")
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(
        f"{dotted(keys)}: a scenario cannot hold a {type(value).__name__}; give text, numbers, "
        "lists and mappings, and pass actor objects in `actors`"
    )
