"""Measure the time and memory of reading workbooks and KML files of two sizes.

Reading is measured as a whole process.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from statistics import median

import harness
import numpy as np
import xlsxwriter

READ = "import sys, ecen_mpi; ecen_mpi.read_instance(sys.argv[1])"


def write_files(folder: Path, rows: int) -> list[Path]:
    """Write a workbook and a KML file with so many places, each with a name and a postcode."""
    degrees = np.random.default_rng(1).uniform((47, 6), (55, 15), (rows, 2)).round(6).tolist()
    stops = [(f"Stop {n}", f"{n % 99_999:05}", *place) for n, place in enumerate(degrees)]
    workbook, kml = folder / "stops.xlsx", folder / "stops.kml"
    with xlsxwriter.Workbook(workbook) as book:
        sheet = book.add_worksheet()
        for n, row in enumerate([("name", "postcode", "lat", "lon"), *stops]):
            sheet.write_row(n, 0, row)
    placemarks = (
        f"<Placemark><name>{name}</name><description>{code}</description>"
        f"<Point><coordinates>{lon},{lat},0</coordinates></Point></Placemark>\n"
        for name, code, lat, lon in stops
    )
    kml.write_text(f"<kml><Document>\n{''.join(placemarks)}</Document></kml>\n")
    return [workbook, kml]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 1_000_000])
    arguments = parser.parse_args()
    harness.header("file", "rows", "seconds", "MiB")
    for rows in arguments.rows:
        with tempfile.TemporaryDirectory() as scratch:
            for file in write_files(Path(scratch), rows):
                runs = [harness.measure([sys.executable, "-c", READ, file]) for _ in range(3)]
                seconds, peak = median(run.seconds for run in runs), runs[0].peak_mib
                harness.row(file.suffix, f"{rows:,}", f"{seconds:.1f}", f"{peak:.0f}")


if __name__ == "__main__":
    main()
