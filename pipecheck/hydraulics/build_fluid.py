"""From a system's `fluid` and `temperature` to the fluid's properties."""

from collections.abc import Mapping

from pipecheck.catalogue import Fluid, FluidProperties, Service
from pipecheck.design import models
from pipecheck.design.tables import Table
from pipecheck.errors import blaming, suggest

STANDARD_TEMPERATURE = (60 + 459.67) * 5 / 9
CUSTOM = "custom"
# Lighter than any liquid that is piped but hydrogen; a gas must not be solved as if it were one.
_LIGHTEST_LIQUID = 100.0


def build_fluid(
    head: Table[models.System], service: Service, fluids: Mapping[str, Fluid]
) -> tuple[Fluid, FluidProperties] | None:
    """None after reporting a problem."""
    system = head.row()
    given = system.fluid or models.Fluid.model_construct(name=service.fluid)
    if head.is_bad("fluid"):
        return None
    own = given.density is not None or given.viscosity is not None or given.name is None
    fluid = None if own else fluids.get(given.name or "")
    if (service.gas and not (fluid and fluid.phase == "gas")) or (not fluid and given.name in ("air", "steam")):
        key = "service" if service.gas else "fluid"
        name = service.id if service.gas else given.name
        head.complain(0, key, f'{key} = "{name}" is a gas, and only liquids can be solved. Remove this system.')
    elif own:
        return _own_liquid(head, given, fluids.get(given.name or ""))
    elif not fluid:
        hint = suggest(given.name or "", fluids)
        head.complain(0, "fluid", f'fluid = "{given.name}" is not a known fluid. {hint} Or give density and viscosity.')
    elif fluid.mixture and given.concentration is None:
        fix = f'fluid = {{ name = "{fluid.id}", concentration = "30%" }}'
        head.complain(0, "fluid", f"{fluid.id} needs a concentration. Write it like {fix}.")
    elif given.vapor_pressure is not None or (given.concentration is not None and not fluid.mixture):
        key = "concentration" if given.vapor_pressure is None else "vapor_pressure"
        head.complain(0, ("fluid", key), f"{fluid.id} takes no {key}. Remove it.")
    else:
        with blaming(fluid.plugin, f"on the fluid {fluid.id}"):
            try:
                return fluid, fluid.properties(system.temperature or STANDARD_TEMPERATURE, given.concentration or 0)
            except ValueError as error:
                head.complain(0, "temperature" if "temperature" in str(error) else "fluid", str(error))
    return None


def _own_liquid(
    head: Table[models.System], given: models.Fluid, known: Fluid | None
) -> tuple[Fluid, FluidProperties] | None:
    if given.density is None or given.viscosity is None or given.concentration is not None:
        fault = (
            'a fluid of your own takes a density and a viscosity, as { density = "55 lb/ft3", viscosity = "20 cP" }.'
        )
    elif given.density < _LIGHTEST_LIQUID:
        fault = "fluid.density is that of a gas, and only liquids can be solved. Check its number and unit."
    else:
        properties = FluidProperties(
            density=given.density, viscosity=given.viscosity.dynamic(given.density), vapor_pressure=given.vapor_pressure
        )
        # Named as an installed liquid, it keeps that one's rules.
        own = Fluid(CUSTOM, title=given.name or "the design's own liquid", properties=lambda *_: properties)
        return known if known and known.phase == "liquid" else own, properties
    head.complain(0, "fluid", fault)
    return None
