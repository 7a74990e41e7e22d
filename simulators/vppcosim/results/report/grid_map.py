"""The grid, coloured by loading. The page's script repaints the same traces for each step."""

from collections import defaultdict
from typing import Any

import numpy as np

from vppcosim.clock import Array
from vppcosim.results.layout import STAGES
from vppcosim.results.report.days import PROPOSED, Day, Run, highest
from vppcosim.results.report.network import Network
from vppcosim.results.report.style import INK, Spec, plain
from vppcosim.results.wording import listed

_BOUNDS_PERCENT = (25, 50, 75, 90, 100.0001)
_CLASSES = (
    ("up to 25 %", "#a9c7dd", 2, "solid"),
    ("25 to 50 %", "#56a0d3", 2.8, "solid"),
    ("50 to 75 %", "#16609b", 3.6, "solid"),
    ("75 to 90 %", "#d9b800", 4.4, "solid"),
    ("90 to 100 %", "#ef8a17", 5.2, "solid"),
    ("overloaded", "#b5121b", 7, "solid"),
    ("open or out", "#8a939c", 1.2, "dash"),
    ("no result", "#cc79a7", 1.5, "dot"),
)
_OPEN, _NO_RESULT = len(_CLASSES) - 2, len(_CLASSES) - 1
_MOST_NUMBERED_BUSES = 60


class GridMap:
    def __init__(self, run: Run, network: Network) -> None:
        self._run, self._network = run, network
        self._paths, middles = [], []
        for limit in run.branches:
            first, *others = (network.places[b] for b in network.ends(limit.element, limit.index))
            self._paths.append(
                [point for other in others for point in (first, other, (None, None))]
            )
            middles.append(np.mean([first, others[0]], axis=0))
        self._middles = np.reshape(middles, (-1, 2))
        self._points = np.array([network.places[bus] for bus in run.buses])
        self._branch_names = [plain(network.describe(b.element, b.index)) for b in run.branches]
        units = defaultdict(list)
        for unit in run.facts.units:
            units[unit.bus].append(unit.name)
        self._hosts = [bus in units for bus in run.buses]
        self._bus_names = [
            plain(network.describe("bus", bus) + (f": {listed(units[bus], 4)}" if hosts else ""))
            for bus, hosts in zip(run.buses, self._hosts, strict=True)
        ]

    def figure(self, day: Day, at: int, stage: int) -> Spec:
        classes, outside = self._classes(day)[at, stage], self._outside(day)[at, stage]
        traces = []
        for number, (name, colour, width, dash) in enumerate(_CLASSES):
            path = [p for place in np.flatnonzero(classes == number) for p in self._paths[place]]
            style = {"color": colour, "width": width, "dash": dash}
            listed_always = number != _NO_RESULT  # an empty trace has no entry in the legend
            path = path or [(None, None)] * listed_always
            traces.append(_trace(name, path, mode="lines", line=style, hoverinfo="skip"))
        small = len(self._points) <= _MOST_NUMBERED_BUSES
        ring = {"symbol": "circle-open", "size": 17, "color": "#b5121b", "line": {"width": 2.5}}
        traces += [
            _trace(
                "branches", self._middles, marker={"opacity": 0}, showlegend=False,
                hovertext=self._branch_names, customdata=day.loading[at, stage],
                hovertemplate="%{hovertext}<br>%{customdata:.1f} % of its limit<extra></extra>",
            ),
            _trace(
                "buses", self._points, showlegend=False,
                mode="markers+text" if small else "markers",
                text=[f" {bus}" for bus in self._run.buses], textposition="top right",
                marker={
                    "color": INK,
                    "size": [(9 if hosts else 5) * (1 if small else 0.55) for hosts in self._hosts],
                    "opacity": 1, "line": {"width": 0},
                },
                hovertext=self._bus_names, customdata=day.vm_pu[at, stage],
                hovertemplate="%{hovertext}<br>%{customdata:.3f} pu<extra></extra>",
            ),
            _trace("voltage out of band", self._points[outside], marker=ring, hoverinfo="skip"),
            _trace(
                "feed-in", [self._network.places[bus] for bus in self._network.sources],
                marker={"symbol": "square-open", "size": 15, "color": INK}, hoverinfo="skip",
            ),
        ]  # fmt: skip
        couplings = [
            point
            for pair in self._network.couplings
            for point in (*(self._network.places[bus] for bus in pair), (None, None))
        ]
        style = {"color": INK, "width": 1}
        traces.append(
            _trace("", couplings, mode="lines", line=style, hoverinfo="skip", showlegend=False)
        )
        to_scale = {"scaleanchor": "x"} if self._network.is_geographic and not small else {}
        layout = {
            "height": 480 if small else 680,
            "xaxis": {"visible": False},
            "yaxis": {"visible": False} | to_scale,
            "legend": {"orientation": "v", "x": 1, "y": 1, "yanchor": "top"},
            "margin": {"l": 10, "r": 170, "t": 30, "b": 10},
            "hovermode": "closest",
            "uirevision": "kept",
        }
        return {"data": traces, "layout": layout}

    def geometry(self, day: Day) -> dict[str, Any]:
        """What the script needs once, beside `frames` for each day."""
        figure = self.figure(day, 0, PROPOSED)
        return {"figure": figure, "paths": self._paths, "classes": len(_CLASSES), "stages": STAGES}

    def frames(self, day: Day) -> dict[str, Any]:
        """Arrays by step, stage and element."""
        peaks = np.nan_to_num(highest(day.loading[:, PROPOSED], axis=1))
        return {
            "times": day.times,
            "start": int(np.argmax(peaks + 1e4 * day.violated[:, PROPOSED])),
            "converged": day.converged.tolist(),
            "classes": _as_text(self._classes(day)),
            "outside": _as_text(self._outside(day)),
            "loading": _as_text(np.round(day.loading * 10)),
            "vm": _as_text(np.round(day.vm_pu * 1000)),
        }

    def _classes(self, day: Day) -> Any:
        classes = np.digitize(day.loading, _BOUNDS_PERCENT, right=True)
        classes[np.isnan(day.loading)] = _NO_RESULT
        classes[self._open(day)] = _OPEN
        return classes

    def _open(self, day: Day) -> Any:
        places = {(b.element, b.index): at for at, b in enumerate(self._run.branches)}
        operated = day.frame("switches", "switch closed").groupby("switch")["closed"]
        states = {switch: closed.to_numpy(bool) for switch, closed in operated}
        opened = day.branch_values("in_service") == 0
        for switch, row in self._network.switches.items():
            if (place := places.get(self._network.branch_of(switch))) is not None:  # type: ignore[arg-type]
                closed = np.full(opened.shape[:2], bool(row["closed"]))
                if switch in states:
                    closed[:, PROPOSED + 1 :] = states[switch][:, None]
                opened[:, :, place] |= ~closed
        return opened

    def _outside(self, day: Day) -> Any:
        floors, ceilings = self._run.voltage_band
        return (day.vm_pu < floors - 1e-7) | (day.vm_pu > ceilings + 1e-7)


def _trace(name: str, points: Any, mode: str = "markers", **more: Any) -> Spec:
    x, y = [point[0] for point in points], [point[1] for point in points]
    return {"type": "scatter", "name": name, "mode": mode, "x": x, "y": y} | more


def _as_text(values: Array) -> str:
    """Whole numbers as one character each: 40 more than the number, or a space for none."""
    codes = np.where(np.isnan(values), 32, np.clip(np.nan_to_num(values), 0, 50_000) + 40.0)
    return codes.astype("<u2").tobytes().decode("utf-16-le")
