"""From the pipes as typed to their columns: true bores, roughness, C and fittings."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache

import numpy as np

from pipecheck.arrays import Floats, Indices
from pipecheck.catalogue import Catalogue, FittingMethod, FluidProperties, LossMethod, Material, PipeSize
from pipecheck.design import models
from pipecheck.design.tables import Table
from pipecheck.errors import PipecheckError, blaming
from pipecheck.hydraulics.network import Pipes
from pipecheck.units.sizes import Size

PipeTable = Table[models.Pipe]

# Real pipe stays within 2.5 of its name; inches typed for millimetres is 25.
_MOST_BORE_RATIO = 6


def build_pipes(
    table: PipeTable,
    head: Table[models.System],
    ends: tuple[Indices, Indices],
    catalogue: Catalogue,
    method: LossMethod | None,
    fitting_method: FittingMethod | None,
    fluid: FluidProperties,
) -> Pipes:
    system = head.row()
    head.require_known("material", "a known material", catalogue.materials)
    table.require_known("material", "a known material", catalogue.materials)
    table.require_known("role", "a known role", catalogue.roles)
    materials = [catalogue.materials.get(name or system.material or "") for name in table.column("material")]
    # A material that was named but is unknown has been reported, and explains whatever else is missing.
    excused = (table.given("material") | head.given("material")) & np.array([m is None for m in materials], dtype=bool)
    bore, size = _bores(table, materials, excused.tolist())
    wall = {}
    for key in ("c", "roughness"):
        shared = getattr(system, key)
        defaults = [getattr(material, key, None) for material in materials] if shared is None else shared
        wall[key] = np.where(table.given(key), table.numbers(key), np.array(defaults, dtype=float))
        if method and method.needs == key and not head.given(key):
            lacking = np.isnan(wall[key]) & ~table.given(key) & ~excused & ~np.isnan(bore)
            message = f"the method {method.id} needs {key}. Give {key} or a material, on the pipe or its system."
            table.complain_where(lacking, key, message)
    table.complain_where(
        wall["roughness"] > bore / 2, "roughness", "its roughness is more than half its bore. Check the unit of each."
    )
    far_off = (bore > _MOST_BORE_RATIO * size) | (bore < size / _MOST_BORE_RATIO)
    table.complain_where(far_off, "bore", "its bore is far from its size. Check the unit of each.")
    added_length, added_k = _fittings(table, bore, fitting_method)
    return Pipes(
        ids=table.ids,
        start=ends[0],
        end=ends[1],
        closed=table.flags("closed"),
        length=table.numbers("length"),
        bore=bore,
        size=size,
        material=materials,
        role=np.array([role or "" for role in table.column("role")], dtype=object),
        c=wall["c"],
        roughness=wall["roughness"],
        equivalent_length=table.numbers("equivalent_length", 0) + added_length,
        loss_coefficient=table.numbers("loss_coefficient", 0) + added_k,
        friction_multiplier=np.ones(table.size),
        density=np.full(table.size, fluid.density),
        viscosity=np.full(table.size, fluid.viscosity),
        flow=table.numbers("flow"),
        check_valve=table.flags("check_valve"),
        limits=_limits(table),
    )


def _bores(table: PipeTable, materials: list[Material | None], excused: list[bool]) -> tuple[Floats, Floats]:
    by_id = {material.id: material for material in materials if material}

    @cache
    def look_up(material: str, size: Size) -> tuple[float, float] | None:
        listed: tuple[PipeSize, ...] = by_id[material].sizes
        return next(((entry.bore, entry.nominal) for entry in listed if entry.is_named(size)), None)

    bores, nominals = [np.nan] * table.size, [np.nan] * table.size
    has_bore = table.given("bore")
    for row, (material, size) in enumerate(zip(materials, table.column("size"), strict=True)):
        if size and material and (found := look_up(material.id, size)):
            bores[row], nominals[row] = found
        elif has_bore[row]:
            nominals[row] = size.nominal if size else np.nan
        elif not excused[row] and not table.is_bad("size", row):
            table.complain(row, "size", _no_bore(material, size), cause="size")
    return np.where(has_bore, table.numbers("bore"), bores), np.array(nominals)


def _no_bore(material: Material | None, size: Size | None) -> str:
    if size is None:
        return "it has neither size nor bore. Give a size with a material, or a bore."
    if material is None:
        return f'size = "{size}" names no bore without a material. Give a material, on the pipe or its system.'
    if not material.sizes:
        return f'the material {material.id} has no catalogue in which to find size = "{size}". Give a bore.'
    listed = ", ".join(entry.name for entry in material.sizes)
    return f'size = "{size}" is not a size of {material.id}. Give a bore, or use one of: {listed}.'


def _fittings(table: PipeTable, bore: Floats, method: FittingMethod | None) -> tuple[Floats, Floats]:
    length, k = np.zeros(table.size), np.zeros(table.size)
    if method is None:
        return length, k
    counts: dict[str, dict[int, int]] = defaultdict(dict)
    for row, fittings in enumerate(table.column("fittings")):
        for name, count in (fittings or {}).items():
            if name not in method.fittings:
                table.unknown(row, ("fittings", name), name, "a known fitting", method.fittings)
            elif bore[row] > 0:
                counts[name][row] = count
    for name, by_row in counts.items():
        rows, each = np.array(list(by_row)), np.array(list(by_row.values()))
        with blaming(method.plugin, f"on the fitting {name}"):
            one_length, one_k = method.fittings[name](bore[rows])
            length[rows] += each * one_length
            k[rows] += each * one_k
    if not (np.isfinite(length + k).all() and (length >= 0).all() and (k >= 0).all()):
        raise PipecheckError(f"plugin {method.plugin} gave a negative or missing loss for a fitting")
    return length, k


def _limits(table: PipeTable) -> Mapping[str, Floats]:
    """The limits that single pipes state."""
    columns: dict[str, Floats] = defaultdict(lambda: np.full(table.size, np.nan))
    for row, limits in enumerate(table.column("limits")):
        for key, value in limits or ():
            if value is not None:
                columns[key][row] = value
    return dict(columns)
