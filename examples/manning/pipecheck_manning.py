"""Manning's equation for a pipe that flows full, as a loss method."""

from pipecheck.plugin import GRAVITY, Floats, LossMethod, Pipes, hookimpl

PIPECHECK_API = 1
N = 0.013


def friction(flow: Floats, pipes: Pipes) -> tuple[Floats, Floats]:
    """The slope is (n V)^2 / R^(4/3) in SI units, with R a quarter of the bore. Gives Pa/m, and its derivative."""
    slope = (N * flow / pipes.area) ** 2 / (pipes.bore / 4) ** (4 / 3)
    loss = slope * pipes.density * GRAVITY
    return loss, 2 * loss / flow


@hookimpl
def pipecheck_loss_methods() -> list[LossMethod]:
    title = f"Manning, with n = {N} for every pipe"
    return [LossMethod("manning", title=title, friction=friction, water_only=True, min_reynolds=4000)]
