"""A VPP's own network as a DC power flow: equation (3) of Oladimeji et al."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from vppcosim.settings import Settings
from vppcosim.units import Unit

if TYPE_CHECKING:
    from vppcosim.vpp.pool import PoolModel

type Node = Annotated[str, BeforeValidator(lambda n: str(n) if type(n) is int else n)]


class Line(Settings):
    ends: tuple[Node, Node]
    """The two nodes. Flow is positive from the first to the second."""
    reactance: float = Field(default=1.0, gt=0)
    """In any unit that all lines share: only the ratios matter."""
    limit_mw: float | None = Field(default=None, gt=0)
    """The most that it carries either way."""


class OwnNetwork(Settings):
    """Lines that only the VPP knows. They bind its plans; the plant does not simulate them."""

    lines: tuple[Line, ...] = ()
    """Its lines. Nodes are named by numbers or words, and are not the DSO's buses."""
    coupling_mw: dict[Node, PositiveFloat] = Field(min_length=1)
    """The coupling points with the main grid, each with the most that it passes either way."""
    units: dict[str, Node]
    """The node of each unit. One that is left out reaches the market directly."""

    @model_validator(mode="after")
    def _reaches_the_main_grid(self) -> Self:
        for line in self.lines:
            if line.ends[0] == line.ends[1]:
                raise ValueError(f"a line joins node {line.ends[0]} to itself; correct its `ends`")
        reached = set(self.coupling_mw)
        while more := {
            end for line in self.lines if reached.intersection(line.ends) for end in line.ends
        }.difference(reached):
            reached |= more
        if cut_off := [node for node in self.nodes if node not in reached]:
            raise ValueError(
                f"no line leads from node {', '.join(cut_off)} to a coupling point;"
                " add one, or correct the node's name"
            )
        return self

    @property
    def nodes(self) -> list[str]:
        ends = (end for line in self.lines for end in line.ends)
        return list(dict.fromkeys([*self.coupling_mw, *ends, *self.units.values()]))

    def problems(self, units: Sequence[Unit]) -> list[str]:
        names = [unit.name for unit in units]
        return [
            f"network.units.{name}: the VPP has no such unit; it has {', '.join(names)}"
            for name in self.units
            if name not in names
        ]

    def add_to(self, pool: "PoolModel") -> Any:
        """Adds `flow`, `exchange` and `overload` to the pool, and returns their block."""
        import pyomo.environ as pyo

        block = pool.block.network = pyo.Block(concrete=True)
        lines, steps = dict(enumerate(self.lines)), pool.steps
        mean_reactance = sum(line.reactance for line in self.lines) / max(len(lines), 1)
        angle = block.angle = pyo.Var(self.nodes, steps)
        exchange = block.exchange = pyo.Var(list(self.coupling_mw), steps)

        def flow(_: Any, index: int, t: int) -> Any:
            (start, end), reactance = lines[index].ends, lines[index].reactance
            return (angle[start, t] - angle[end, t]) * (mean_reactance / reactance)

        def balance(_: Any, node: str, t: int) -> Any:  # (3a), (3b)
            fed_in = sum(pool.power_of(name, t) for name, at in self.units.items() if at == node)
            leaving = sum(block.flow[i, t] for i, line in lines.items() if line.ends[0] == node)
            arriving = sum(block.flow[i, t] for i, line in lines.items() if line.ends[1] == node)
            sold = exchange[node, t] if node in self.coupling_mw else 0.0
            return fed_in - leaving + arriving == sold

        block.flow = pyo.Expression(list(lines), steps, rule=flow)
        block.balance = pyo.Constraint(self.nodes, steps, rule=balance)
        block.reference = pyo.Constraint(steps, rule=lambda _, t: angle[self.nodes[0], t] == 0)
        limited = [
            *((exchange, node, most) for node, most in self.coupling_mw.items()),  # (3c)
            *((block.flow, i, line.limit_mw) for i, line in lines.items() if line.limit_mw),
        ]
        # Demand cannot be shed, so a limit that it breaks must not leave the VPP without a plan.
        over = block.over = pyo.Var(range(len(limited)), steps, domain=pyo.NonNegativeReals)
        under = block.under = pyo.Var(range(len(limited)), steps, domain=pyo.NonNegativeReals)
        block.limits = pyo.ConstraintList(
            rule=[
                (-most, power[key, t] - over[row, t] + under[row, t], most)
                for row, (power, key, most) in enumerate(limited)
                for t in steps
            ]
        )
        block.overload = pyo.Expression(steps, rule=lambda _, t: sum(over[:, t]) + sum(under[:, t]))
        pool.penalty += pool.rules.last_resort_eur_mwh * pool.hours * sum(block.overload.values())
        return block
