"""Times 200 small designs in one command against one, and each format on 100,000 findings. Run it as speed.py."""

from pathlib import Path
from tempfile import TemporaryDirectory

from networks import looped
from speed import CHECK, medians, run

DESIGNS = 200
ROUNDS = 5
MOST_RATIO = 15
FINDINGS = 100_000
FORMATS = ("text", "json", "sarif", "github", "gitlab", "junit", "markdown")
EXAMPLES = Path(__file__).parent.parent / "examples"


def many(folder: Path, name: str, text: str) -> float:
    """How many times longer they take than one, with no option."""
    folder.mkdir()
    for number in range(DESIGNS):
        (folder / f"{number}.toml").write_text(f"{text}\n# Copy {number}\n", encoding="utf-8")
    commands = [(str(folder / "0.toml"),), (str(folder), "--jobs", "1"), (str(folder),)]
    one, serial, parallel = (seconds for seconds, _ in medians([(*CHECK, *words) for words in commands], ROUNDS))
    print(f"{name:24} {one:6.2f} s {serial:6.2f} s {serial / one:5.1f}x {parallel:6.2f} s {parallel / one:5.1f}x")
    return parallel / one


def formats(design: Path) -> None:
    for pipes in (FINDINGS // 10, FINDINGS):
        design.write_text(looped(pipes, max_velocity="0 ft/s"))
        for name in FORMATS:
            seconds, peak = run(*CHECK, str(design), "--format", name, "--output", str(design.with_name("report")))
            size = design.with_name("report").stat().st_size / 1e6
            print(f"{pipes:7,} findings as {name:10} {seconds:6.2f} s {peak:5.0f} MiB {size:6.1f} MB written")


def main() -> int:
    with TemporaryDirectory() as folder:
        print(f"{'':24} {'one':>8} {f'{DESIGNS}, --jobs 1':>15} {f'{DESIGNS}, default':>15}")
        ratios = [
            many(Path(folder, name), name, (EXAMPLES / f"{name}.toml").read_text(encoding="utf-8"))
            for name in ("house", "site-main", "chilled-water-plant", "office-sprinklers")
        ]
        formats(Path(folder, "design.toml"))
    return int(max(ratios) > MOST_RATIO)


if __name__ == "__main__":
    raise SystemExit(main())
