"""Planning like units as one. A linear model scales with its unit, so nothing is lost."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass

from vppcosim.units import HeatUnit, State, Unit
from vppcosim.vpp.plan import Levels

_PLACE = {"name", "owner", "bus", "kind", "heat_network"}


@dataclass(frozen=True)
class _Group:
    shape: Hashable
    members: list[Unit]

    @property
    def size(self) -> float:
        return sum(_size(unit) for unit in self.members)


class Pooling:
    """Units that differ only in size and filling become one, and so do proportional heat networks.

    Units named in `apart` stay as they are.
    """

    def __init__(
        self, units: Sequence[Unit], states: Mapping[str, State], apart: Collection[str] = ()
    ) -> None:
        networks: dict[str | None, dict[Hashable, list[Unit]]] = defaultdict(dict)
        for unit in units:
            shape = unit.name if unit.name in apart else _shape(unit, states[unit.name])
            network = unit.heat_network if isinstance(unit, HeatUnit) else None
            networks[network].setdefault(shape, []).append(unit)
        alike: dict[Hashable, dict[Hashable, list[Unit]]] = {}
        for network, shapes in networks.items():
            groups = [_Group(*item) for item in shapes.items()]
            total = sum(group.size for group in groups) or 1.0
            mix = frozenset((group.shape, _rounded(group.size / total)) for group in groups)
            merged = alike.setdefault((network is None, mix), {})
            for group in groups:
                merged.setdefault(group.shape, []).extend(group.members)
        self._members = {m[0].name: m for shapes in alike.values() for m in shapes.values()}
        self.units = [_as_one(members) for members in self._members.values()]

    def states(self, states: Mapping[str, State]) -> dict[str, State]:
        return {
            name: {key: sum(states[unit.name][key] for unit in members) for key in states[name]}
            for name, members in self._members.items()
        }

    def shared_out(self, levels: Levels) -> Levels:
        """Each unit's share of the levels of the unit that stands for it."""
        shared = {}
        for name, by_key in levels.items():
            members = self._members[name]
            total = sum(map(_size, members))
            for unit in members:
                share = _size(unit) / total if total else 1 / len(members)
                shared[unit.name] = {key: share * values for key, values in by_key.items()}
        return shared


def _sized_by(unit: Unit) -> tuple[str, ...] | None:
    return vars(type(unit)).get("sized_by")


def _size(unit: Unit) -> float:
    fields = _sized_by(unit)
    return float(getattr(unit, fields[0])) if fields else 0.0


def _shape(unit: Unit, state: State) -> Hashable:
    """Equal for two units exactly if one is a scaled copy of the other."""
    fields, size = _sized_by(unit), _size(unit)
    if fields is None or (fields and not size):
        return unit.name
    sizes = [*(getattr(unit, field) for field in fields), *state.values()]
    ratios = tuple(None if value is None else _rounded(value / (size or 1.0)) for value in sizes)
    ignored = {*_PLACE, *fields}
    if getattr(unit, "s_max_mva", None) is None:
        ignored.add("q_per_p")  # it limits active power only through a rating
    return type(unit), ratios, unit.model_dump_json(exclude=ignored)


def _rounded(ratio: float) -> str:
    return f"{ratio:.9e}"


def _as_one(members: list[Unit]) -> Unit:
    first = members[0]
    if len(members) == 1:
        return first
    fields = [field for field in _sized_by(first) or () if getattr(first, field) is not None]
    return first.model_copy(update={f: sum(getattr(unit, f) for unit in members) for f in fields})
