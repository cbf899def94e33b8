"""Times large gas networks, and checks of walls and surge, beside the same pipes with water. Run as speed.py."""

from pathlib import Path
from tempfile import TemporaryDirectory

from networks import chain, looped
from speed import run

PIPES = 100_000
STRENGTH = """rulesets = ["asme-b31.3", "pressure-rating"]
grade = "A106-B"
design_pressure = "300 psi"
service = "water-main\""""


def as_air(water: str) -> str:
    return water.replace("water-main", "compressed-air").replace(" gpm", " scfm")


def main() -> None:
    with TemporaryDirectory() as folder:
        design = Path(folder, "design.toml")
        for shape, water in (("looped", looped(PIPES)), ("in one chain", chain(PIPES))):
            for name, text in (
                ("water", water),
                ("air", as_air(water)),
                ("water, walls and surge", water.replace('service = "water-main"', STRENGTH)),
            ):
                design.write_text(text, encoding="utf-8")
                seconds, peak = run("-m", "pipecheck", "check", str(design))
                print(f"{f'{PIPES:,} pipes {shape}: {name}':56} {seconds:6.2f} s {peak:5.0f} MiB")


if __name__ == "__main__":
    main()
