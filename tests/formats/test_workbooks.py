"""Workbooks that the usual libraries write are read, and a tour comes back as one."""

import datetime
import gzip
import io
from contextlib import suppress

import numpy as np
import openpyxl
import pandas as pd
import pytest
from files import CASES, ROUND, ROUND_DEGREES, unzipped, zipped
from hypothesis import given, settings
from hypothesis import strategies as st

from ecen_mpi import InputError, read_instance, solve
from ecen_mpi.api.instance import problem_of
from ecen_mpi.formats.routes.tours import read_tour

ROWS = [["name", "lat", "lon"], *([name, lat, lon] for name, (lon, lat) in ROUND.items())]
SHEET = "xl/worksheets/sheet1.xml"


def xlsx(**sheets):
    """Return the bytes of a workbook by openpyxl, with these rows on sheets of these names."""
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def with_sheet(change):
    """Return the bytes of a workbook of ROWS, whose sheet's XML has been changed."""
    members = unzipped(xlsx(a=ROWS))
    return zipped(members | {SHEET: change(members[SHEET])})


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter", "odf"])
def test_what_pandas_writes(tmp_path, engine):
    file = tmp_path / ("stops.ods" if engine == "odf" else "stops.xlsx")
    with pd.ExcelWriter(file, engine=engine) as writer:
        pd.DataFrame({"parcels": [1, 2], "euros": [3, 4]}).to_excel(writer, sheet_name="Sums")
        frame = pd.DataFrame(ROWS[1:], columns=ROWS[0])
        frame.to_excel(writer, sheet_name="Stops", startrow=2, startcol=1)
        pd.DataFrame().to_excel(writer, sheet_name="Empty")
    instance = read_instance(file)
    assert instance.coordinates.tolist() == ROUND_DEGREES and "sheet Stops" in instance.notes[0]
    assert sorted(solve(instance).stops) == sorted(ROUND)
    file.write_bytes(gzip.compress(file.read_bytes()))
    assert read_instance(file).coordinates.tolist() == ROUND_DEGREES


def test_numbers_typed_as_text_keep_their_decimal_mark(write):
    rows = [["x", "y"], [1.234, "2,5"], ["1.000,25", 4]]
    assert read_instance(write(xlsx(a=rows))).coordinates.tolist() == [[1.234, 2.5], [1000.25, 4]]
    rows = [["x", "y"], [1.234, "2,500"], [3, 4]]
    with pytest.raises(InputError, match="--decimal"):
        read_instance(write(xlsx(a=rows)))
    assert read_instance(write(xlsx(a=rows)), decimal="comma").coordinates[0].tolist() == [
        1.234,
        2.5,
    ]


def test_a_matrix_and_edges(write):
    matrix = [
        ["Minutes"],
        [],
        [None, "A", "B", "C"],
        ["A", 0, 1, None],
        ["B", 5, 0, 2],
        ["C", 3, 5, 0],
    ]
    edges = [["from", "to", "km"], [1, 2, 1.5], [2, 3, 2], [3, 1, 3]]
    file = write(xlsx(Times=matrix, Roads=edges, hidden=ROWS))
    with pytest.raises(InputError, match=r"give --sheet Times or --sheet Roads$"):
        read_instance(file)
    lengths = [solve(read_instance(file, sheet=sheet)).length for sheet in ("times", 2)]
    assert lengths == [6, 6.5]
    with pytest.raises(InputError, match="did you mean 'Roads'"):
        read_instance(file, sheet="Road")
    matrix[3][3] = "=1+1"
    with pytest.raises(InputError, match="Formulas without a stored result"):
        read_instance(write(xlsx(a=matrix)))


@pytest.mark.parametrize("path", [False, True])
def test_the_rows_come_back_with_their_types(write, tmp_path, path):
    due = datetime.datetime(2026, 5, 4, 9, 30)
    rows = [
        [*ROWS[0], "zip", "due", "paid", "load"],
        *([*r, "51100", due, True, 2.5] for r in ROWS[1:]),
    ]
    instance, file = read_instance(write(xlsx(a=rows))), tmp_path / "route.xlsx"
    result = solve(instance, path=path)
    result.save(file)
    header, *back = openpyxl.load_workbook(file).active.values
    assert list(header) == [*rows[0], "input_row", "leg_length"]
    assert [list(row[:-1]) for row in back] == [[*rows[c + 1], c + 1] for c in result.tour]
    tour, is_path = read_tour(file, problem_of(instance))
    assert np.array_equal(tour, result.tour) and is_path == path


def test_text_stays_text(write, tmp_path):
    names, file = ["=1+1", "{=A1}", "@x", "http://a.example"], tmp_path / "route.xlsx"
    text = "name,zip,x,y\n" + "".join(f"{name},5110{n},{n},0\n" for n, name in enumerate(names))
    solve(write(text)).save(file)
    _, *rows = openpyxl.load_workbook(file).active.rows
    assert {row[0].value for row in rows} == set(names)
    assert {"".join(cell.data_type for cell in row) for row in rows} == {"ssnnnn"}
    solve(CASES / "orders.xlsx").save(file)
    assert openpyxl.load_workbook(file).active["B2"].value == "05100"


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: xlsx(a=ROWS)[:-100], "damaged or truncated"),
        (lambda: with_sheet(lambda xml: xml[: xml.index(b'<row r="6"')]), "damaged or truncated"),
        (
            lambda: with_sheet(lambda xml: xml.replace(b'"C8"', b'"XFD1048576"')),
            "far from the table",
        ),
        (lambda: with_sheet(lambda xml: b"<a>" * 99 + xml), "limit of 64 levels"),
        (lambda: with_sheet(lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml), "entities"),
        (lambda: xlsx(a=[["Notes"]], b=[]), "no visible sheet has a table"),
        (lambda: xlsx(a=[], b=[["Round"], [], *ROWS, ["Kiosk"]]), "sheet b, row 11: .*'Kiosk'"),
        (lambda: xlsx(a=[*ROWS, ["Kiosk", "=B2", "=C2"]]), "open the workbook and save it"),
        (lambda: xlsx(a=[]), "no row"),
        (lambda: b"\xd0\xcf\x11\xe0" + bytes(99), "save the sheet as CSV or .xlsx"),
    ],
)
def test_refusals(write, make, cause):
    with pytest.raises(InputError, match=cause):
        read_instance(write(make()))


def test_repeats_in_an_ods_file_are_limited(write):
    buffer = io.BytesIO()
    pd.DataFrame(ROWS).to_excel(buffer, engine="odf", header=False, index=False)
    members = unzipped(buffer.getvalue())
    rows = (
        b'<table:table-row table:number-rows-repeated="1000000"><table:table-cell %s '
        b'table:number-columns-repeated="999"/></table:table-row></table:table>'
    )
    files = [
        zipped(members | {"content.xml": members["content.xml"].replace(b"</table:table>", more)})
        for more in (rows % b"", rows % b'office:value="1"')
    ]
    assert read_instance(write(files[0])).coordinates.tolist() == ROUND_DEGREES
    with pytest.raises(InputError, match="empty or repeated"):
        read_instance(write(files[1]))


MEMBERS = unzipped((CASES / "orders.xlsx").read_bytes())


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=150)
@given(st.sampled_from([name for name in MEMBERS if "sheet" in name or "book" in name]), st.data())
def test_damage_inside_gives_a_result_or_an_input_error(write, name, data):
    xml = MEMBERS[name]
    at, gone = data.draw(st.integers(0, len(xml))), data.draw(st.sampled_from([0, 1, 9]))
    piece = data.draw(st.sampled_from([b"", b"<", b'"', b"9", b"Z", b"\xff", b"&"]))
    with suppress(InputError):
        file = write(zipped(MEMBERS | {name: xml[:at] + piece + xml[at + gone :]}))
        assert 1 <= len(read_instance(file)) <= len(ROUND)
