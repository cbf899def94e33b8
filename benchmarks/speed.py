"""Times whole `pipecheck check` processes. Run it with the Python that has pipecheck installed, on Linux."""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from networks import chain, looped

SMALL_RUNS = 31
MOST_RATIO = 2.0
MOST_MIB = 500


def run(*arguments: str) -> tuple[float, float]:
    """Seconds and peak MiB."""
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, 1):
        raise SystemExit(f"{arguments} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def main() -> int:
    with TemporaryDirectory() as folder:
        design = Path(folder, "design.toml")
        design.write_text(looped(50))
        check = ("-m", "pipecheck", "check", str(design))
        rivals = {
            "import numpy, pydantic, pluggy, tomli": ("-c", "import numpy, pydantic, pluggy, tomli"),
            "the same, with pydantic's BaseModel": (
                "-c",
                "import numpy, pluggy, tomli; from pydantic import BaseModel",
            ),
            "check: 50 pipes, 5 cases": check,
        }
        # Interleaved, so that a busy machine slows all alike. The first round fills the bytecode cache.
        rounds = [[run(*each)[0] for each in rivals.values()] for _ in range(SMALL_RUNS + 1)][1:]
        medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
        for name, seconds in zip(rivals, medians, strict=True):
            print(f"{name:48} {seconds:6.3f} s {seconds / medians[0]:5.2f}x {seconds / medians[1]:5.2f}x")
        peaks = []
        for name, make in {
            "10,000 pipes, looped": lambda: looped(10_000),
            "100,000 pipes, looped": lambda: looped(100_000),
            "100,000 pipes, each with a finding": lambda: looped(100_000, max_velocity="0 ft/s"),
            "100,000 pipes in one chain": lambda: chain(100_000),
        }.items():
            design.write_text(make())
            seconds, peak = run(*check)
            peaks.append(peak)
            print(f"{'check: ' + name:48} {seconds:6.3f} s {peak:5.0f} MiB")
    return int(medians[2] / medians[1] > MOST_RATIO or max(peaks) > MOST_MIB)


if __name__ == "__main__":
    raise SystemExit(main())
