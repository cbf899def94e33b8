"""What the plumbing of one system takes for granted."""

from collections.abc import Iterator

import numpy as np

from pipecheck.plugin import Draft, Network, about

from .demand import GPM_PER_UNIT_BEYOND, LAST_ROW
from .layout import Plumbing, fixtures_of
from .pressures import PRESSURE_RULE


def assumptions(draft: Draft, network: Network, plumbing: Plumbing) -> Iterator[str]:
    layout, fixtures, nodes = plumbing.layout, fixtures_of(network), network.nodes
    links, tree = layout.links, layout.tree
    if fixtures:
        lookup = "rounded up to the next row" if plumbing.next_row else "interpolated"
        yield f"Peak flows are from fixture units (IPC Table E103.3(3), {lookup}), so do not add up at tees."
    if layout.returns:
        yield (
            "A recirculation return carries its stated flow and changes no peak flow or pressure outside itself. "
            "The circulator's head, the heat loss, and any pressure passed between zones were not checked."
        )
    circulates = tree.by_link(layout.circulating > 0, len(links.start), False)
    for loop in layout.returns:
        circulates[[step.link for step in loop.steps]] = len(loop.contacts) > 1 and layout.circulating.any()
    beyond = tree.by_link(layout.loads.units > LAST_ROW, len(links.start), False)[links.span["pipe"]]
    overruled = np.zeros(len(fixtures), dtype=bool)
    if not np.isnan(fixtures.min_pressure).all():
        overruled = fixtures.min_pressure < draft.elements(network, "fixture").limit(PRESSURE_RULE, "min") - 0.01
    has_minimum = ~np.isnan(nodes.min_pressure) | ("min_pressure" in network.limits)
    for kind, mask, text in (
        ("pipe", beyond, f"past the table's {LAST_ROW:,.0f} units, each further unit adds {GPM_PER_UNIT_BEYOND:g} gpm"),
        (
            "pipe",
            plumbing.recirculated & ~circulates[links.span["pipe"]],
            "marked recirculated, but no drawn return circulates through there; taken to be kept hot all the same",
        ),
        ("fixture", overruled, "the code asks for more than min_pressure, and governs"),
        ("node", (nodes.demand > 0) & ~has_minimum, "a demand with no min_pressure is held only to zero pressure"),
    ):
        if mask.any():
            yield about(network, kind, mask, text)
