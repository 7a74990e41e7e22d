"""Sorts the net's own loads, static generators and storage into units and background."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

from vppcosim.grid.lookup import Finder
from vppcosim.grid.settings import Adoption, InjectionTable, NetworkSettings
from vppcosim.grid.simbench_series import SimbenchSeries
from vppcosim.grid.spec import Background
from vppcosim.messages import THIRD_PARTY
from vppcosim.series.data import SeriesKind

type Row = dict[str, Any]
type Key = tuple[str, int]

TABLES: tuple[InjectionTable, ...] = ("load", "sgen", "storage")
ASSUMED_EFFICIENCY = 0.9
ASSUMED_INITIAL_FRACTION = 0.5

_MARKS = {
    "wind": re.compile(r"wind|(?<![a-z])(wp|wt|wka|wea)(?![a-z])"),
    "pv": re.compile(r"solar|photovolt|lv_res|(?<![a-z])pv(?![a-z])"),
}
_SERIES_KINDS: dict[str, SeriesKind] = {"wind": "wind", "pv": "solar", "load": "load"}


class Elements:
    """`units` and `background` together inject what the net's own elements would."""

    def __init__(
        self,
        finder: Finder,
        settings: NetworkSettings,
        adoptions: Mapping[str, Adoption],
        supplied: Collection[int],
        simbench: SimbenchSeries | None,
    ) -> None:
        self.units: list[Row] = []
        self._finder = finder
        self._settings = settings
        self._simbench = simbench
        self._power: dict[tuple[int, str | None], complex] = defaultdict(complex)
        self._chosen_profiles = {
            (override.element, index): override.profile
            for override in settings.profiles.overrides
            for index in finder.indices(
                "network.profiles.overrides", override.element, override.which
            )
        }
        active: dict[Key, Row] = {
            (table, int(index)): row
            for table in TABLES
            for index, row in finder.net[table].sort_index().to_dict("index").items()
            if row["in_service"] and row["bus"] in supplied
        }
        owners = self._owners(adoptions, active)
        for key, row in active.items():
            self._add(key, row, owners.get(key))

    @property
    def background(self) -> tuple[Background, ...]:
        return tuple(
            Background(bus=bus, p_mw=power.real, q_mvar=power.imag, profile=profile)
            for (bus, profile), power in self._power.items()
            if power
        )

    def _owners(self, adoptions: Mapping[str, Adoption], active: dict[Key, Row]) -> dict[Key, str]:
        owners: dict[Key, str] = {}
        for vpp, adoption in adoptions.items():
            place = f"vpps.{vpp}.adopt"
            keys = self._adopted(place, adoption, active)
            for table, index in keys:
                if (other := owners.setdefault((table, index), vpp)) != vpp:
                    self._finder.report(place, f"{other} adopts {table} {index} too; choose one")
                    break
        return owners

    def _adopted(self, place: str, adoption: Adoption, active: dict[Key, Row]) -> list[Key]:
        buses = set(self._finder.indices(f"{place}.buses", "bus", adoption.buses))
        everything = bool(buses) and not any(getattr(adoption, table) for table in TABLES)
        keys: list[Key] = []
        for table in TABLES:
            selection = "all" if everything else getattr(adoption, table)
            if selection == "all":
                keys += [
                    key
                    for key, row in active.items()
                    if key[0] == table and (not buses or row["bus"] in buses)
                    if self._can_be_unit(table, row)
                ]
                continue
            for index in self._finder.indices(f"{place}.{table}", table, selection):
                if (table, index) in active and self._can_be_unit(table, active[table, index]):
                    keys.append((table, index))
                else:
                    self._finder.report(
                        f"{place}.{table}",
                        f"{table} {index} is out of service, is not supplied, or has no positive "
                        "p_mw times scaling; leave it out",
                    )
        if not keys and adoption != Adoption() and not self._finder.problems:
            self._finder.report(place, "no element in service and with power matches; drop it")
        return keys

    def _factor(self, table: str, row: Row) -> float:
        scale = self._settings.scale
        factor = {"load": scale.loads, "sgen": scale.generators, "storage": scale.storage}[table]
        return factor * _number(row, "scaling", 1.0)

    def _can_be_unit(self, table: str, row: Row) -> bool:
        if table == "storage":
            return self._settings.scale.storage > 0
        return self._factor(table, row) * _number(row, "p_mw", 0.0) > 0

    def _add(self, key: Key, row: Row, owner: str | None) -> None:
        table, index = key
        bus = int(row["bus"])
        unit = {"name": f"{table}_{index}", "owner": owner or THIRD_PARTY, "bus": bus}
        if table == "storage" and owner:
            self.units.append(unit | self._battery(index, row))
            return
        kind = _generator_kind(row) if table == "sgen" else table
        power = complex(row["p_mw"], _number(row, "q_mvar", 0.0)) * self._factor(table, row)
        profile = self._profile(key, row, kind, "_pload")
        if owner or (table == "sgen" and power.real > 0):
            rating = {"p_max_mw": power.real, "q_per_p": power.imag / power.real}
            self.units.append(unit | {"kind": kind, "profile": profile} | rating)
        else:
            injected = power if table == "sgen" else -power
            self._power[bus, profile] += injected.real
            self._power[bus, self._profile(key, row, kind, "_qload")] += 1j * injected.imag

    def _profile(self, key: Key, row: Row, kind: str, load_suffix: str) -> str | None:
        if key in self._chosen_profiles:
            return self._chosen_profiles[key]
        table, profiles = key[0], self._settings.profiles
        chosen: str | None = getattr(profiles, kind, None) or getattr(profiles, table)
        if chosen or self._simbench is None or not isinstance(row.get("profile"), str):
            return chosen
        suffix = load_suffix if table == "load" else ""
        series_kind = "other" if suffix == "_qload" else _SERIES_KINDS.get(kind, "other")
        return self._simbench.name(table, row["profile"] + suffix, series_kind)

    def _battery(self, index: int, row: Row) -> Row:
        ratings = [abs(_number(row, column, 0.0)) for column in ("min_p_mw", "max_p_mw")]
        power = max(ratings) or _number(row, "sn_mva", 0.0) or abs(row["p_mw"])
        floor, top = _number(row, "min_e_mwh", 0.0), _number(row, "max_e_mwh", 0.0)
        if power <= 0 or top <= floor:
            self._finder.report(
                f"storage {index}",
                "a battery needs max_e_mwh above min_e_mwh, and a power in max_p_mw, sn_mva or "
                "p_mw; add them to the net, or do not adopt it",
            )
            return {}
        efficiency = _number(row, "efficiency_percent", 0.0) or ASSUMED_EFFICIENCY
        stored = _number(row, "soc_percent", math.nan) / 100 * top
        fraction = (stored - floor) / (top - floor)
        scale = self._settings.scale.storage
        return {
            "kind": "battery",
            "p_max_mw": power * scale,
            "energy_max_mwh": (top - floor) * scale,
            # SimBench writes a fraction into this column.
            "efficiency": efficiency if efficiency <= 1 else efficiency / 100,
            "initial_fraction": (
                ASSUMED_INITIAL_FRACTION if math.isnan(fraction) else min(max(fraction, 0.0), 1.0)
            ),
        }


def _generator_kind(row: Row) -> str:
    for column in ("type", "name"):
        for kind, mark in _MARKS.items():
            if mark.search(str(row.get(column)).lower()):
                return kind
    return "generator"


def _number(row: Row, column: str, default: float) -> float:
    try:
        value = float(row[column])
    except (KeyError, TypeError, ValueError):
        return default
    return value if math.isfinite(value) else default
