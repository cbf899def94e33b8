"""Finds what is wrong with a fire system as typed."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from pipecheck.plugin import Draft, show_number

from .keys import DRY_TYPES, HAZARDS
from .model import Fire
from .units import GPM_PER_SQUARE_FOOT, K_METRIC, K_US

# The largest K is 33.6, or 480 metric; the smallest 1.4, or 20.
_LEAST_METRIC_K, _SMALL_METRIC_KS = 40, (20, 27)
_MOST_DENSITY = 3 * GPM_PER_SQUARE_FOOT


def find_mistakes(draft: Draft) -> None:
    _system(draft)
    _sprinklers(draft)
    _areas(draft)
    _hose_valves(draft)


def find_false_labels(draft: Draft, fire: Fire, families: Sequence[str | None]) -> None:
    """Those that would let a pipe off its rules. `families` are known for installed materials only."""
    table = draft.tables["pipe"]
    for row, (stated, known) in enumerate(zip(table.column("material_family"), families, strict=True)):
        if stated and known and stated != known:
            message = f'material_family = "{stated}", but its material is {known}. Remove it, or change the material.'
            table.complain(row, "material_family", message, cause="family")
    if (drain := draft.network.pipes.role == "drain").any():
        feeds = fire.layout.feeds(np.append(fire.sprinklers.node, fire.valves.node)) > 0
        message = 'role = "drain", but it feeds a sprinkler or hose valve. Change its role, or mark it closed.'
        table.complain_where(drain & feeds, "role", message)


def _system(draft: Draft) -> None:
    tables, head = draft.tables, draft.tables["system"]
    system_type = head.column("system_type")[0]
    controlled = head.column("corrosion_control")[0] not in (None, "none")
    if controlled and system_type not in DRY_TYPES and not head.is_bad("system_type"):
        message = "corrosion_control is only for dry and preaction systems. Remove it, or give system_type."
        head.complain(0, "corrosion_control", message)
    if draft.network.fluid.id not in ("water", "") and system_type != "antifreeze" and not head.is_bad("system_type"):
        message = 'the code\'s friction formula is for water. Write system_type = "antifreeze", or remove fluid.'
        head.complain(0, "fluid", message)
    by_schedule = head.column("sizing_method")[0] == "pipe-schedule"
    if by_schedule and not head.given("hazard"):
        head.complain(0, "sizing_method", 'hazard is missing. A pipe schedule goes by it: add hazard = "light" or so.')
    if head.given("wide_spacing") and not by_schedule and not head.is_bad("sizing_method"):
        head.complain(0, "wide_spacing", 'wide_spacing is only for sizing_method = "pipe-schedule". Remove it.')
    if not tables["sprinkler"].size and not tables["hose-valve"].size:
        return
    draft.require_elevations("sprinklers" if tables["sprinkler"].size else "hose valves")
    if draft.network.is_line_list and not tables["node"].unread:
        head.complain(0, "pipes", "sprinklers and hose valves need a network. Give nodes, and each pipe from and to.")
    if "min_velocity" in draft.network.stated_limits and not (draft.network.nodes.demand > 0).any():
        message = "min_velocity is judged in the design case, where a fire system's water stands still. Remove it."
        for table in (head, tables["pipe"]):
            is_set = [bool(limits and limits.min_velocity) for limits in table.column("limits")]
            table.complain_where(np.array(is_set, dtype=bool), "limits", message)
    fix = "cannot be part of a fire demand calculation. Give it as equipment, with its loss when open."
    tables["terminal"].complain_where(np.ones(tables["terminal"].size, dtype=bool), "id", f"a terminal {fix}")
    for kind in set(tables["valve"].column("type")) - {None, "pressure-reducing", "check"}:
        tables["valve"].complain_where(draft.network.valves.type == kind, "type", f"a {kind} valve {fix}")
    for kind, key in (("valve", "fixed_open"), ("pump", "water_power"), ("supply", "full"), ("supply", "empty")):
        message = f"{key} cannot be part of a fire demand calculation. Remove it."
        tables[kind].complain_where(tables[kind].given(key), key, message)


def _sprinklers(draft: Draft) -> None:
    table = draft.tables["sprinkler"]
    draft.nodes("sprinkler", "node")
    table.complain_where(table.given("k") == table.given("k_metric"), "k", "give exactly one of k and k_metric.")
    us, metric = table.numbers("k"), table.numbers("k_metric")
    looks_metric = (us >= _LEAST_METRIC_K) | np.isin(us, _SMALL_METRIC_KS)
    for row in np.flatnonzero(looks_metric).tolist():
        meant = show_number(us[row] * K_US / K_METRIC, 4)
        fix = f"Write k_metric = {us[row]:g}; or, if it is in gpm/psi^0.5, k_metric = {meant}."
        table.complain(row, "k", f"k = {us[row]:g} looks metric (L/min/bar^0.5). {fix}", cause="metric k")
    for row in np.flatnonzero((metric < _LEAST_METRIC_K) & ~np.isin(metric, _SMALL_METRIC_KS)).tolist():
        meant = show_number(metric[row] * K_METRIC / K_US, 4)
        fix = f"Write k = {metric[row]:g}; or, if it is in L/min/bar^0.5, k = {meant}."
        table.complain(row, "k_metric", f"k_metric = {metric[row]:g} looks like gpm/psi^0.5. {fix}", cause="US k")
    if table.given("floor").any():
        message = "floor is missing, though other sprinklers have one. Give every sprinkler a floor, or none."
        table.complain_where(~table.given("floor"), "floor", message)


def _areas(draft: Draft) -> None:
    table, sprinklers = draft.tables["design-area"], draft.tables["sprinkler"]
    row_of, nodes = {name: row for row, name in enumerate(sprinklers.ids)}, set(draft.network.nodes.ids)
    has_own_criteria = sprinklers.given("min_pressure") | sprinklers.given("min_flow")
    own_hazard = dict(zip(sprinklers.ids, sprinklers.column("hazard"), strict=True))
    taken = {"design", "static", *draft.tables["case"].ids}
    for row, (name, hazard) in enumerate(zip(table.ids, table.column("hazard"), strict=True)):
        if name and name in taken:
            table.complain(row, "id", f'id = "{name}" is the name of another case. Choose another.')
        names = table.column("sprinklers")[row]
        if names == []:
            table.complain(row, "sprinklers", "sprinklers is empty. List the ids of those that flow together.")
        for each, count in Counter(names or ()).items():
            if each not in row_of and not sprinklers.unread:
                table.unknown(row, ("sprinklers", names.index(each)), each, "a listed sprinkler", row_of)
            elif count > 1:
                table.complain(row, "sprinklers", f'sprinklers has "{each}" {count} times. List each once.')
            elif hazard and (own := own_hazard.get(each)) and HAZARDS.index(own) > HAZARDS.index(hazard):
                message = f"it is {hazard} hazard, but its sprinkler {each} is {own}. Give the area that hazard."
                table.complain(row, "hazard", message, cause="hazard")
        for key in ("hose", "inside_hose"):
            hose = table.column(key)[row]
            if hose and hose.node and hose.node not in nodes:
                table.unknown(row, (key, "node"), hose.node, "a listed node", nodes)
            if hose and key == "inside_hose" and (hose.node is None or hose.flow is None):
                table.complain(row, key, 'inside_hose needs both its keys. Write { node = "...", flow = "50 gpm" }.')
        if hazard == "special":
            _special(draft, row, all(has_own_criteria[row_of[each]] for each in names or () if each in row_of))
    too_much = table.numbers("density") > _MOST_DENSITY
    table.complain_where(too_much, "density", "density is far above any in use. Check its number and unit.")


def _special(draft: Draft, row: int, sprinklers_have_criteria: bool) -> None:
    table = draft.tables["design-area"]
    hose, has_density = table.column("hose")[row], table.given("density")[row]
    for key, lacking, fix in (
        ("basis", not table.given("basis")[row], "Cite the table or listing that its criteria come from."),
        ("hose", not table.is_bad("hose", row) and (not hose or hose.flow is None), 'Give its flow, if only "0 gpm".'),
        (
            "density",
            not has_density and not sprinklers_have_criteria,
            "Give it, or give each of its sprinklers a min_pressure or a min_flow.",
        ),
        ("area", has_density and not table.given("area")[row], "Give the area that goes with its density."),
    ):
        if lacking:
            table.complain(row, "hazard", f"{key} is missing, and a special design takes none from the code. {fix}")


def _hose_valves(draft: Draft) -> None:
    table = draft.tables["hose-valve"]
    draft.nodes("hose-valve", "node")
    odd = np.array([size is not None and size.inches not in (1.5, 2.5) for size in table.column("size")], dtype=bool)
    table.complain_where(odd, "size", 'size is not that of a hose valve. Write "2-1/2 in" or "1-1/2 in".')
    table.complain_where(
        table.given("loss") & table.given("pattern"), "loss", "it has both loss and pattern. Keep one."
    )
    message = "loss is missing, and a regulating valve loses far more than a plain one. Give the maker's figure."
    table.complain_where(table.given("regulated_to") & ~table.given("loss"), "regulated_to", message)
