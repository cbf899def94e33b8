"""Blasius's friction factor for smooth pipe, as a loss method."""

from pipecheck.plugin import Floats, LossMethod, Pipes, hookimpl

PIPECHECK_API = 1


def friction(flow: Floats, pipes: Pipes) -> tuple[Floats, Floats]:
    """Darcy-Weisbach with f = 0.3164 / Re^0.25. Gives the loss in Pa/m, and its derivative by flow."""
    velocity = flow / pipes.area
    reynolds = pipes.density * velocity * pipes.bore / pipes.viscosity
    loss = 0.3164 / reynolds**0.25 * pipes.density * velocity**2 / (2 * pipes.bore)
    return loss, 1.75 * loss / flow


@hookimpl
def pipecheck_loss_methods() -> list[LossMethod]:
    return [LossMethod("blasius", title="Blasius, for smooth pipe", friction=friction, min_reynolds=4000)]
