"""Lays one scenario over another, for `extends` and for overrides."""

from typing import Any

from vppcosim.scenario.actors import PLACES
from vppcosim.scenario.choices import DEFAULTS, shared_settings
from vppcosim.scenario.document import Document, Keys, dotted, suggestion
from vppcosim.scenario.inputs import is_actor
from vppcosim.series.settings import ReadOptions

_SERIES_ORIGINS = ("file", "constant", "daily", "synthetic")
_NETWORK_ORIGINS = ("file", "name", "simbench")


def spelt_out(keys: Keys, value: Any) -> Any:
    """A bare name as the mapping that it is short for."""
    if not isinstance(value, str):
        return value
    return {"model" if keys[-1:] == ("synthetic",) else "use": value}


class Merger:
    """Mappings merge key by key; all else replaces. Settings never outlive what they were for."""

    def __init__(self) -> None:
        self.document = Document({})
        self.problems: list[str] = []
        self.nulls: set[Keys] = set()
        """Keys that were set to null in so many words."""

    def add(self, layer: Document) -> None:
        self._layer = layer
        self.document.data = self._merge((), self.document.data, layer.data)

    def _merge(self, keys: Keys, old: Any, new: Any) -> Any:
        if keys in self._layer.places and (old is None or not keys or not isinstance(new, dict)):
            self.document.places[keys] = self._layer.place(keys)
        elif old is None:
            self.document.places.pop(keys, None)
        if isinstance(new, str) and isinstance(old, dict) and _takes_bare_name(keys, old):
            new = spelt_out(keys, new)
            self.document.places[*keys, *new] = self._layer.place(keys)
        if new is None and _is_collection(keys):
            return {}
        if new is None and isinstance(keys[-1], str) and keys not in self._layer.blanks:
            self.nulls.add(keys)
        if isinstance(new, list):
            return [self._merge((*keys, index), None, item) for index, item in enumerate(new)]
        if not isinstance(new, dict):
            return new
        if isinstance(old, list) and new and all(key.isdecimal() for key in new):
            return self._merge_items(keys, old, new)
        old = spelt_out(keys, old)
        merged = self._inherited(keys, old, new) if isinstance(old, dict) else {}
        for key, value in new.items():
            here = (*keys, key)
            if here in self._layer.blanks and merged.get(key) is not None:
                self._report(
                    here, "this is empty; delete it, or write null to remove what it inherits"
                )
                continue
            if value is None and _is_collection(keys):
                if merged.pop(key, None) is None:
                    hint = suggestion(key, merged, "entries")
                    self._report(here, f"this is empty, and there is none to remove; {hint}")
                continue
            is_stray = keys == ("vpps",) and merged and key not in merged and old
            if is_stray and not {"units", "adopt"} & set(value if isinstance(value, dict) else ()):
                hint = suggestion(key, merged, "VPPs")
                self._report(here, f"a new VPP needs `units` or `adopt`; {hint}")
            merged[key] = self._merge(here, merged.get(key), value)
        return merged

    def _merge_items(self, keys: Keys, old: list[Any], new: dict[str, Any]) -> list[Any]:
        items = dict(enumerate(old))
        for key, value in new.items():
            here = (*keys, int(key))
            if int(key) not in items:
                cause = f"the list has {len(old)} entries, counted from 0; or give the whole list"
                self._report(here, cause)
            elif value is None:
                del items[int(key)]
            else:
                items[int(key)] = self._merge(here, items[int(key)], value)
        return list(items.values())

    def _report(self, keys: Keys, cause: str) -> None:
        self.problems.append(self._layer.problem(keys, cause))

    def _inherited(self, keys: Keys, old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
        origins, lasting = _origins(keys, old)
        before = {key: old[key] for key in origins if old.get(key) is not None}
        role = ("vpp" if keys[0] == "vpps" else str(keys[0])) if is_actor(keys) else None
        if role and not before:
            before = {"use": DEFAULTS[role]}
        after = {key: new[key] for key in origins if new.get(key) is not None}
        removed = any(key in new and new[key] is None for key in before)
        if not removed and (not after or _identity(after) == _identity(before)):
            return dict(old)
        if keys[-1] == "forecast" and not before:
            lasting = ()
        if "use" in after:
            lasting = (*lasting, "own_process")
            if role and "use" in before:  # or a comparison of two DSOs would compare their margins
                lasting += shared_settings(role, before["use"], after["use"])
        self.document.places[keys] = self._layer.place(keys)
        unmissed = {*origins, *lasting, *new, "cwd", "label"}
        if keys[0] == "series" and "file" not in after:
            unmissed |= {"forecast", *ReadOptions.model_fields}
        given = (key for key, value in old.items() if value not in (None, False, {}, []))
        if lost := [key for key in given if key not in unmissed]:
            self.document.notes.append(
                f"{dotted(keys)} is replaced ({self._layer.place(keys)}), "
                f"so it does not inherit {', '.join(lost)}"
            )
        return {key: old[key] for key in lasting if key in old}


def _identity(origin: dict[str, Any]) -> dict[str, Any]:
    """Another constant, daily shape or generator is an edit; another file is a new source."""
    edits = ("constant", "daily", "synthetic")
    return {key: None if key in edits else value for key, value in origin.items()}


def _origins(keys: Keys, old: dict[str, Any]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The keys that say what a section is, and those that hold whatever it is."""
    match keys:
        case _ if is_actor(keys):
            return PLACES, ("units", "adopt", "timeout_seconds")
        case ("network",):
            return _NETWORK_ORIGINS, ()
        case ("series", _) | ("series", _, "forecast"):
            return _SERIES_ORIGINS, ("kind",)
        case ("series", _, *_, "synthetic"):
            return ("model",), ("site",)
    return ("use",) if "use" in old and keys and not _is_collection(keys) else (), ()


def _takes_bare_name(keys: Keys, old: dict[str, Any]) -> bool:
    return is_actor(keys) or keys[-1:] == ("synthetic",) or "use" in old


def _is_collection(keys: Keys) -> bool:
    return keys in (("series",), ("vpps",), ("units",)) or (
        len(keys) == 3 and keys[::2] == ("vpps", "units")
    )
