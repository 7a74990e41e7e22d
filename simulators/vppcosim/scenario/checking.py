"""Everything short of running a scenario."""

from typing import Any

from pydantic import ValidationError

from vppcosim.errors import InputError
from vppcosim.scenario.actors import base_class
from vppcosim.scenario.document import Document, Keys
from vppcosim.scenario.loading import ScenarioError, Source, load_scenario
from vppcosim.scenario.preparation import actor_key, collecting, prepare
from vppcosim.scenario.prepared import Prepared
from vppcosim.scenario.schema import Scenario


def check_scenario(source: Source, **options: Any) -> Prepared:
    """Loads all inputs and starts every Python actor. Raises InputError with all that is wrong."""
    try:
        scenario = load_scenario(source, **options)
    except ScenarioError as refusal:
        raise InputError(*refusal.problems, *_further_problems(refusal)) from None
    prepared = prepare(scenario)
    problems: list[str] = []
    for name, spec in prepared.specs.items():
        if spec.use:
            with collecting(problems, actor_key(name)):
                setup = prepared.setups[name]
                base_class(setup.role).find(spec.use)(**spec.options).start(setup)
    if problems:
        raise InputError(*map(scenario._written.locate, problems))
    return prepared


def _further_problems(refusal: ScenarioError) -> tuple[str, ...]:
    """What is wrong with the inputs of the sections that are themselves sound."""
    data = refusal.document.data
    for keys in refusal.faulty:
        _set_aside(data, keys)
    try:
        scenario = Scenario.model_validate(data)
    except ValidationError:
        return ()
    scenario._written = Document(None, refusal.document.places)
    try:
        prepare(scenario)
    except InputError as error:
        # A section that is set aside leaves others without what they refer to.
        unsure = {
            "series": ("needs the series",),
            "market": ("needs the series",),
            "network": ("has no network", "there is no unit"),
            "vpps": ("there is no unit",),
            "units": ("there is no unit",),
        }
        signs = [
            sign
            for keys in refusal.faulty
            if keys and not (keys[0] == "series" and keys[1:] and keys[1] in scenario.series)
            for sign in unsure.get(str(keys[0]), ())
        ]
        return tuple(p for p in error.problems if not any(sign in p for sign in signs))
    return ()


def _set_aside(data: dict[str, Any], keys: Keys) -> None:
    match keys:
        case ("timezone",):
            pass  # no series can be judged without it
        case ("series", str(name), *_) if "." not in name:
            data["series"][name] = {"constant": 0, "kind": "other"}
        case ("vpps", name, "units", unit, *_):
            data["vpps"].get(name, {}).get("units", {}).pop(unit, None)
        case ("vpps", name, key, *_) if isinstance(vpp := data["vpps"].get(name), dict):
            data["vpps"][name] = {k: vpp[k] for k in ("units", "adopt") if k in vpp and k != key}
        case ("series" | "vpps" | "units" as section, name, *_):
            data[section].pop(name, None)
        case (section, *_):
            data.pop(str(section), None)
