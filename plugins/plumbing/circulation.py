"""Whether each return can circulate, and what it draws through the supply pipes."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from pipecheck.plugin import Floats

from .returns import Return, return_flows
from .tree import Links, Tree


def circulating_flows(tree: Tree, returns: Sequence[Return], stated: Floats) -> Floats:
    """By node, for the supply pipe that feeds it, when nothing is drawn."""
    legs = [
        (step.upstream, loop.contacts[0], flows[step.link])
        for loop in returns
        if loop.contacts and not loop.is_offshoot
        for flows, contacts in [(return_flows(loop, stated), set(loop.contacts))]
        for step in loop.steps
        if step.upstream in contacts
    ]
    at_nodes = np.zeros(len(tree.parent) + 1)
    if legs:
        taken, rejoined, flow = map(np.array, zip(*legs, strict=True))
        # In litres a second, so that rounding leaves them whole.
        for nodes, share in ((taken, 1), (rejoined, 1), (tree.forks(taken, rejoined), -2)):
            np.add.at(at_nodes, nodes, share * 1000 * flow)
    return tree.sums(at_nodes[:-1]).round(9) / 1000


def faults_in(loop: Return, links: Links, stated: Floats) -> Iterator[tuple[int, str, str]]:
    """The link, the key and the message. Where the direction is only a guess, there are none."""
    inner = Counter(step.upstream for step in loop.steps if step.upstream not in loop.contacts)
    if not loop.is_certain or max(inner.values(), default=0) > 1:
        return
    flows, arriving = return_flows(loop, stated), defaultdict[int, float](float)
    for link, upstream, downstream in reversed(loop.steps):
        if links.one_way[link] and downstream != links.end[link]:
            yield link, "from", "it lets water pass only against the flow of its return. Swap from and to."
        if not loop.has_offshoot and upstream in inner and arriving[upstream] > flows[link] * 1.001:
            yield link, "flow", "its flow is less than what the return's other pipes bring to it. Give their sum."
        arriving[downstream] += flows[link]
