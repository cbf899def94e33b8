"""The demand calculation: the least supply pressure at which everything that is open has the pressure it needs.

It is Newton's method on flows and heads, with one more unknown: a pressure added to every supply. Each step takes the
least that satisfies every outlet, so the one that governs is found on the way. Heads here are in Pa.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipecheck.plugin import Flags, Floats, Indices, Network, NodalSystem, NoSolutionError, link_loss

from .friction import EXPONENT, METHOD
from .model import Flowing, fire_of

_MOST_STEPS = 200
_FULL_STEPS = 30
_SETTLED_HEAD = 1e-4
_SETTLED_FLOW = 1e-9
_NO_FLOW = 1e-8
# Slopes, in Pa per m3/s. They steer the steps and have no part in the answer.
_LEAST_SLOPE = 1.0
_SHUT_SLOPE = 1e11
_TYPICAL_VELOCITY = 2.0
_LARGEST_DENSE = 120
_SIGNS = np.array([[1.0], [-1.0], [-1.0], [1.0]])


class Demand(NamedTuple):
    flow: Floats
    """By link of the layout."""
    head: Floats
    """By node, as required. NaN in dead ends."""
    discharge: Floats
    outlet_flow: Floats
    margin: float
    """The pressure that the supplies have to spare."""
    governing: int
    """A place among what is flowing."""
    head_error: float
    flow_error: float


class _Links(NamedTuple):
    """Those of one kind in the runs."""

    place: Indices
    row: Indices
    run: Indices
    sign: Floats


def supply_pressure(network: Network, flow: Floats) -> tuple[Floats, Floats]:
    """What each supply gives at this flow, and how fast that falls with more."""
    supplies = network.supplies
    secant = np.fmax(supplies.test_drop / supplies.test_flow**EXPONENT, 0) * np.abs(flow) ** (EXPONENT - 1)
    return supplies.pressure - secant * flow, EXPONENT * secant


def least_supply(network: Network, flowing: Flowing, lift: float = 0.0) -> Demand:
    """Reducing valves are wide open, and pumps at full speed; one with no curve adds `lift`."""
    with np.errstate(all="ignore"):
        return _Equations(network, flowing, lift).solve()


class _Equations:
    """A branch is a run of links in series, or an opening: a sprinkler or an outlet, which leads to the air."""

    def __init__(self, network: Network, flowing: Flowing, lift: float) -> None:
        self._network, self._flowing, self._lift = network, flowing, lift
        self._layout = layout = fire_of(network).layout
        outlets, self._level = network.outlets, network.nodes.elevation * network.weight
        demand = network.nodes.demand * layout.fed[:-1]
        self._sprinkler, self._outlet = flowing.k > 0, layout.fed[outlets.node] & ~outlets.closed

        def openings(sprinklers: Floats | Indices, others: Floats | Indices) -> np.ndarray:
            return np.append(sprinklers[self._sprinkler], others[self._outlet])

        self._opening = openings(flowing.node, outlets.node)
        self._at_pressure = openings(flowing.pressure, outlets.at_pressure)
        self._gives = openings(flowing.k * np.sqrt(flowing.pressure), outlets.flow)
        self._power = openings(np.full(len(flowing.k), 2.0), 1 / outlets.exponent)
        self._runs = runs = layout.runs_to([*flowing.node.tolist(), *self._opening.tolist(), *demand.nonzero()[0]])
        self._sign = np.where(layout.start[runs.link] == runs.tail, 1.0, -1.0)
        self._links: dict[str, _Links] = {}
        for kind, span in layout.span.items():
            if (place := np.flatnonzero((runs.link >= span.start) & (runs.link < span.stop))).size:
                self._links[kind] = _Links(place, runs.link[place] - span.start, runs.run[place], self._sign[place])
        self._first = runs.kept[runs.tail]
        self._count = int(self._first.sum())
        # The root is the last node that is kept, and the air comes after it.
        self._number = number = np.cumsum(runs.kept) - 1
        self._free = free = int(number[-1])
        self._start = number[np.append(runs.tail[self._first], self._opening)]
        self._end = np.append(number[runs.head[runs.kept[runs.head]]], np.full(len(self._opening), free + 1))
        self._demand = demand[runs.kept[:-1]]
        column = np.append(np.arange(free), [-1, -1])
        self._system = NodalSystem(self._start, self._end, column) if free > _LARGEST_DENSE else None
        ends = self._start, self._end
        self._cells = np.concatenate([one * (free + 2) + other for one in ends for other in ends])

        # A branch with a `way` passes flow in that direction only. One with a fixed loss may turn round.
        links, sign = runs.link[self._first], self._sign[self._first]
        turns = ((layout.column(equipment=network.equipment.least_loss) > 0) & ~layout.one_way)[links]
        self._way = np.append(np.where(layout.one_way[links], sign, turns), np.ones(len(self._opening)))
        self._turns = np.append(turns, np.zeros(len(self._opening), dtype=bool))

    def solve(self) -> Demand:
        free, needy = self._free, self._number[self._flowing.node]
        target = self._level[self._flowing.node] + self._flowing.pressure
        flow, head = np.append(np.zeros(self._count), self._gives), np.zeros(free + 2)
        shut, from_root = np.zeros(len(flow), dtype=bool), self._start == free
        governing, settled = 0, False
        for step in range(_MOST_STEPS):
            loss, slope = self._loss(flow)
            drop = head[self._start] - head[self._end]
            if step == 0:
                # From rest, the slopes of a typical flow keep a still loop exactly still.
                slope = self._loss(self._typical_flow())[1]
            elif shut.any() and self._reopen(shut, drop, loss):
                loss, slope = self._loss(flow)
            error, slope = np.where(shut, 0, loss - drop), np.where(shut, _SHUT_SLOPE, slope)
            spare = self._inflow(flow) - self._demand
            tolerance = _SETTLED_HEAD + 1e-11 * np.abs(head).max()
            if settled and np.abs(error).max() < tolerance and np.abs(spare).max() < _SETTLED_FLOW:
                return self._result(flow, head, governing, np.abs(error).max(), np.abs(spare).max())
            rise, response = self._rises(
                1 / slope, spare - self._inflow(error / slope), self._inflow(from_root / slope)
            )
            response[free] = 1
            wanted = (target - (head + rise)[needy]) / response[needy]
            governing = int(wanted.argmax())
            # Whole steps can circle round the corner of a curve for ever.
            rise = (rise + wanted[governing] * response) * (share := 1.0 if step < _FULL_STEPS else 0.4)
            flow += (rise[self._start] - rise[self._end] - share * error) / slope
            head += rise
            if not np.isfinite(flow).all():
                break
            shut |= self._way * flow < -_SETTLED_FLOW
            flow[shut] = 0
            settled = abs((head[needy] - target).min()) < tolerance
        raise NoSolutionError("its demand calculation does not balance. Look for a wrong bore, K or pump curve.")

    def _rises(self, conductance: Floats, *loads: Floats) -> Floats:
        """For each load: the rise of every head. A small system takes them all in one solve."""
        side = self._free + 2
        rises = np.zeros((len(loads), side))
        if self._system:
            rises[:, :-2] = [self._system.solve(conductance, load) for load in loads]
            return rises
        matrix = np.bincount(self._cells, (_SIGNS * conductance).ravel(), side**2).reshape(side, side)
        try:
            rises[:, :-2] = np.linalg.solve(matrix[:-2, :-2], np.array(loads).T).T
        except np.linalg.LinAlgError:
            rises[:] = np.nan
        return rises

    def _reopen(self, shut: Flags, drop: Floats, threshold: Floats) -> bool:
        """Opens what the heads now drive, and returns whether anything turned round."""
        turned = shut & self._turns & (-self._way * (drop + threshold) > _SETTLED_HEAD)
        shut &= ~turned & (self._way * (drop - threshold) <= _SETTLED_HEAD)
        self._way[turned] *= -1
        return bool(turned.any())

    def _inflow(self, flow: Floats) -> Floats:
        count = self._free + 2
        return (np.bincount(self._end, flow, count) - np.bincount(self._start, flow, count))[:-2].astype(
            float, copy=False
        )

    def _typical_flow(self) -> Floats:
        total = self._gives.sum() + np.abs(self._demand).sum()
        by_link = self._layout.column(pipe=self._network.pipes.area * _TYPICAL_VELOCITY)[self._runs.link[self._first]]
        return np.append(np.where(by_link > 0, by_link, total) * self._sign[self._first], self._gives)

    def _directed(self, flow: Floats) -> Floats:
        """Just above zero at the least, so that a fixed loss counts."""
        return np.where(self._way == 0, flow, self._way * np.maximum(self._way * flow, 1e-12))

    def _link_loss(self, kind: str, flow: Floats) -> tuple[Floats, Floats]:
        """Of the links of one kind in the runs, in the direction of each run."""
        network, (_, rows, run, sign) = self._network, self._links[kind]
        by_row = np.zeros(len(network.ids(kind)))
        by_row[rows] = flow[run] * sign
        if kind == "supply":
            pressure, slope = supply_pressure(network, by_row)
            loss = -pressure - self._level[network.supplies.node]
        else:
            loss, slope = link_loss(network, kind, by_row)
        if kind == "pump":
            loss = np.where(network.pumps.has_no_curve, -self._lift, loss)
        return loss[rows] * sign, slope[rows]

    @cached_property
    def _resistance(self) -> Floats | None:
        """Where pipe loss is one power of the flow, a run's pipes add up to one figure."""
        if self._network.method.id != METHOD.id or self._network.pipes.loss_coefficient.any():
            return None
        loss = self._link_loss("pipe", np.ones(self._count))[0]
        return np.bincount(self._links["pipe"].run, loss, self._count).astype(float)

    def _loss(self, flow: Floats) -> tuple[Floats, Floats]:
        flow = self._directed(flow)
        loss, slope = np.zeros((2, self._count))
        for kind, links in self._links.items():
            if kind == "pipe" and self._resistance is not None:
                secant = self._resistance * np.abs(flow[: self._count]) ** (EXPONENT - 1)
                loss += secant * flow[: self._count]
                slope += secant * EXPONENT
            else:
                each_loss, each_slope = self._link_loss(kind, flow)
                loss += np.bincount(links.run, each_loss, self._count)
                slope += np.bincount(links.run, each_slope, self._count)
        out = flow[self._count :]
        pressure = self._at_pressure * (out / self._gives) ** self._power
        slope = np.concatenate([slope, self._power * pressure / out])
        return np.concatenate([loss, pressure + self._level[self._opening]]), np.maximum(slope, _LEAST_SLOPE)

    def _result(self, flow: Floats, head: Floats, governing: int, head_error: float, flow_error: float) -> Demand:
        runs, flow = self._runs, np.where(np.abs(flow) > _NO_FLOW, flow, 0.0)
        loss, by_link = np.zeros(len(runs.link)), np.zeros(len(self._layout.start))
        by_link[runs.link] = flow[runs.run] * self._sign
        for kind, links in self._links.items():
            loss[links.place] = self._link_loss(kind, flow)[0]
        so_far = np.cumsum(loss)
        at_node = np.full(len(runs.kept), np.nan)
        at_node[runs.head] = (head[self._start[: self._count]] + (so_far - loss)[self._first])[runs.run] - so_far
        at_node[runs.kept] = head[:-1]
        discharge, outlet_flow = np.zeros(len(self._sprinkler)), np.zeros(len(self._outlet))
        discharge[self._sprinkler], outlet_flow[self._outlet] = np.split(flow[self._count :], [self._sprinkler.sum()])
        margin = float(-head[self._free])
        return Demand(by_link, at_node[:-1], discharge, outlet_flow, margin, governing, head_error, flow_error)
