"""Flows and heads for one set of link states, by the global gradient method of Todini and Pilati."""

from typing import NamedTuple

import numpy as np

from pipecheck.arrays import Flags, Floats, Indices
from pipecheck.hydraulics.circuit import Circuit
from pipecheck.hydraulics.graph import sum_at
from pipecheck.hydraulics.linear import NodalSystem
from pipecheck.hydraulics.states import State, roles

_MOST_STEPS = 100
# Every link also loses this head (m) at the circuit's flow scale, so that a lossless one has a finite conductance.
_LEAST_LOSS = 1e-7
_CONVERGED_HEAD = 1e-10
_STALLED_HEAD = 1e-7
_CONVERGED_FLOW = 1e-11


class Balance(NamedTuple):
    flow: Floats
    head: Floats
    """NaN at a node that has none."""
    head_error: Floats
    """By link: its loss by its own law, less the difference of the heads at its ends."""
    flow_error: Floats
    """By node: what flows in, less what flows out. At a node of fixed head, that is what it takes."""


class Equations:
    def __init__(self, circuit: Circuit, state: Indices, anchored: Flags) -> None:
        self._circuit, self._anchored = circuit, anchored
        self._role = role = roles(circuit, state)
        self._links = links = np.flatnonzero(role.conducts & anchored[circuit.start])
        self._start, self._end = circuit.start[links], circuit.end[links]
        self._obeys_law = state[links] != State.IDLE
        self._threshold = np.where(state[links] == State.REVERSED, -1, 1) * circuit.threshold[links]
        self._least_slope = _LEAST_LOSS / circuit.flow_scale
        self._known_head = circuit.fixed_head.copy()
        self._known_head[role.held_node] = circuit.target[role.holds_head]
        self._free = anchored & np.isnan(self._known_head)
        column = np.where(self._free, np.cumsum(self._free) - 1, -1)
        # A regulator passes whatever its held node needs, so that node's balance joins the one at its other end.
        self._row = column.copy()
        self._holders = self._holders_in_order()
        for _, held, other in reversed(self._holders):
            self._row[held] = self._row[other]
        self._system = NodalSystem(self._start, self._end, self._row, column)

    def solve(self, guess: Floats | None) -> Balance:
        circuit, links = self._circuit, self._links
        flow = np.where(self._role.fixes_flow, circuit.target, 0.0)
        head = np.where(np.isnan(self._known_head), circuit.fixed_head[circuit.source_node].max(), self._known_head)
        if guess is not None:
            flow[links] = guess[links]
        loss, slope = self._loss(flow)
        # A link at rest starts on a straight line through a typical flow, which keeps a still loop exactly still.
        if (resting := flow[links] == 0).any():
            secant = (self._loss(circuit.typical_flow)[0] - loss) / circuit.typical_flow[links]
            slope = np.where(resting, np.maximum(secant, self._least_slope), slope)
        worst = np.inf
        for step in range(_MOST_STEPS):
            error = loss - (head[self._start] - head[self._end])
            load = self._by_row(self._imbalance(flow))
            worst, before = np.abs(error).max(initial=0), worst
            settled = worst < _CONVERGED_HEAD or before / 2 < worst < _STALLED_HEAD
            if settled and np.abs(load).max(initial=0) < _CONVERGED_FLOW * circuit.flow_scale:
                break
            relief = error / slope
            load += self._by_row(self._at_nodes(self._start, relief) - self._at_nodes(self._end, relief))
            rise = np.zeros(circuit.node_count)
            rise[self._free] = self._system.solve(1 / slope, load)
            change = (rise[self._start] - rise[self._end]) / slope - relief
            if not np.abs(change).max(initial=0) < 1e30:
                break
            head += rise
            flow, loss, slope = self._advance(flow, change, head, slope, may_shorten=step > 0)
        return self._finish(flow, head, loss)

    def _advance(
        self, flow: Floats, change: Floats, head: Floats, slope: Floats, *, may_shorten: bool
    ) -> tuple[Floats, Floats, Floats]:
        """Take the step, or a part of it where the whole would overshoot, as it can at the corner of a curve."""
        drop = head[self._start] - head[self._end]
        descent = (slope * change * change).sum()
        for halving in range(30):
            trial = flow.copy()
            trial[self._links] += change / 2**halving
            loss, slope = self._loss(trial)
            overshoot = loss - drop
            if not may_shorten or (overshoot * change).sum() <= descent / 2 or np.abs(overshoot).max() < _STALLED_HEAD:
                break
        return trial, loss, slope

    def _loss(self, flow: Floats) -> tuple[Floats, Floats]:
        loss, slope = (part[self._links] for part in self._circuit.loss(flow))
        loss = (loss + self._threshold) * self._obeys_law + self._least_slope * flow[self._links]
        return loss, np.maximum(slope * self._obeys_law, 0) + self._least_slope

    def _at_nodes(self, nodes: Indices, values: Floats) -> Floats:
        return sum_at(self._circuit.node_count, nodes, values)

    def _imbalance(self, flow: Floats) -> Floats:
        circuit = self._circuit
        demand = np.where(circuit.fed, circuit.demand, 0)
        return self._at_nodes(circuit.end, flow) - self._at_nodes(circuit.start, flow) - demand

    def _by_row(self, values: Floats) -> Floats:
        return sum_at(int(self._free.sum()) + 1, self._row + 1, values)[1:]

    def _holders_in_order(self) -> list[tuple[int, int, int]]:
        """Link, held node and other end; each before the regulator that holds its other end."""
        role = self._role
        holders = zip(np.flatnonzero(role.holds_head), role.held_node, role.other_node, strict=True)
        by_node = {
            int(held): (int(link), int(held), int(other)) for link, held, other in holders if self._anchored[held]
        }

        def depth(holder: tuple[int, int, int]) -> int:
            steps = 0
            while holder[2] in by_node:
                holder, steps = by_node[holder[2]], steps + 1
            return steps

        return sorted(by_node.values(), key=depth, reverse=True)

    def _finish(self, flow: Floats, head: Floats, loss: Floats) -> Balance:
        circuit = self._circuit
        spare = self._imbalance(flow)
        for link, held, other in self._holders:
            flow[link] = spare[held] if held == circuit.start[link] else -spare[held]
            spare[other] += spare[held]
        head_error = np.zeros(len(flow))
        head_error[self._links] = loss - self._least_slope * flow[self._links] - (head[self._start] - head[self._end])
        return Balance(flow, np.where(self._anchored, head, np.nan), head_error, self._imbalance(flow))
