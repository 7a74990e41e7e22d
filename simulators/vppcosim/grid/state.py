"""Switch states, and the array types of a power flow. Light enough to import anywhere."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

type Complex = NDArray[np.complex128]
type Indices = NDArray[np.intp]
type Mask = NDArray[np.bool_]
type Device = tuple[str, int]  # ("switch", index) or ("line", index)
type Operations = tuple[Device, ...]


class State(NamedTuple):
    """How the net differs from its normal state."""

    switches: frozenset[int] = frozenset()
    """The switches that are not in their normal position."""
    lines: frozenset[int] = frozenset()
    """Likewise for lines that are declared switchable."""
    outages: frozenset[tuple[str, int]] = frozenset()

    @property
    def operations(self) -> int:
        return len(self.switches) + len(self.lines)

    def toggled(self, devices: Iterable[Device]) -> "State":
        devices = tuple(devices)
        return State(
            self.switches ^ {index for table, index in devices if table == "switch"},
            self.lines ^ {index for table, index in devices if table == "line"},
            self.outages,
        )


def sum_at(positions: Indices, values: Complex, size: int) -> Complex:
    total = np.zeros(size, dtype=complex)
    np.add.at(total, positions, values)
    return total
