from farm_mishaps import suffer

from vppcosim.vpp import Vpp


class Farm(Vpp):
    stateless = True

    def plan(self, forecast):
        if forecast.gate.first_step == 0:
            print("a line that must not confuse the sweep")
        suffer(f"{self.units[0].p_max_mw:g}-{self.setup.seed}-{forecast.gate.first_step}")
        return {}
