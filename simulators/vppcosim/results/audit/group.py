"""The units of one kind over one day, as arrays by step and unit."""

from typing import Any

import numpy as np

from vppcosim.results.audit.day import TOLERANCE, Day


class Group:
    def __init__(
        self, day: Day, places: list[int], before: dict[str, Any], is_tracking: bool
    ) -> None:
        self.day, self._places = day, places
        self._before, self._is_tracking = before, is_tracking
        self.units = [day.facts.units[at] for at in places]
        self.names = [unit.name for unit in self.units]
        self.in_service = np.ones((len(day.steps), len(places)), bool)
        steps = np.array(day.steps)
        for at, unit in enumerate(self.units):
            for first, stop in unit.parameters["outages"]:
                self.in_service[(first <= steps) & (steps < stop), at] = False

    def __getitem__(self, column: str) -> Any:
        return self.day.units[column][:, self._places]

    def given(self, parameter: str, default: float = np.inf) -> Any:
        """A parameter by unit; `default` where it is null."""
        values = (unit.parameters[parameter] for unit in self.units)
        return np.array([default if value is None else value for value in values], float)

    def profile(self, parameter: str = "profile") -> Any:
        return self.day.profile([unit.parameters[parameter] for unit in self.units])

    def before(self, column: str) -> Any:
        """A state as each step starts."""
        return np.vstack([self._before[column][self._places], self[column][:-1]])

    def continues(self, check: str, column: str, expected: Any, source: str) -> None:
        """As `equals`, for what is worked out from `before`."""
        if not self._is_tracking:
            expected = np.vstack([self[column][0], expected[1:]])
        self.equals(check, column, expected, source)

    def equals(self, check: str, column: str, expected: Any, source: str) -> None:
        self.day.compare(check, f"units.{column}", self[column], expected, self.names, source)

    def within(self, check: str, name: str, lowest: Any, highest: Any, values: Any = None) -> None:
        """`values` are by default those of the column `name`."""
        values = self[name] if values is None else values
        values, lowest, highest = np.broadcast_arrays(values, lowest, highest)
        holds = (lowest - TOLERANCE <= values) & (values <= highest + TOLERANCE)

        def text(at: tuple[int, int]) -> str:
            return f"{name} is {values[at]:.10g}, outside {lowest[at]:.10g} to {highest[at]:.10g}"

        self.day.require(check, "units", holds, self.names, text)
