"""A system's inputs and results as columns, for the documents and the spreadsheets alike."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pipecheck.plugin import Heading, Hydraulics, Indices, Network, Pipes, SolvedSystem, UnitSystem, in_units, show

from .model import sentence_case

T = TypeVar("T")


class Column(NamedTuple):
    """Numbers are an array in SI units, with NaN for no value. Without a dimension, it is text."""

    heading: Heading
    values: Any


def column(title: str, dimension: str | None, values: Any) -> Column:
    return Column(Heading(title, dimension), np.asarray(values, dtype=float if dimension else object))


def as_read(each: Column, units: UnitSystem) -> tuple[list[Any], str]:
    """The values in the reader's units, with None for no number, and the unit."""
    if not each.heading.dimension:
        return [None if text is None else str(text) for text in each.values], ""
    numbers, unit = in_units(each.values, each.heading.dimension, units)
    return [number if number - number == 0 else None for number in (np.asarray(numbers) + 0.0).tolist()], unit


def kinds_in(network: Network) -> list[str]:
    """Those that have elements, pipes and nodes first."""
    kinds = dict.fromkeys(("pipe", "node", "supply", *network.links, "outlet", *network.added))
    return [kind for kind in kinds if len(network.ids(kind))]


def title_of(network: Network, kind: str) -> str:
    return sentence_case(network.arrays.get(kind, kind))


def nodes_of(network: Network, kind: str) -> Indices | None:
    """Where each element of a kind stands, or -1, if it stands at a node."""
    if kind == "node":
        return np.arange(len(network.nodes))
    rows = {"supply": network.supplies, "outlet": network.outlets, **network.added}.get(kind)
    nodes = getattr(rows, "node", None)
    return None if nodes is None else np.asarray(nodes, dtype=np.intp)


def places(network: Network, kind: str) -> list[Column]:
    """The nodes that each element joins or stands at."""
    names = np.array([*network.nodes.ids, ""], dtype=object)
    if network.is_line_list:
        return []
    if kind == "node":
        return [column("Elevation", "length", network.nodes.elevation)]
    if (links := network.links.get(kind)) is not None:
        return [column("From", None, names[links.start]), column("To", None, names[links.end])]
    nodes = nodes_of(network, kind)
    return [] if nodes is None else [column("Node", None, names[nodes])]


def size_names(pipes: Pipes, units: UnitSystem) -> list[str]:
    """Tube that goes by its outside diameter keeps its own name."""
    names: dict[tuple[str, float], str] = {}
    found = []
    for material, size, bore in zip(pipes.material, pipes.size.tolist(), pipes.bore.tolist(), strict=True):
        key = (material.id if material else "", bore)
        if size == size and key not in names:
            own = [each.name for each in (material.sizes if material else ()) if each.counts_as and each.bore == bore]
            names[key] = own[0] if own else ""
        found.append(names[key] or show(size, "size", units) if size == size else "")
    return found


def descriptions(network: Network, kind: str, units: UnitSystem) -> list[Column]:
    """What the design says of each element, where it says anything."""
    return [each for each in _descriptions(network, kind, units) if _says_something(each)]


def _descriptions(network: Network, kind: str, units: UnitSystem) -> Iterator[Column]:
    if kind == "pipe":
        pipes = network.pipes
        yield column("Material", None, [material.id if material else "" for material in pipes.material])
        yield column("Size", None, size_names(pipes, units))
        yield column("Role", None, [role or "" for role in pipes.role])
        yield column("Fitting list", None, _fittings(pipes))
        if np.ptp(pipes.temperature) > 0:
            yield column("Temperature", "temperature", pipes.temperature)
            yield column("Density", "density", pipes.density)
            yield column("Viscosity", "viscosity", pipes.viscosity)
    elif (links := network.links.get(kind)) is not None:
        if hasattr(links, "type"):
            yield column("Type", None, links.type)
        if hasattr(links, "count") and (links.count > 1).any():
            yield column("In parallel", "number", links.count)


def _fittings(pipes: Pipes) -> list[str]:
    listed: list[list[str]] = [[] for _ in pipes.ids]
    for name, counts in pipes.fittings.items():
        for row in np.flatnonzero(counts > 0).tolist():
            listed[row].append(f"{counts[row]:g}\N{NO-BREAK SPACE}{name}")
    return [", ".join(each) for each in listed]


def _says_something(each: Column) -> bool:
    return bool(np.isfinite(each.values).any() if each.heading.dimension else any(each.values))


def results(solved: Hydraulics) -> dict[str, list[Column]]:
    """By kind: the columns of one case, with all that it takes to redo a pipe's line."""
    network, by_kind = solved.network, {}
    kind_of = {array: kind for kind, array in network.arrays.items()}
    for array, table in solved.tables().items():
        kind, columns = kind_of[array], []
        for key, result in table.items():
            if (kind, key) == ("pipe", "roughness") and network.method.needs == "roughness":
                columns.append(column("Roughness", result.dimension, result.values))
            elif result.heading:
                if (kind, key) == ("pipe", "friction_rate") and (network.pipes.friction_multiplier != 1).any():
                    columns.append(column("Friction multiplier", "number", network.pipes.friction_multiplier))
                columns.append(column(sentence_case(result.heading), result.dimension, result.values))
        if kind in network.links and network.links[kind].closed.any() and "state" not in table:
            columns.append(column("State", None, np.where(network.links[kind].closed, "closed", "open")))
        by_kind[kind] = columns
    return by_kind


def flowing_cases(system: SolvedSystem) -> list[str]:
    return [name for name, solved in system.results.items() if any(flow.any() for flow in solved.flow.values())]


def pressures(solved: Hydraulics) -> Column:
    """At the nodes, as reported. A discipline may report others than the engine's, under a heading of its own."""
    replaced = solved.extra.get("nodes", {}).get("pressure")
    if replaced is None or replaced.heading in ("", "pressure"):
        return column("Pressure", "pressure", solved.pressure if replaced is None else replaced.values)
    return column(f"{sentence_case(replaced.heading)} pressure", "pressure", replaced.values)


def velocities(solved: Hydraulics) -> Any:
    """A discipline may replace the engine's."""
    replaced = solved.extra.get("pipes", {}).get("velocity")
    return solved.velocity if replaced is None else np.asarray(replaced.values, dtype=float)


def in_order(lists: Iterable[Iterable[T]]) -> list[T]:
    """
    >>> in_order(["ac", "abc"])
    ['a', 'b', 'c']
    """
    joined: list[T] = []
    for each in lists:
        after = -1
        for item in each:
            if item not in joined:
                joined.insert(after + 1, item)
            after = joined.index(item)
    return joined


def merged(parts: Sequence[Sequence[Column]], counts: Sequence[int]) -> list[Column]:
    """Sets of columns, one under the other. Where a set lacks a column, its rows are blank."""
    found = [dict(part) for part in parts]
    return [
        Column(h, np.concatenate([each.get(h, _blank(h, count)) for each, count in zip(found, counts, strict=True)]))
        for h in in_order(found)
    ]


def _blank(heading: Heading, count: int) -> Any:
    return np.full(count, np.nan) if heading.dimension else np.full(count, None, dtype=object)
