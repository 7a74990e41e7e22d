"""A VPP that imports nothing of vppcosim: it speaks mosaik's API and the message schema.

It owns wind parks, sells their forecast, and spills what a relief request asks for.
"""

import mosaik_api_v3

STEP_HOURS = 0.25
META = {
    "api_version": "3.0",
    "type": "event-based",
    "schema_version": 1,
    "models": {
        "Actor": {
            "public": True,
            "params": ["setup", "settings", "state"],
            "attrs": ["inbox", "outbox"],
        }
    },
}


class WindTrader(mosaik_api_v3.Simulator):
    def __init__(self) -> None:
        super().__init__(META)

    def create(self, num: int, model: str, setup: dict, settings: dict, state: dict) -> list:
        self.name, self.parks = setup["name"], setup["units"]
        self.sold_mw = state or {}  # by step, as text: keys in JSON are text
        return [{"eid": "vpp", "type": model}]

    def step(self, time: int, inputs: dict, max_advance: int) -> None:
        (inbox,) = inputs["vpp"]["inbox"].values()
        answers = (getattr(self, "on_" + message["kind"])(message) for message in inbox)
        self.outbox = [answer for answer in answers if answer]

    def get_data(self, outputs: dict) -> dict:
        return {"vpp": {"outbox": self.outbox}}

    def on_Forecast(self, forecast: dict) -> dict:
        self.gate = forecast["gate"]
        output = {
            park["name"]: [park["p_max_mw"] * pu for pu in forecast["profiles"][park["profile"]]]
            for park in self.parks
        }
        if self.gate["market"] != "intraday":
            return self.bid([sum(step) for step in zip(*output.values(), strict=True)])
        self.setpoints = {name: {"p_mw": power[0]} for name, power in output.items()}
        return self.with_setpoints("Schedule")

    def on_ReliefRequest(self, request: dict) -> dict:
        before = {name: setpoint["p_mw"] for name, setpoint in self.setpoints.items()}
        for limit in request["constraints"]:
            if limit["step"] != request["step"] or limit["max_change"] is None:
                continue
            effect = {park["name"]: limit["a_p"].get(str(park["bus"]), 0) for park in self.parks}
            for name in (name for name in effect if effect[name] > 1e-3):
                change = sum(effect[n] * (self.setpoints[n]["p_mw"] - before[n]) for n in effect)
                if change > limit["max_change"]:
                    p_mw = (
                        self.setpoints[name]["p_mw"] - (change - limit["max_change"]) / effect[name]
                    )
                    self.setpoints[name] = {"p_mw": max(p_mw, 0), "spill": True}
        return self.with_setpoints("Schedule")

    def on_Acceptance(self, acceptance: dict) -> dict:
        total_mw = 0
        for name, setpoint in self.setpoints.items():
            cap = acceptance["caps"].get(name, {}).get("p_max_mw")
            total_mw += setpoint["p_mw"] if cap is None else min(setpoint["p_mw"], cap)
        return self.bid([total_mw])

    def on_MarketResult(self, result: dict) -> dict | None:
        for trade in result["trades"]:
            step = str(trade["step"])
            self.sold_mw[step] = self.sold_mw.get(step, 0) + trade["mwh"] / STEP_HOURS
        return self.with_setpoints("Dispatch") if result["gate"]["market"] == "intraday" else None

    def on_MeterReadings(self, readings: dict) -> None:
        self.sold_mw.pop(str(readings["step"]), None)

    def on_SaveState(self, request: dict) -> dict:
        step = request["step"]
        return {"kind": "SavedState", "step": step, "resumable": True, "state": self.sold_mw}

    def with_setpoints(self, kind: str) -> dict:
        step = self.gate["first_step"]
        return {"kind": kind, "vpp": self.name, "step": step, "setpoints": self.setpoints}

    def bid(self, power_mw: list) -> dict:
        """For each product, whatever of the expected power is not yet sold."""
        gate, orders = self.gate, []
        for offset in range(0, gate["steps"], gate["product_steps"]):
            step, product = gate["first_step"] + offset, power_mw[offset:][: gate["product_steps"]]
            mw = sum(product) / len(product) - self.sold_mw.get(str(step), 0)
            orders.append({"step": step, "mw": mw})
        return {"kind": "Bid", "participant": self.name, "gate": gate, "orders": orders}


if __name__ == "__main__":
    mosaik_api_v3.start_simulation(WindTrader(), configure_logging=False)
