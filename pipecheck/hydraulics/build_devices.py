"""From supplies, pumps, valves and equipment as typed to their columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pipecheck.arrays import Floats, Indices
from pipecheck.catalogue import EquipmentType
from pipecheck.design import models
from pipecheck.design.messages import as_typed
from pipecheck.design.tables import Table
from pipecheck.hydraulics.network import Curve, Equipment, Pumps, Supplies, Valves
from pipecheck.units.parse import read_quantity
from pipecheck.units.table import GALLON, GRAVITY, PSI, WATER_DENSITY_60F

Ends = tuple[Indices, Indices]

_FLOW_TEST = ("static", "residual", "flow")
_SETTINGS = {"pressure-reducing": "pressure", "pressure-sustaining": "pressure", "flow-control": "flow"}


def build_supplies(table: Table[models.Supply], node: Indices, elevation: Floats, density: float) -> Supplies:
    tested = np.logical_or.reduce([table.given(key) for key in _FLOW_TEST])
    forms = table.given("pressure").astype(int) + table.given("head") + tested
    table.complain_where(
        forms != 1, "pressure", "give exactly one of pressure, head, or a flow test (static, residual and flow)."
    )
    for key in _FLOW_TEST:
        message = f"{key} is missing. A flow test needs static, residual and flow."
        table.complain_where(tested & (forms == 1) & ~table.given(key), key, message)
    for key, partner, allowed in (
        ("highest_pressure", "pressure or a flow test", ~table.given("head")),
        ("volume", "head", table.given("head")),
        ("tested_on", "a flow test", tested),
        ("min_residual", "a flow test", tested),
    ):
        table.complain_where(table.given(key) & ~allowed, key, f"{key} goes only with {partner}. Remove it.")
    static, highest = table.numbers("static"), table.numbers("highest_pressure")
    drop = static - table.numbers("residual")
    table.complain_where(drop < 0, "residual", "residual is above static. Flow lowers the pressure: swap them.")
    level = (table.numbers("head") - elevation) * density * GRAVITY
    pressure = np.fmax(np.fmax(table.numbers("pressure"), static), level)
    table.complain_where(
        highest < pressure - 0.01, "highest_pressure", "highest_pressure is below the supply's pressure. Swap them."
    )
    repeated = node >= 0
    repeated[np.unique(node, return_index=True)[1]] = False
    table.complain_where(repeated, "node", "another supply is at the same node. Give each supply its own node.")
    known_top = np.where(table.given("pressure"), np.nan, pressure)
    return Supplies(table.ids, node, pressure, np.fmax(highest, known_top), table.numbers("flow"), drop)


def build_pumps(table: Table[models.Pump], ends: Ends, density: float) -> Pumps:
    curves = []
    for row, points in enumerate(table.column("curve")):
        curve = _curve(table, row, points and [(flow, head.metres(density)) for flow, head in points])
        if curve and (curve[1][0] <= 0 or (np.diff(curve[1]) > 0).any() or _is_flat(curve)):
            message = "in curve, the head must start above zero and fall as flow rises. Leave out any rising part."
            table.complain(row, "curve", message)
        curves.append(curve)
    npsh = [head and head.metres(density) for head in table.column("npsh_required")]
    return Pumps(
        table.ids,
        *ends,
        closed=table.flags("closed"),
        count=table.numbers("count", 1),
        curve=curves,
        set_point=table.numbers("discharge_pressure"),
        head=np.full(table.size, np.nan),
        rated_flow=table.numbers("rated_flow"),
        efficiency=table.numbers("efficiency"),
        npsh_required=np.array(npsh, dtype=float),
    )


def _is_flat(curve: Curve) -> bool:
    return len(curve[1]) > 1 and bool(curve[1][0] == curve[1][-1])


def _curve(table: Table[Any], row: int, points: list[tuple[float, float]] | None) -> Curve | None:
    if points is None:
        return None
    flows, values = np.array(points, dtype=float).reshape(-1, 2).T
    if not points or flows[-1] < 1e-12 or (np.diff(flows) <= 0).any():
        table.complain(row, "curve", "curve needs a point with flow, and its flows must rise. List them in order.")
        return None
    return flows, values


def build_valves(table: Table[models.Valve], ends: Ends, density: float) -> Valves:
    settings = np.full(table.size, np.nan)
    for row, (kind, setting) in enumerate(zip(table.column("type"), table.column("setting"), strict=True)):
        if kind == "check" and setting is not None:
            table.complain(row, "setting", "a check valve has no setting. Remove it.")
        elif kind in _SETTINGS and not table.given("setting")[row]:
            table.complain(row, "setting", f"setting is missing. Give the {_SETTINGS[kind]} that it holds.")
        elif kind in _SETTINGS and setting is not None:
            try:
                settings[row] = read_quantity(setting, _SETTINGS[kind])
                if settings[row] < 0:
                    raise ValueError("is negative. Check its sign.")
            except ValueError as error:
                table.complain(row, "setting", f"setting = {as_typed(setting)} {error}")
    table.complain_where(table.given("cv") & table.given("kv"), "kv", "it has both cv and kv. Keep one.")
    return Valves(
        table.ids,
        *ends,
        closed=table.flags("closed"),
        count=table.numbers("count", 1),
        type=np.array(table.column("type"), dtype=object),
        setting=settings,
        resistance=_resistance(table, density),
    )


def _resistance(table: Table[Any], density: float) -> Floats:
    """Loss over flow squared, from Cv (US gpm at 1 psi) or Kv (m3/h at 1 bar)."""
    by_cv = PSI / (table.numbers("cv") * GALLON / 60) ** 2 * density / WATER_DENSITY_60F
    by_kv = 1e5 / (table.numbers("kv") / 3600) ** 2 * density / 1000
    return np.nan_to_num(np.fmax(by_cv, by_kv))


def build_equipment(
    table: Table[models.Equipment], ends: Ends, density: float, types: Mapping[str, EquipmentType]
) -> Equipment:
    table.require_known("type", "a known type of equipment", types)
    forms = np.sum([table.given(key) for key in ("loss", "curve", "cv", "kv")], axis=0)
    table.complain_where(forms != 1, "loss", "give exactly one of loss, curve, cv and kv.")
    stray = table.given("at_flow") & ~table.given("loss") & (forms == 1)
    table.complain_where(stray, "at_flow", "at_flow goes only with loss. Remove it.")
    names = [name or "other" for name in table.column("type")]
    one_way = np.array([name in types and types[name].prevents_backflow for name in names], dtype=bool)
    loss = table.numbers("loss", 0)
    least = np.where(one_way | ~table.given("at_flow"), loss, 0)
    curves = [_curve(table, row, points) for row, points in enumerate(table.column("curve"))]
    for row, curve in enumerate(curves):
        if curve and (one_way[row] or curve[0][0] == 0):
            least[row] = curve[1][0]
    return Equipment(
        table.ids,
        *ends,
        closed=table.flags("closed"),
        count=table.numbers("count", 1),
        type=np.array(names, dtype=object),
        one_way=one_way,
        least_loss=least,
        resistance=np.nan_to_num(loss / table.numbers("at_flow") ** 2) + _resistance(table, density),
        curve=curves,
    )
