"""The kept-alive solver against scipy and enumeration."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from pydantic import ValidationError
from scipy.optimize import linprog

from vppcosim.errors import RunError
from vppcosim.optimisation.highs import LiveHighs
from vppcosim.optimisation.program import Program
from vppcosim.optimisation.settings import SolverSettings

ROWS, COLUMNS = range(4), range(6)
WAYS = {
    "simplex": {},
    "clarabel": {"interior_point": True},
    "highs interior": {"interior_point": True, "solver": SolverSettings(interior_point="highs")},
    "through pyomo": {"solver": SolverSettings(keep_alive=False)},
    "by name": {"solver": SolverSettings(name="appsi_highs")},
}


def general(**options):
    """min c x with A x <= b, sum x = 1 and 0 <= x <= top, where all of these are data."""
    model = pyo.ConcreteModel("general")
    model.x = pyo.Var(COLUMNS, domain=pyo.NonNegativeReals)
    model.a, model.b = pyo.Var(ROWS, COLUMNS), pyo.Var(ROWS)
    model.c, model.top = pyo.Var(COLUMNS), pyo.Var(COLUMNS)
    data = model.c, model.a, model.b, model.top
    model.rows = pyo.Constraint(
        ROWS, rule=lambda m, i: sum(m.a[i, j] * m.x[j] for j in COLUMNS) <= m.b[i]
    )
    model.total = pyo.Constraint(expr=sum(model.x.values()) == 1)
    model.tops = pyo.Constraint(COLUMNS, rule=lambda m, j: -2 * m.x[j] >= -2 * m.top[j])
    program = Program(model, sum(model.c[j] * model.x[j] for j in COLUMNS), data, **options)

    def load(seed):
        draws = np.random.default_rng(seed)
        a = draws.normal(size=(4, 6)) * (draws.random((4, 6)) < 0.7)
        c, b, top = draws.normal(size=6), a.mean(axis=1) + 0.1, draws.uniform(0.2, 0.6, 6)
        for component, values in zip(data, (c, a.ravel(), b, top), strict=True):
            program.set(component, values)
        return c, a, b, np.ones((1, 6)), [1], [(0, each) for each in top]

    return program, load


@pytest.mark.parametrize("way", WAYS)
def test_each_solve_with_new_data_equals_a_fresh_one(way, monkeypatch):
    if way == "clarabel":
        monkeypatch.setattr(LiveHighs, "solve", lambda *_: pytest.fail("HiGHS had to take over"))
    program, load = general(**WAYS[way])
    for seed in range(12):
        fresh, solution = linprog(*load(seed)), program.solve()
        assert solution.status == "optimal"
        assert solution.objective == pytest.approx(fresh.fun, abs=1e-6)
        assert solution[program.model.x] == pytest.approx(fresh.x, abs=1e-4)


@pytest.mark.parametrize("way", WAYS)
def test_an_extension_binds_only_while_it_lasts(way):
    program, load = general(**WAYS[way])
    for seed in range(4):
        c, *rest = load(seed)
        largest = int(linprog(c, *rest).x.argmax())
        block = pyo.Block(concrete=True)
        block.copy = pyo.Var()
        block.copies = pyo.Constraint(expr=block.copy == program.model.x[largest])
        block.cost = pyo.Expression(expr=5 * block.copy)
        with program.extended(block):
            dearer = linprog(c + 5 * np.eye(6)[largest], *rest)
            assert program.solve().objective == pytest.approx(dearer.fun, abs=1e-6)
        assert program.solve().objective == pytest.approx(linprog(c, *rest).fun, abs=1e-6)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("name", "value", "complaint"),
    [
        ("top", 0.1, "general problem has no solution: infeasible"),
        ("b", -99, "general problem has no solution: infeasible"),
        ("c", np.nan, r"c\[0\] is not a finite number"),
        ("top", np.inf, r"top\[0\] is not a finite number"),
    ],
)
def test_bad_data_give_no_stale_answer_and_leave_no_trace(way, name, value, complaint):
    program, load = general(**WAYS[way])
    load(0)
    program.solve()
    program.set(program.model.component(name), value)
    with pytest.raises(RunError, match=complaint):
        program.solve()
    assert linprog(*load(1)).fun == pytest.approx(program.solve().objective, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_a_store_never_runs_both_ways_and_the_gap_bounds_what_that_costs(seed):
    price, steps = np.random.default_rng(seed).uniform(-100, 20, 4), range(4)
    so_far = np.tril(np.ones((4, 4)))
    gains = np.hstack([0.8 * so_far, -so_far / 0.8])
    exact = min(
        linprog(
            np.concatenate([price, -price]),
            np.vstack([gains, -gains]),
            np.full(8, 0.3),
            bounds=[(0, way) for way in ways] + [(0, 1 - way) for way in ways],
        ).fun
        for ways in itertools.product((0, 1), repeat=4)
    )
    solutions = {}
    for directions in ("fix", "binaries"):
        model = pyo.ConcreteModel()
        into, out = model.into, model.out = [pyo.Var(steps, bounds=(0, 1)) for _ in range(2)]
        levels = itertools.accumulate(0.8 * into[t] - out[t] / 0.8 for t in steps)
        model.levels = pyo.ConstraintList(rule=[(-0.3, level, 0.3) for level in levels])
        cost = sum(price[t] * (into[t] - out[t]) for t in steps)
        pairs, solver = [(into[t], out[t]) for t in steps], SolverSettings(directions=directions)
        solution = solutions[directions] = Program(model, cost, (), pairs, solver).solve()
        assert np.minimum(solution[into], solution[out]).max() < 1e-6
    assert solutions["binaries"].objective == pytest.approx(exact)
    fixed = solutions["fix"]
    assert fixed.status == "feasible"
    assert -1e-9 <= fixed.objective - exact <= fixed.gap * abs(fixed.objective)


def test_a_time_limit_holds_for_each_solve_and_does_not_add_up():
    program, load = general(solver=SolverSettings(options={"time_limit": 30.0}))
    for seed in range(3):
        load(seed)
        program.solve()
    highs = program._solver._highs
    spent = highs.getRunTime()
    program.solve()
    assert spent > 0 and highs.getOptionValue("time_limit")[1] == pytest.approx(
        30 + spent, abs=1e-9
    )


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [("nonesuch", "no solver 'nonesuch'"), ({"options": {"presolv": "on"}}, "option presolv")],
)
def test_unknown_solvers_and_options_are_refused(settings, complaint):
    with pytest.raises(ValidationError, match=complaint):
        SolverSettings.model_validate(settings)
