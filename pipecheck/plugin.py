"""All that a plugin may import. The bundled plugins keep to it too."""

from pipecheck.arrays import Flags, Floats, Indices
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
from pipecheck.design.models import Element
from pipecheck.design.tables import Table
from pipecheck.design.values import (
    Count,
    Date,
    Flag,
    Model,
    Name,
    NominalSize,
    Text,
    ValueReader,
    choice,
    number,
    optional,
    quantity,
    required,
)
from pipecheck.disciplines import Discipline, Draft
from pipecheck.errors import Location, PipecheckError, Problem, counted, named, suggest
from pipecheck.hooks import Template, hookimpl
from pipecheck.hydraulics.assumptions import about
from pipecheck.hydraulics.cases import Case, Change, Variation, scale_flows
from pipecheck.hydraulics.laws import curve_range, link_loss
from pipecheck.hydraulics.network import Network, Outlets, Pipes, Rows
from pipecheck.hydraulics.results import Hydraulics, Result, solve_case
from pipecheck.hydraulics.solver import NoSolutionError
from pipecheck.readers import FileReader, Imported
from pipecheck.report.model import DesignReport, Finding, Format, Report, Style
from pipecheck.report.sections import Amount, Chart, Heading, Section, SectionMaker, Series, Sheet
from pipecheck.rules.elements import Attribute, Check, Column, Elements, Measurement
from pipecheck.rules.models import VERIFICATION
from pipecheck.rules.reading import RulesetFile
from pipecheck.rules.solved import SolvedSystem
from pipecheck.units.display import in_units, show, show_number
from pipecheck.units.parse import read_quantity
from pipecheck.units.table import GRAVITY, UnitSystem
from pipecheck.version import __version__

__all__ = [
    "GRAVITY",
    "VERIFICATION",
    "Amount",
    "Attribute",
    "Case",
    "Change",
    "Chart",
    "Check",
    "Column",
    "Count",
    "Date",
    "DesignReport",
    "Discipline",
    "Draft",
    "Element",
    "Elements",
    "EquipmentType",
    "FileReader",
    "Finding",
    "FittingMethod",
    "Flag",
    "Flags",
    "Floats",
    "Fluid",
    "FluidProperties",
    "Format",
    "Heading",
    "Hydraulics",
    "Imported",
    "Indices",
    "Location",
    "LossMethod",
    "Material",
    "Measurement",
    "Model",
    "Name",
    "Network",
    "NoSolutionError",
    "NominalSize",
    "Outlets",
    "PipeSize",
    "PipecheckError",
    "Pipes",
    "Problem",
    "Report",
    "Result",
    "Role",
    "Rows",
    "RulesetFile",
    "Section",
    "SectionMaker",
    "Series",
    "Service",
    "Sheet",
    "SolvedSystem",
    "Style",
    "Table",
    "Template",
    "Text",
    "UnitSystem",
    "ValueReader",
    "Variation",
    "__version__",
    "about",
    "choice",
    "counted",
    "curve_range",
    "hookimpl",
    "in_units",
    "link_loss",
    "named",
    "number",
    "optional",
    "quantity",
    "read_quantity",
    "required",
    "scale_flows",
    "show",
    "show_number",
    "solve_case",
    "suggest",
]
