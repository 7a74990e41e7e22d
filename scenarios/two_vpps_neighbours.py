"""The second VPP of the example two_vpps: a few rules in place of an optimisation."""

from vppcosim.messages import Forecast, ReliefRequest, Setpoint
from vppcosim.units.storage import Battery
from vppcosim.vpp import Vpp

CHEAP_EUR_MWH, DEAR_EUR_MWH = 10, 45


class Neighbours(Vpp):
    """Charges its batteries when power is cheap, empties them when it is dear, and gives relief."""

    stateless = True

    def plan(self, forecast: Forecast) -> dict[str, Setpoint]:
        price = forecast.profiles["price"][0]
        direction = (price > DEAR_EUR_MWH) - (price < CHEAP_EUR_MWH)
        return {b.name: self.within_reach(b, direction * b.p_max_mw) for b in self.batteries()}

    def replan(self, request: ReliefRequest) -> dict[str, Setpoint]:
        """Moves one battery after the other until each constraint is met, or none can move."""
        setpoints = dict(self.setpoints)
        for constraint in request.constraints:
            effects = {b.name: constraint.a_p.get(b.bus, 0.0) for b in self.batteries()}
            for battery in self.batteries():
                change = sum(
                    effect * (setpoints[name].p_mw - self.setpoints[name].p_mw)
                    for name, effect in effects.items()
                )
                lacking = 0.0
                if constraint.max_change is not None and change > constraint.max_change:
                    lacking = constraint.max_change - change
                if constraint.min_change is not None and change < constraint.min_change:
                    lacking = constraint.min_change - change
                if lacking and abs(effects[battery.name]) > 1e-3:
                    wanted_mw = setpoints[battery.name].p_mw + lacking / effects[battery.name]
                    setpoints[battery.name] = self.within_reach(battery, wanted_mw)
        return setpoints

    def batteries(self) -> list[Battery]:
        step = self.forecast.gate.first_step
        return [u for u in self.units if isinstance(u, Battery) and u.in_service(step)]

    def within_reach(self, battery: Battery, wanted_mw: float) -> Setpoint:
        p_mw, _ = battery.exchange(self.states[battery.name], wanted_mw)
        return Setpoint(p_mw=p_mw)
