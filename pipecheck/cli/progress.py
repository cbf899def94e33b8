"""Progress on standard error. tqdm is imported only where a bar may be shown."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from pipecheck.report.model import DesignReport
from pipecheck.report.terminal import printable


def checking_progress(reports: Iterator[DesignReport], total: int) -> Iterator[DesignReport]:
    if total < 2 or not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield from reports
        return
    from threading import RLock

    from tqdm import tqdm

    # Its own lock and monitor thread are for bars in several processes, and a thread must not be forked.
    tqdm.set_lock(RLock())
    tqdm.monitor_interval = 0
    columns = 80
    with suppress(OSError):
        # A terminal that states no size would get no bar.
        columns = os.get_terminal_size(sys.stderr.fileno()).columns or columns
    yield from tqdm(
        reports, "Checking", total, leave=False, ncols=min(columns - 1, 100), nrows=2, miniters=1, unit=" designs"
    )


@contextmanager
def sizing_progress() -> Iterator[Callable[[str], None]]:
    """In place on a terminal after a second, or else as a line every ten."""
    from tqdm import tqdm

    pause, form = (0.1, "") if sys.stderr.isatty() else (10, "\n")
    with tqdm(
        delay=max(pause, 1),
        mininterval=pause,
        miniters=1,
        leave=False,
        ncols=79,
        nrows=24,
        bar_format="{desc}: {n} steps, {elapsed}" + form,
    ) as bar:

        def step(system: str) -> None:
            bar.set_description_str(f"Sizing {printable(system)}", refresh=False)
            bar.update()

        yield step
