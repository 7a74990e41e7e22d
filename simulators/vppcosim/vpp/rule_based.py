"""A VPP without optimisation, as a baseline."""

from vppcosim.messages import Forecast, Setpoint
from vppcosim.units.storage import Battery
from vppcosim.vpp.base import Vpp
from vppcosim.vpp.uncontrolled import completed


class RuleBasedVpp(Vpp):
    """CHP follows heat demand, vehicles charge at once, and stores cover the forecast error.

    It sells its point forecast and ignores relief requests.
    """

    stateless = True

    def plan(self, forecast: Forecast) -> dict[str, Setpoint]:
        now = self.now
        setpoints = completed(self.units, self.states, {}, now)
        power_mw = sum(setpoint.p_mw for setpoint in setpoints.values())
        lacking_mw = self.positions_mw.get(now.step, 0.0) - power_mw
        stores = [u for u in self.units if isinstance(u, Battery) and u.in_service(now.step)]
        reach = [store.exchange(self.states[store.name], lacking_mw)[0] for store in stores]
        share = min(lacking_mw / sum(reach), 1.0) if sum(reach) else 0.0
        for store, most_mw in zip(stores, reach, strict=True):
            p_mw = share * most_mw
            setpoints[store.name] = Setpoint(p_mw=p_mw, q_mvar=store.q_per_p * p_mw)
        return setpoints
