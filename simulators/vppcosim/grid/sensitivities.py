"""Derivatives of flows and voltages by the power at each bus (Koraki and Strunz, Appendix B).

With the power flow J dx = ds and a quantity's gradient g by the angles and magnitudes x, its
derivatives by all injections s are the solution of one system, J^T a = g.
"""

from typing import Any

import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from vppcosim.clock import Array
from vppcosim.grid.matrices import Matrices
from vppcosim.grid.state import Complex, Indices, Mask, sum_at


def analytic_derivatives(
    matrices: Matrices, voltage: Complex, rows: Indices, in_mw: Mask, per_limit: Array
) -> Complex:
    """By check and bus: the derivative by MW, plus j times that by Mvar."""
    free, pq = np.concatenate([matrices.pv, matrices.pq]), matrices.pq
    by_node = np.zeros((len(rows), len(matrices.fixed_power)), dtype=complex)
    if len(free) and len(rows):
        gradients = _gradients(matrices, voltage, rows, in_mw, per_limit)
        right = np.hstack([gradients.real[:, free], gradients.imag[:, pq]])
        solution = splu(_jacobian(matrices, voltage, free)).solve(right.T, trans="T").T
        by_node[:, free] = solution[:, : len(free)]
        by_node[:, pq] += 1j * solution[:, len(free) :]
    return by_node[:, matrices.nodes] * matrices.supplied / matrices.base_mva


def voltage_changes(matrices: Matrices, voltage: Complex, injections: Complex) -> Complex:
    """By case and node: the first-order change of voltage, for MVA given by case and bus."""
    free, pq = np.concatenate([matrices.pv, matrices.pq]), matrices.pq
    size = len(matrices.fixed_power)
    relative = np.zeros((len(injections), size), dtype=complex)
    if len(free):
        power = np.array([sum_at(matrices.nodes, case, size) for case in injections])
        right = np.hstack([power.real[:, free], power.imag[:, pq]]) / matrices.base_mva
        solution = splu(_jacobian(matrices, voltage, free)).solve(right.T).T
        relative[:, free] = 1j * solution[:, : len(free)]
        relative[:, pq] += solution[:, len(free) :] / np.abs(voltage[pq])
    return relative * voltage[:size]


def _gradients(
    matrices: Matrices, voltage: Complex, rows: Indices, in_mw: Mask, per_limit: Array
) -> Complex:
    """By check and node: the derivative by the angle, plus j times that by the magnitude."""
    gradients = np.zeros((len(rows), len(voltage)), dtype=complex)
    at = np.flatnonzero(rows >= len(in_mw))
    buses = (rows[at] - len(in_mw)) % len(matrices.nodes)
    gradients[at, matrices.nodes[buses]] = 1j * matrices.supplied[buses]

    at = np.flatnonzero(rows < len(in_mw))
    branches, ends = rows[at], matrices.ends
    currents = (ends.y_own * voltage[ends.own] + ends.y_other * voltage[ends.other])[branches]
    most_loaded = (np.abs(currents) * ends.percent_per_pu[branches]).argmax(axis=1)
    side = np.where(in_mw[branches], 0, most_loaded)
    end = (branches, side)
    current, own, other = currents[np.arange(len(at)), side], ends.own[end], ends.other[end]

    # Either quantity changes by Re(w_own dV_own + w_other dV_other).
    flow_weight = np.sign((voltage[own] * current.conj()).real) * matrices.base_mva
    loading_weight = (
        ends.percent_per_pu[end] * per_limit[branches] * np.exp(-1j * np.angle(current))
    )
    by_current = np.where(in_mw[branches], flow_weight * voltage[own].conj(), loading_weight)
    w_own = by_current * ends.y_own[end] + in_mw[branches] * flow_weight * current.conj()
    w_other = by_current * ends.y_other[end]
    for node, weight in ((own, w_own), (other, w_other)):
        turned = weight * voltage[node]
        gradients[at, node] += -turned.imag + 1j * turned.real / np.abs(voltage[node])
    return gradients


def _jacobian(matrices: Matrices, voltage: Complex, free: Indices) -> Any:
    """P of the free nodes and Q of the PQ nodes, by the angles and magnitudes of the same."""
    admittance, pq = matrices.admittance, matrices.pq
    nodes = np.arange(admittance.shape[0])
    voltage = voltage[nodes]
    row, column = admittance.indices, np.repeat(nodes, np.diff(admittance.indptr))
    mutual = voltage[row] * (admittance.data * voltage[column]).conj()
    power = voltage * (admittance @ voltage).conj()
    row, column = np.concatenate([row, nodes]), np.concatenate([column, nodes])
    by_angle = 1j * np.concatenate([-mutual, power])
    by_magnitude = np.concatenate([mutual, power]) / np.abs(voltage[column])

    first, second = np.full((2, len(nodes)), -1)
    first[free] = np.arange(len(free))
    second[pq] = len(free) + np.arange(len(pq))
    rows = np.concatenate([first[row], first[row], second[row], second[row]])
    columns = np.concatenate([first[column], second[column]] * 2)
    data = np.concatenate([by_angle.real, by_magnitude.real, by_angle.imag, by_magnitude.imag])
    kept = (rows >= 0) & (columns >= 0)
    size = len(free) + len(pq)
    return csc_matrix((data[kept], (rows[kept], columns[kept])), shape=(size, size))
