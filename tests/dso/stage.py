"""A DSO with simple VPPs around it, without mosaik."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import linprog

from grid.cases import CLOCK, NINE_O_CLOCK, cigre, results, runpp
from vppcosim.actor import Setup
from vppcosim.dso import Dso
from vppcosim.grid.injections import Injections
from vppcosim.grid.spec import GridUnit
from vppcosim.messages import (
    THIRD_PARTY,
    Acceptance,
    Forecast,
    Gate,
    MeterReadings,
    Reading,
    Schedule,
    Setpoint,
)
from vppcosim.plugins import Choice


@dataclass
class Device:
    """A unit that plans `p_mw` and on request moves up to `down`, `up` and `mvar` from there."""

    name: str
    owner: str
    bus: int
    p_mw: float
    down: float = 0.0
    up: float = 0.0
    mvar: float = 0.0
    follows: bool = False
    now: complex = field(init=False, default=0j)

    @property
    def unit(self):
        follows = self.follows or self.owner == THIRD_PARTY
        return GridUnit(
            name=self.name,
            owner=self.owner,
            kind="test",
            bus=self.bus,
            renewable=follows and self.p_mw > 0,
            scale_mw=self.p_mw if follows else None,
            profile="weather" if follows else None,
        )


def nine_o_clock(down=0.6, owners=("vpp",) * 4, **changed):
    """The paper's injections. Each of the VPP's four buses on feeder 1 can give `down` MW."""
    devices = []
    for bus, p_mw in NINE_O_CLOCK.items():
        owner = dict(zip((4, 5, 8, 10, 14), (*owners, owners[0]), strict=True)).get(
            bus, THIRD_PARTY
        )
        room = down if bus in (4, 5, 8, 10) else 0.0
        devices.append(Device(f"bus{bus}", owner, bus, changed.get(f"bus{bus}", p_mw), down=room))
    return devices


class Stage:
    def __init__(self, devices, spec=None, use="relief", **settings):
        self.devices = devices
        self.spec = spec or cigre()
        self.vpps = tuple(sorted({d.owner for d in devices} - {THIRD_PARTY}))
        self.dso = Dso.create(Choice(use=use, **settings))
        units = tuple(device.unit for device in devices)
        self.dso.start(
            Setup(
                role="dso",
                name="dso",
                clock=CLOCK,
                vpps=self.vpps,
                grid=self.spec,
                grid_units=units,
            )
        )

    def validate(self, step=0, weather=1.0):
        """Plays one step out. Leaves each round's requests in `rounds`."""
        gate = Gate(market="intraday", first_step=step, steps=1, horizon=2, known_steps=step - 1)
        self.dso.expect(Forecast(gate=gate, profiles={"weather": (weather, 0.5)}))
        for device in self.devices:
            device.now = complex(device.p_mw * (weather if device.unit.profile else 1))
        self.rounds = []
        while not isinstance(answer := self.dso.validate(self.schedules(step)), Acceptance):
            self.rounds.append(answer)
            for request in answer:
                self.reschedule(request)
        self.acceptance = answer
        return answer

    def schedules(self, step):
        return [
            Schedule(
                vpp=vpp,
                step=step,
                setpoints={
                    d.name: Setpoint(p_mw=d.now.real, q_mvar=d.now.imag)
                    for d in self.devices
                    if d.owner == vpp
                },
            )
            for vpp in self.vpps
        ]

    def reschedule(self, request):
        """Moves as little from the plan as meets the constraints, or as comes closest."""
        mine = [d for d in self.devices if d.owner == request.vpp and (d.down or d.up or d.mvar)]
        if not mine:
            return
        moves = [(d, way, room) for d in mine for way, room in _moves(d)]
        rows, bounds = [], []
        for limit in request.constraints:
            sign, bound = (
                (1, limit.max_change) if limit.min_change is None else (-1, limit.min_change)
            )

            def effect(device, change, limit=limit):
                return limit.a_p[device.bus] * change.real + limit.a_q[device.bus] * change.imag

            rows.append([sign * effect(d, way) for d, way, _ in moves])
            bounds.append(sign * (bound + sum(effect(d, d.now - d.p_mw) for d in mine)))
        solution = linprog(
            [1.0] * len(moves) + [1e5] * len(rows),
            A_ub=np.hstack([rows, -np.eye(len(rows))]),
            b_ub=bounds,
            bounds=[(0, room) for *_, room in moves] + [(0, None)] * len(rows),
        ).x
        for device in mine:
            device.now = complex(device.p_mw)
        for (device, way, _), size in zip(moves, solution, strict=False):
            device.now += way * size

    def power(self, device):
        cap = self.acceptance.caps.get(device.name)
        return complex(cap.clip(device.now.real), device.now.imag) if cap else device.now

    def curtailed_mw(self):
        cuts = {d.name: abs(d.now - self.power(d)) for d in self.devices}
        return {name: mw for name, mw in cuts.items() if mw}

    def accepted(self):
        """Voltages, flows and loadings of what was accepted, by plain pandapower."""
        injections = Injections(self.spec, [device.unit for device in self.devices])
        power = injections.by_bus(np.array([self.power(d) for d in self.devices], complex))
        outages = self.spec.outages_at(self.acceptance.step)
        injection = injections.background({}) + power
        return results(self.spec, runpp(self.spec, injection, self.acceptance.switching, outages))

    def readings(self, **p_mw):
        """Meters that show what was accepted, but for the units named."""
        units = {
            d.name: Reading(
                p_mw=p_mw.get(d.name, self.power(d).real),
                q_mvar=d.now.imag,
                ordered_mw=abs(d.now - self.power(d)),
            )
            for d in self.devices
        }
        return MeterReadings(step=self.acceptance.step, units=units)


def _moves(device):
    return (-1, device.down), (1, device.up), (1j, device.mvar), (-1j, device.mvar)
