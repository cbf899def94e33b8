"""Times whole `pipecheck check` processes that write each document, for 10,000 pipes. Run it as speed.py is run."""

from pathlib import Path
from tempfile import TemporaryDirectory

from networks import chain, looped
from speed import run

PIPES = 10_000


def main() -> None:
    with TemporaryDirectory() as folder:
        design = Path(folder, "design.toml")
        for name, text in {
            "50 pipes, 5 cases": looped(50),
            f"{PIPES:,} pipes, looped": looped(PIPES),
            f"{PIPES:,} pipes, each with a finding": looped(PIPES, max_velocity="0 ft/s"),
            f"{PIPES:,} pipes in one chain": chain(PIPES),
        }.items():
            design.write_text(text)
            print(name)
            for form in ("json", "html", "pdf", "csv", "csv-schedules", "xlsx"):
                output = Path(folder, "report")
                seconds, peak = run("-m", "pipecheck", "check", str(design), "--format", form, "-o", str(output))
                print(f"  {form:14} {seconds:6.2f} s {peak:5.0f} MiB {output.stat().st_size / 1e6:7.2f} MB written")


if __name__ == "__main__":
    main()
