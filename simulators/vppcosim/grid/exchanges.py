"""Estimates of all branch exchanges from one power flow, so that few need one of their own.

Closing a tie and opening its ring elsewhere hands a subtree to the tie's other end. The same flows
arise without switching if that subtree's power is drawn at one end of the tie and injected at the
other, and that is a linear problem in the present Jacobian.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from vppcosim.clock import Array
from vppcosim.grid.graph import Edge
from vppcosim.grid.model import Flow, GridModel
from vppcosim.grid.sensitivities import voltage_changes
from vppcosim.grid.state import State


@dataclass(frozen=True)
class Exchanges:
    """The openings on one side of one tie's ring."""

    closed: State
    """The state with the tie closed."""
    edges: list[Edge]
    values: Array
    """By edge and check."""
    losses_mw: Array


def estimate_exchanges(
    model: GridModel, flow: Flow, among: Collection[Edge] | None = None
) -> Iterator[Exchanges]:
    """For all ties, or for those `among` some."""
    assert flow.voltage is not None
    shape, position = model.graph.shape(flow.state), model.bus_position
    ties = [
        (tie, operations)
        for tie, operations in shape.ties
        if among is None or tie in among
        if all(end in position and end in shape.parents for end in (tie.start, tie.end))
    ]
    if not ties:
        return
    transfers = np.zeros((len(ties), 2, len(position)), dtype=complex)
    for at, (tie, _) in enumerate(ties):
        transfers[at, :, position[tie.start]] += (1, 1j)
        transfers[at, :, position[tie.end]] -= (1, 1j)
    per_mva = voltage_changes(flow.matrices, flow.voltage, transfers.reshape(-1, len(position)))
    voltage = flow.voltage[: per_mva.shape[1]]
    places = np.array([shape.spans.get(bus, (-1,))[0] for bus in position])

    for at, (tie, operations) in enumerate(ties):
        by_mw, by_mvar = per_mva[2 * at : 2 * at + 2]
        ends = (tie.start, tie.end)
        for way, (near, far), side in zip(
            (-1, 1), (ends, ends[::-1]), shape.ring(tie), strict=True
        ):
            if not (edges := [edge for edge in side if edge.devices]):
                continue
            first, stop = np.array([shape.span_below(edge) for edge in edges]).T[:, :, None]
            handed = (first <= places) & (places < stop)
            power = handed @ flow.injection
            shift = way * (power.real[:, None] * by_mw + power.imag[:, None] * by_mvar)
            vm_pu, _, _, branches, losses_mw = model.evaluate(flow.matrices, voltage + shift)
            rise = vm_pu[:, position[far]] - vm_pu[:, position[near]]
            if tie.element in model.line_data:  # the tie itself now carries that power
                impedance, rating_mva = model.line_data[tie.element]
                current = power / vm_pu[:, position[far]]
                rise += (impedance * current.conj()).real
                losses_mw += impedance.real * np.abs(current) ** 2
                row = model.branch_position[tie.element]
                limit = model.spec.branch_limits[row]
                if limit.quantity == "flow_mw":
                    branches[:, row] = np.abs(power.real)
                else:
                    branches[:, row] = 100 * np.abs(current) / (rating_mva * limit.limit / 100)
            vm_pu = vm_pu + handed * rise[:, None]
            values = np.hstack([branches, vm_pu, vm_pu])
            yield Exchanges(flow.state.toggled(operations), edges, values, losses_mw)
