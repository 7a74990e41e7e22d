"""How optimisation problems are solved."""

from typing import Literal, Self

from pydantic import Field, model_validator

from vppcosim.settings import Settings


class SolverSettings(Settings):
    name: str = "highs"
    """`highs` keeps the model alive in HiGHS. Any other name, such as `gurobi`, `cbc` or
    `appsi_highs`, goes to Pyomo's SolverFactory."""
    options: dict[str, bool | int | float | str] = {}
    """Passed to the solver. A solve that hits a time limit ends the run; to accept less than
    the optimum, set a gap such as `mip_rel_gap`."""
    directions: Literal["fix", "binaries"] = "fix"
    """Where the LP would charge and discharge a store at once: `fix` keeps the larger direction
    and solves again; `binaries` lets the solver choose, which is exact and much slower."""
    interior_point: Literal["clarabel", "highs"] = "clarabel"
    """With `highs`, whose interior point method solves the day-ahead LP over several scenarios.
    Clarabel's is faster; HiGHS takes over where it falls short."""
    keep_alive: bool = Field(default=True)
    """Whether models are built once. Off, each is rebuilt for each solve, unpooled, and goes
    through Pyomo's own interface. That is slow, and serves for comparison."""

    @model_validator(mode="before")
    @classmethod
    def _from_bare_name(cls, value: object) -> object:
        return {"name": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if self.name != "highs":
            from vppcosim.optimisation.any_solver import is_available

            if not is_available(self.name):
                raise ValueError(f"Pyomo finds no solver {self.name!r}; install it or use highs")
        elif self.options:
            from vppcosim.optimisation.highs import new_highs

            new_highs(self.options)
        return self
