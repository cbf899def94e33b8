"""All that a plugin may import. The bundled plugins keep to it too."""

from pipecheck.arrays import Flags, Floats
from pipecheck.catalogue import (
    EquipmentType,
    FittingMethod,
    Fluid,
    FluidProperties,
    LossMethod,
    Material,
    PipeSize,
    Role,
    Service,
)
from pipecheck.errors import named
from pipecheck.hooks import Template, hookimpl
from pipecheck.hydraulics.cases import Change, Variation, scale_flows
from pipecheck.hydraulics.laws import curve_range
from pipecheck.hydraulics.network import Network, Pipes
from pipecheck.report.model import Format, Report, Style
from pipecheck.rules.elements import Attribute, Check, Elements, Measurement
from pipecheck.rules.reading import RulesetFile
from pipecheck.units.display import show
from pipecheck.units.parse import read_quantity
from pipecheck.units.table import GRAVITY, UnitSystem

__all__ = [
    "GRAVITY",
    "Attribute",
    "Change",
    "Check",
    "Elements",
    "EquipmentType",
    "FittingMethod",
    "Flags",
    "Floats",
    "Fluid",
    "FluidProperties",
    "Format",
    "LossMethod",
    "Material",
    "Measurement",
    "Network",
    "PipeSize",
    "Pipes",
    "Report",
    "Role",
    "RulesetFile",
    "Service",
    "Style",
    "Template",
    "UnitSystem",
    "Variation",
    "curve_range",
    "hookimpl",
    "named",
    "read_quantity",
    "scale_flows",
    "show",
]
