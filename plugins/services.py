"""The services, pipe roles and types of equipment."""

from collections.abc import Iterator

from pipecheck.plugin import EquipmentType, Role, Service, hookimpl

_ROLES = ("service", "main", "riser", "branch", "suction", "gravity", "underground", "drain", "recirculation")
_EQUIPMENT = (
    *("meter", "water-heater", "mixing-valve", "control-valve", "balancing-valve", "orifice", "strainer", "filter"),
    *("softener", "chiller", "boiler", "coil", "heat-exchanger", "cooling-tower", "air-separator", "tank", "other"),
)


@hookimpl
def pipecheck_catalogue() -> Iterator[Service | Role | EquipmentType]:
    yield from map(Service, ("domestic-water", "condenser-water", "water-main", "process"))
    yield Service("chilled-water", closed=True)
    yield Service("heating-water", closed=True, hot=True)
    yield Service("boiler-feed", hot=True)
    for name in ("sprinkler", "standpipe"):
        yield Service(name, method="hazen-williams-nfpa", fitting_method="nfpa13", fire=True)
    yield Service("steam", fluid="steam", gas=True)
    yield Service("compressed-air", fluid="air", gas=True)
    yield from map(Role, _ROLES)
    yield from map(EquipmentType, _EQUIPMENT)
    yield EquipmentType("backflow-preventer", prevents_backflow=True)
