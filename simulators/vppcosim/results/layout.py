"""The names in a run folder, and the columns of its tables."""

from datetime import date
from pathlib import Path

from vppcosim.results.facts import Facts

FORMAT = 1

INFO, FACTS, KPIS = "run.json", "facts.json", "kpis.json"
SCENARIO, NETWORK = "scenario.yaml", "network.json"
REPORT, CHECKPOINT = "report.html", "checkpoint.json"
DAY_FILES = "[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9].parquet"

STAGES = ("proposed", "accepted", "delivered")
CAUSES = ("dso_order", "relief", "owner")
MARKET = "market"  # the counterpart of every trade in the ledger
SUPPLIERS, OPERATION = "suppliers", "operation"  # who gets operating costs, and their reason

type Columns = dict[str, type]


def _numbers(names: str) -> Columns:
    return dict.fromkeys(names.split(), float)


# Every table starts with `time`.
COLUMNS: dict[str, Columns] = {
    "units": {"unit": str, "owner": str, "kind": str, "bus": int}
    | _numbers("scheduled_p_mw p_mw q_mvar heat_mw energy_mwh available_mw curtailed_mw")
    | _numbers("ordered_mw cost_eur cap_min_mw cap_max_mw")
    | _numbers("proposed_p_mw proposed_q_mvar accepted_p_mw accepted_q_mvar"),
    "buses": {"stage": str, "bus": int} | _numbers("p_mw q_mvar vm_pu"),
    "branches": {"stage": str, "element": str, "index": int}
    | _numbers("p_from_mw loading_percent")
    | {"in_service": bool},
    "switches": {"switch": int, "closed": bool},
    "decisions": {"outcome": str, "rounds": int},
    "flows": {"stage": str, "converged": bool, "violations": int},
    "requests": {"round": int, "element": str, "index": int, "quantity": str}
    | _numbers("value limit")
    | {"bus": int}
    | _numbers("a_p a_q")
    | {"vpp": str, "steps_ahead": int}
    | _numbers("min_change max_change"),
    "relief": {"vpp": str, "unit": str, "bus": int} | _numbers("change_mw change_mvar"),
    "curtailment": {"unit": str, "owner": str, "cause": str, "mwh": float},
    "trades": {"market": str, "participant": str} | _numbers("mwh price_eur_mwh"),
    "prices": {"market": str} | _numbers("price_eur_mwh volume_mwh"),
    "ledger": {"payer": str, "payee": str, "reason": str} | _numbers("eur mwh"),
    "series": {"series": str} | _numbers("actual dso_forecast"),
    "messages": {"seq": int, "sender": str, "receiver": str, "kind": str, "payload": str},
    "solves": {"actor": str, "problem": str, "status": str} | _numbers("seconds gap"),
}
TABLES = tuple(COLUMNS)


def state_columns(facts: Facts) -> dict[str, str]:
    """The column of `units` for each key of the units' states, other than `energy_mwh`."""
    keys = {key for unit in facts.units for key in unit.initial_state} - {"energy_mwh"}
    taken = {"time", *COLUMNS["units"]}
    return {key: f"state_{key}" if key in taken else key for key in sorted(keys)}


def columns_of(table: str, facts: Facts) -> Columns:
    further = state_columns(facts).values() if table == "units" else ()
    return COLUMNS[table] | dict.fromkeys(further, float)


def day_file(folder: Path, table: str, day: date) -> Path:
    return folder / table / f"{day.isoformat()}.parquet"
