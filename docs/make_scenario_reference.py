"""Rewrites the reference in scenario.md from the settings models.

python docs/make_scenario_reference.py
"""

import inspect
import json
import sys
import typing
from pathlib import Path

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from vppcosim import units
from vppcosim.plugins import Choice
from vppcosim.scenario.actors import ActorSpec, base_class
from vppcosim.scenario.choices import DERIVED_UNIT_KEYS, unit_class
from vppcosim.scenario.schema import Scenario, VppSpec
from vppcosim.series.settings import Source

PAGE = Path(__file__).with_name("scenario.md")
MARK = "<!-- The rest is written by make_scenario_reference.py. -->"
BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
ROLES = {"forecaster": "forecaster", "market": "market", "dso": "dso", "vpp": "vpps.NAME"}


def parts(annotation):
    """An annotation and all that is nested in it."""
    if isinstance(annotation, typing.TypeAliasType) and "JsonValue" not in annotation.__name__:
        annotation = annotation.__value__
    yield annotation
    if typing.get_origin(annotation) is not typing.Literal:
        for argument in typing.get_args(annotation):
            yield from parts(argument)


def section_of(field):
    models = (p for p in parts(field.annotation) if inspect.isclass(p) and issubclass(p, BaseModel))
    return next(models, None)


def seam_of(field):
    marks = [*field.metadata, *parts(field.annotation)]
    return next(mark.func.__self__ for mark in marks if inspect.ismethod(getattr(mark, "func", 0)))


def one_line(text):
    return " ".join((text or "").split()).replace("|", "\\|")


def summary(documented):
    return one_line((documented.__doc__ or "").strip().split("\n\n")[0])


def default_of(field):
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, Choice):
        return f"`{value.use}`"
    if isinstance(value, BaseModel) or value in ({}, ()):
        return ""
    value = to_jsonable_python(value)
    text = value if value and isinstance(value, str) else json.dumps(value)
    return f"`{text}`" if len(text) <= 40 else "see a run's scenario.yaml"


def values_of(field):
    words = [
        f"`{word}`"
        for part in parts(field.annotation)
        if typing.get_origin(part) is typing.Literal
        for word in typing.get_args(part)
    ]
    bounds = [
        f"{sign} {getattr(mark, name):,.16g}"
        for mark in field.metadata
        for name, sign in BOUNDS.items()
        if hasattr(mark, name)
    ]
    return ", ".join(words + bounds)


class Reference:
    def __init__(self):
        self.blocks = []
        self._titles = {}

    def table(self, title, key, text, fields):
        """One section, and then those nested in it. Equal tables are given once."""
        self.blocks += [f"### {title}", text]
        rows = [
            f"| `{name}` | {default_of(f)} | {values_of(f)} | {one_line(f.description)} |"
            for name, f in fields.items()
        ]
        table = "\n".join(["| key | default | values | meaning |", "| --- " * 4 + "|", *rows])
        if not rows:
            self.blocks.append("It has no settings.")
        elif (first := self._titles.setdefault(table, title)) != title:
            self.blocks.append(f"Its keys are those of {first}.")
        else:
            self.blocks.append(table)
            for name, field in fields.items():
                self._nested(f"{key}.{name}".lstrip("."), field)

    def _nested(self, key, field):
        section = section_of(field)
        if section is Choice:
            self.implementations(key, seam_of(field))
        elif section and section is not Source and not issubclass(section, ActorSpec):
            key += {dict: ".NAME", tuple: "[]"}.get(typing.get_origin(field.annotation), "")
            if self._titles.setdefault(section, key) == key:
                self.table(f"`{key}`", key, summary(section), section.model_fields)

    def implementations(self, key, seam):
        if self._titles.setdefault(seam, key) != key:
            return
        for name in seam.built_in:
            try:
                chosen = seam.find(name)
            except ValueError as error:
                print(f"left out {key}: {name}: {error}", file=sys.stderr)
                continue
            self.table(f"`{key}`: `{name}`", key, summary(chosen), chosen.Settings.model_fields)


def reference():
    page = Reference()
    page.blocks += ["## Reference", "`KEY[]` is an entry of a list, and `NAME` a name of yours."]
    page.table("The top level", "", summary(Scenario), Scenario.model_fields)
    page.table("Every actor", "", summary(ActorSpec), ActorSpec.model_fields)
    own = {k: f for k, f in VppSpec.model_fields.items() if k not in ActorSpec.model_fields}
    page.table("`vpps.NAME`", "vpps.NAME", summary(VppSpec), own)
    for role, key in ROLES.items():
        page.implementations(key, base_class(role))
    shared = {k: f for k, f in units.Unit.model_fields.items() if k not in DERIVED_UNIT_KEYS}
    page.table("Every unit", "units.NAME", "Under `units` or `vpps.NAME.units`.", shared)
    for kind in units.BUILT_IN:
        chosen = unit_class(kind)
        fields = {k: f for k, f in chosen.model_fields.items() if k not in units.Unit.model_fields}
        page.table(f"`kind: {kind}`", "units.NAME", summary(chosen), fields)
    return "\n\n".join(filter(None, page.blocks)) + "\n"


def current_page():
    guide = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    return f"{guide}{MARK}\n\n{reference()}"


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8", newline="\n")
