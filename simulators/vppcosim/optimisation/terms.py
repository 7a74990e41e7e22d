"""Pyomo expressions as arrays, so that they are walked once and then evaluated in bulk."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from pyomo.repn import generate_standard_repn

from vppcosim.clock import Array

ONE = 0  # the slot that holds the number 1, and so makes constants and linear terms products too


class Slots:
    """Gives each Pyomo variable a place in one vector of values."""

    def __init__(self) -> None:
        self.variables: list[Any] = [None]
        self._slot_of: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self.variables)

    def of(self, variable: Any) -> int:
        slot = self._slot_of.setdefault(id(variable), len(self.variables))
        if slot == len(self.variables):
            self.variables.append(variable)
        return slot

    def truncate(self, length: int) -> None:
        for variable in self.variables[length:]:
            del self._slot_of[id(variable)]
        del self.variables[length:]


class Terms:
    """Expressions as sums of `coefficient * values[first] * values[second]`, first <= second."""

    def __init__(self, expressions: Iterable[Any], slots: Slots) -> None:
        terms: list[tuple[int, float, int, int]] = []
        self.count = 0
        for row, expression in enumerate(expressions):
            self.count += 1
            form = generate_standard_repn(expression, quadratic=True)
            if form.nonlinear_expr is not None:
                raise ValueError(f"the model must be linear, and this is not: {expression}")
            if form.constant:
                terms.append((row, form.constant, ONE, ONE))
            for variable, coefficient in zip(form.linear_vars, form.linear_coefs, strict=True):
                terms.append((row, coefficient, ONE, slots.of(variable)))
            for pair, coefficient in zip(form.quadratic_vars, form.quadratic_coefs, strict=True):
                first, second = sorted(map(slots.of, pair))
                terms.append((row, coefficient, first, second))
        table = np.array(terms, dtype=float).reshape(-1, 4)
        self.coefficient = table[:, 1].copy()
        self.row, self.first, self.second = (table[:, i].astype(np.int64) for i in (0, 2, 3))

    def evaluate(self, values: Array) -> Array:
        products = self.coefficient * values[self.first] * values[self.second]
        return np.bincount(self.row, products, minlength=self.count).astype(float, copy=False)


class LinearRows:
    """Expressions as `matrix @ decisions + constant`, where both may depend on the data.

    The first `known` slots hold the number 1 and the data; the others are the columns.
    """

    def __init__(self, expressions: Iterable[Any], slots: Slots, known: int) -> None:
        terms = self._terms = Terms(expressions, slots)
        if (terms.first >= known).any():
            culprit = slots.variables[terms.first.max()]
            raise ValueError(f"the model must be linear, but {culprit} multiplies a variable")
        self.count = terms.count
        self._is_entry = is_entry = terms.second >= known
        width = len(slots)
        places = terms.row[is_entry] * width + terms.second[is_entry] - known
        unique, self._entry_of_term = np.unique(places, return_inverse=True)
        self.entry_row, self.entry_column = np.divmod(unique, width)
        self.depends_on_data = np.zeros(len(unique), dtype=bool)
        self.depends_on_data[self._entry_of_term[terms.first[is_entry] != ONE]] = True
        constant = ~is_entry
        self._constant = (
            terms.row[constant],
            terms.coefficient[constant],
            terms.first[constant],
            terms.second[constant],
        )

    def entries(self, data: Array) -> Array:
        products = (self._terms.coefficient * data[self._terms.first])[self._is_entry]
        return np.bincount(self._entry_of_term, products, len(self.entry_row)).astype(float)

    def constants(self, data: Array) -> Array:
        row, coefficient, first, second = self._constant
        return np.bincount(row, coefficient * data[first] * data[second], self.count).astype(float)
