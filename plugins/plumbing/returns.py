"""Recirculation returns. They carry their stated flows, and change no flow or pressure outside themselves."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pipecheck.plugin import Flags, Floats, Indices

from .tree import Links


class Step(NamedTuple):
    """One link of a return, with its ends in the order that water passes them."""

    link: int
    upstream: int
    downstream: int


class Return(NamedTuple):
    steps: list[Step]
    """From where it rejoins the supply pipes, against the flow."""
    contacts: list[int]
    """The nodes where it meets the supply pipes; first the one where it rejoins them."""
    is_certain: bool = False
    """It rejoins them before a heater or a mixing valve, so the direction of its flow is known."""
    is_offshoot: bool = False
    """It leaves another return, to rejoin the supply pipes in a second place."""
    has_offshoot: bool = False


def find_returns(links: Links, is_return: Flags, supplying: Flags, rank: Indices, is_inlet: Flags) -> Iterator[Return]:
    """A return is its pipes, and whatever joins them to the `supplying` nodes. It ends at the lowest `rank`.

    It also ends at any other node that `is_inlet` to a heater or a mixing valve.
    """
    start, end, is_contact = links.start.tolist(), links.end.tolist(), supplying.tolist()
    spare = ~links.closed & (is_return | ~supplying[links.start] | ~supplying[links.end])
    meeting: dict[int, list[int]] = defaultdict(list)
    for link in np.flatnonzero(spare).tolist():
        for node in (start[link], end[link]):
            if not is_contact[node]:
                meeting[node].append(link)

    def walk(first: int, downstream: int) -> list[Step]:
        steps, seen, passed = [Step(first, start[first] + end[first] - downstream, downstream)], {first}, set[int]()
        for step in steps:
            for node in {step.upstream, step.downstream} - passed:
                passed.add(node)
                onward = [link for link in meeting.get(node, ()) if link not in seen]
                steps += [Step(link, start[link] + end[link] - node, node) for link in onward]
                seen.update(onward)
        return steps

    done: set[int] = set()
    for pipe in np.flatnonzero(is_return & spare).tolist():
        if pipe not in done:
            steps = walk(pipe, end[pipe])
            done.update(step.link for step in steps)
            ends = sorted((int(rank[node]), node, link) for link, *nodes in steps for node in nodes if is_contact[node])
            if not ends:
                yield Return(steps, [])
                continue
            contacts = [node for _, node, _ in ends]
            whole = Return(walk(ends[0][2], contacts[0]), contacts, len(ends) > 1 and bool(is_inlet[contacts[0]]))
            yield from _with_offshoots(whole, [node for node in contacts[1:] if is_inlet[node]])


def _with_offshoots(loop: Return, further_ends: list[int]) -> Iterator[Return]:
    """The links that lead only to a further end run the other way."""
    if not further_ends:
        yield loop
        return
    sources = set(loop.contacts[1:]) - set(further_ends)
    for step in reversed(loop.steps):
        if step.upstream in sources:
            sources.add(step.downstream)
    leads_on = {step.upstream: step for step in loop.steps if step.upstream not in sources}
    offshoots: list[Return] = []
    for end in further_ends if sources else ():
        steps, node = [], end
        while node in leads_on:
            step = leads_on.pop(node)
            steps.append(Step(step.link, step.downstream, step.upstream))
            node = step.downstream
        offshoots.append(Return(steps, [end, node], is_offshoot=True))
    turned = {step.link for offshoot in offshoots for step in offshoot.steps}
    kept = [step for step in loop.steps if step.link not in turned]
    yield loop._replace(steps=kept, has_offshoot=True, is_certain=loop.is_certain and bool(sources))
    yield from offshoots


def return_flows(loop: Return, stated: Floats) -> dict[int, float]:
    """By link. One with no stated flow carries all that reaches it, or else all that leaves it."""
    flows: dict[int, float] = {}
    arriving: dict[int, float] = defaultdict(float)
    for link, upstream, downstream in reversed(loop.steps):
        flows[link] = arriving[upstream] if np.isnan(stated[link]) else float(stated[link])
        arriving[downstream] += flows[link]
    leaving: dict[int, float] = {}
    for link, upstream, downstream in loop.steps:
        if np.isnan(stated[link]):
            flows[link] = flows[link] or leaving.get(downstream, 0.0)
        leaving[upstream] = flows[link]
    return flows


def fill_pressures(loop: Return, pressure: Floats, fall: dict[int, float], is_pump: Flags) -> None:
    """Before a circulator they follow from the hot pipes; after it, from where the return rejoins."""
    contacts, pumped = set(loop.contacts), set[int]()
    for link, upstream, downstream in reversed(loop.steps):
        if downstream not in contacts:
            pressure[downstream] = np.fmin(pressure[downstream], pressure[upstream] - fall[link])
            if is_pump[link] or upstream in pumped:
                pumped.add(downstream)
    for link, upstream, downstream in loop.steps:
        if upstream not in contacts and ((upstream in pumped and not is_pump[link]) or np.isnan(pressure[upstream])):
            pressure[upstream] = pressure[downstream] + fall[link]
