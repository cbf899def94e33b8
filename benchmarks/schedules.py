"""Times `import` and `check` of large schedules, as whole processes. Run it as `speed.py` is run."""

import csv
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import xlsxwriter
from speed import run

HEADINGS = ["Mark", "System Type", "Size", "Length", "Flow", "Material", "Level", "Comments"]


def schedule(pipes: int) -> list[list[str]]:
    dice = Random(1)
    rows = [["Pipe Schedule"], HEADINGS]
    for number in range(pipes):
        length = f"{dice.randrange(1, 99)}' - {dice.randrange(12)} {dice.randrange(1, 8)}/8\""
        size, flow = dice.choice(("1", "1 1/2", "2", "4")), f"{dice.uniform(1, 20):.1f} GPM"
        rows.append([f"P-{number}", "Chilled Water", f'{size}"ø', length, flow, "Copper", f"L{number % 9}", ""])
    return rows


def main() -> None:
    with TemporaryDirectory() as folder:
        for pipes in (15_000, 150_000):
            rows, stem = schedule(pipes), f"{folder}/{pipes}"
            with Path(f"{stem}.csv").open("w", encoding="utf-8", newline="") as stream:
                csv.writer(stream).writerows(rows)
            with xlsxwriter.Workbook(f"{stem}.xlsx") as book:
                sheet = book.add_worksheet()
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
            for name, words in {
                "import CSV": ("import", f"{stem}.csv", "-o", f"{stem}.toml"),
                "import XLSX": ("import", f"{stem}.xlsx", "-o", f"{stem}-xlsx.toml"),
                "check the imported design": ("check", f"{stem}.toml", "--ruleset", "practice"),
                "check the CSV": ("check", f"{stem}.csv", "--ruleset", "practice"),
            }.items():
                seconds, peak = run("-m", "pipecheck", *words)
                print(f"{f'{pipes:,} pipes: {name}':48} {seconds:6.3f} s {peak:5.0f} MiB")


if __name__ == "__main__":
    main()
