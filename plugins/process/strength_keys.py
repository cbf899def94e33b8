"""The keys that say how strong a pipe must be and is. Any system may give them, or any pipe."""

from dataclasses import replace
from typing import Annotated

from pipecheck.plugin import Draft, Model, Name, Network, ValueReader, number, optional, quantity

_NO_METAL = "is too small for any metal"
Stress = Annotated[float, quantity("stress", least=1e6, fault=_NO_METAL)]
Pressure = Annotated[float, quantity("pressure", least=-101_325, fault="is below a perfect vacuum")]
Temperature = Annotated[float, quantity("temperature", above=True, fault="is below absolute zero")]


def _read_class(value: object) -> object:
    if str(value).strip() not in ("1", "2", "3", "4"):
        raise ValueError("is not a location class. Write 1, 2, 3 or 4.")
    return int(str(value))


class Strength(Model):
    """On a system or a pipe. A pipe's replace its system's."""

    design_pressure: Pressure | None = optional("What the pipe must hold, where the solved pressure is no higher.")
    design_temperature: Temperature | None = optional("Of the metal or plastic. Default: the fluid's temperature.")
    corrosion_allowance: Annotated[float, quantity("diameter")] | None = optional(
        "With any depth of thread or groove. Default: none."
    )
    grade: Name | None = optional("Of the steel, such as `A106-B`.")
    allowable_stress: Stress | None = optional("At the design temperature, before the joint efficiency.")
    yield_strength: Stress | None = optional("The specified minimum, for the pipeline codes.")
    joint_efficiency: Annotated[float, number(0.1, 1)] | None = optional("Default: 1 for a grade made only seamless.")
    location_class: Annotated[int, ValueReader(_read_class, {"enum": [1, 2, 3, 4]})] | None = optional(
        "Of a gas pipeline."
    )
    design_factor: Annotated[float, number(0.1, 0.8)] | None = optional("A lower one than the pipeline code's own.")
    wall_thickness: Annotated[float, quantity("diameter", above=True)] | None = optional(
        "Nominal, of pipe that gives its `bore`."
    )
    pressure_rating: Annotated[float, quantity("pressure", above=True)] | None = optional(
        "The maker's, of the pipe or its weakest fitting, for this fluid at its temperature."
    )


_KEYS = frozenset(Strength.model_fields)


def read(draft: Draft) -> Network:
    tables, network = draft.tables, draft.network
    is_given = any(tables[kind].given(key).any() for kind in ("system", "pipe") for key in _KEYS)
    if not is_given and not any(prefix.startswith(("b31-", "pressure-rating")) for prefix in draft.settings):
        return network
    from .strength_reading import read_columns

    return replace(network, data={**network.data, "strength": read_columns(draft)})
