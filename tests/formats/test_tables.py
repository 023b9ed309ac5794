"""Tables in many dialects give the same cities as a clean file, or an error with advice."""

import gzip
import io
import re

import numpy as np
import pytest

from ecen_mpi import InputError, read_instance
from ecen_mpi.api.instance import problem_of

POINTS = [[1.5, 20.25], [-3.75, 4.0], [1250.5, 6.5], [7.0, -8.125]]
NAMES = ["Köln", "St. John's", "Le Mans", "Ås"]


def table(row, header=None):
    """Return the text of a table with one line per point in POINTS, formatted by `row`."""
    rows = [row.format(n=n + 1, name=NAMES[n], x=x, y=y) for n, (x, y) in enumerate(POINTS)]
    return "\n".join([header, *rows] if header else rows) + "\n"


def npy(array):
    """Return the bytes of a .npy file that holds `array`."""
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


CLEAN = table("{n},{name},{x},{y}", "id,name,x,y")
EUROPEAN = table("{n};{x};{y}", "id;x;y").replace(".", ",")
FORMS = {
    "clean": CLEAN,
    "bare": table("{x},{y}"),
    "spaces after commas": table("{x}, {y}"),
    "ids": table("{n} {x} {y}"),
    "ids last": table("{x},{y},{n}"),
    "names": table("{name},{x},{y}"),
    "aligned": table("  {x:10}\t {y:10}  "),
    "tabs": table("{name}\t{x}\t{y}", "Name\tX\tY"),
    "pipes": table("{x}|{y}", "x|y"),
    "quoted names and spaces": table('"{name}" {x} {y}'),
    "other order": table("{y},{n}00,{x}", " Y ,demand,X"),
    "units": table("{x},{y}", "X (m),y_coord"),
    "a row of units": table("{x},{y}", "x,y\n(m),(m)"),
    "bare units": table("{name},{x},{y}", "name,x,y\n-,km,km"),
    "unknown titles": table("{name},{x},{y}", "Ort,Rechts,Hoch"),
    "quotes": table('"{n}","{name}, EU","{x}","{y}"', '"id","name","x","y"'),
    "a line break in a name": table('"{name}\nnorth",{x},{y}', "name,x,y"),
    "names with hashes": table("#{n},{x},{y}"),
    "title": "Depots, 2024\n\n" + CLEAN,
    "padded title": "Depots 2024,,,\n,,,\n" + CLEAN,
    "title without header": "Depots of 2024\n" + table("{x},{y}"),
    "count first": "4\n" + table("{x} {y}"),
    "remarks": "# made on 3 5 2024\n" + table("{x} {y}", "# x y") + "# end\n",
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "no last line end": CLEAN.rstrip(),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without BOM": CLEAN.encode("utf-16-le"),
    "code page": CLEAN.encode("cp1252"),
    "decimal commas": EUROPEAN,
    "decimal commas, bare": table("{x};{y}").replace(".", ","),
    "decimal commas and spaces": table("{x} {y}").replace(".", ","),
    "decimal commas and tabs": table("{x}\t{y}").replace(".", ","),
    "quoted decimal commas": table('"{x}","{y}"', "x,y").replace(".", ","),
    "sep=": "sep=;\n" + EUROPEAN,
    "thousands with points": EUROPEAN.replace("1250", "1.250"),
    "thousands with spaces": EUROPEAN.replace("1250", "1\u00a0250"),
    "thousands with commas": CLEAN.replace("1250.5", '"1,250.5"'),
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "pandas": table("{n},{x},{y}", ",0,1"),
    "R": table('"{n}" {x} {y}', '"x" "y"'),
    "gzip": gzip.compress(CLEAN.encode()),
    "npy": npy(POINTS),
    "npy, by columns": npy(np.asfortranarray(POINTS, ">f4")),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(write, form):
    instance = read_instance(write(FORMS[form]))
    assert (instance.coordinates.tolist(), instance.metric) == (POINTS, "euclidean")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("lat,lon\n51.5074,-0.1278\n48.8566,2.3522\n", {}),
        ("LONGITUDE;Latitude (°)\n-0,1278;51,5074\n2,3522;48,8566\n", {}),
        ("stop_lng,stop_lat\n-0.1278,51.5074\n2.3522,48.8566\n", {"columns": "stop_lng,stop_lat"}),
        ("51.5074 -0.1278\n48.8566 2.3522\n", {"metric": "haversine"}),
        ("x,y\n-0.1278,51.5074\n2.3522,48.8566\n", {"metric": "haversine"}),
    ],
)
def test_london_to_paris(write, text, options):
    instance = read_instance(write(text), **options)
    assert instance.length([0, 1], path=True) == pytest.approx(343.56, abs=0.01)


@pytest.mark.parametrize("text", ["z,y,x\n0,0,0\n6,3,2\n", "0.5 0.5 0.5\n2.5 3.5 6.5\n"])
def test_three_dimensions(write, text):
    assert read_instance(write(text)).length([0, 1]) == 14


@pytest.mark.parametrize("size", [3, 4, 12, 300])
@pytest.mark.parametrize("labels", [None, "top", "names", "from 0", "from 1"])
def test_distance_matrices(write, size, labels):
    matrix = np.abs(np.arange(size)[:, None] - np.arange(size)) * 1.5
    first = {"from 0": 0, "from 1": 1}.get(labels)
    names = [f"c{n}" if first is None else str(n + first) for n in range(size)]
    rows = [list(map(str, row)) for row in matrix]
    if labels == "top":
        rows = [names, *rows]
    elif labels:
        rows = [["", *names], *([name, *row] for name, row in zip(names, rows, strict=True))]
    instance = read_instance(write("\n".join(map(",".join, rows))))
    assert instance.metric == "matrix"
    assert np.array_equal(problem_of(instance).data, matrix)


@pytest.mark.parametrize(
    ("text", "option", "settled", "first_city"),
    [
        ("10,1,2\n20,3,4\n35,5,7\n", "--columns", {"columns": [2, 3]}, [1, 2]),
        ("a,b,c\n1.5,2.5,3.5\n-4.5,5.5,-6.5\n", "--columns", {"columns": "c,a"}, [3.5, 1.5]),
        ("1.5,2.5,30\n4.5,5.5,60\n", "--columns", {"columns": "1,2"}, [1.5, 2.5]),
        ("x,y,lat,lon\n1,2,3,4\n5,6,7,8\n", "--columns", {"columns": "lat,lon"}, [3, 4]),
        ("x,y,x\n1,2,3\n5,6,7\n", "--columns", {"columns": "3,2"}, [3, 2]),
        ("x\ty\n1,234\t567\n12\t8,000\n", "--decimal", {"decimal": "point"}, [1234, 567]),
        ("x;y\n1.234;567\n12;8.000\n", "--decimal", {"decimal": "comma"}, [1234, 567]),
        ("x;y\n1,234;567\n12;8,000\n", None, {}, [1.234, 567]),
        ("0,5\n5,0\n", "--metric", {"metric": "euclidean"}, [0, 5]),
    ],
)
def test_an_ambiguous_table_names_the_option_that_settles_it(
    write, text, option, settled, first_city
):
    if option:
        with pytest.raises(InputError, match=option):
            read_instance(write(text))
    assert read_instance(write(text), **settled).coordinates[0].tolist() == first_city


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace("6.5", "NaN"), "line 4: NaN"),
        (CLEAN.replace("6.5", "1e999"), "line 4: infinity"),
        (CLEAN.replace("6.5", ""), "line 4: a value is missing"),
        ("x,y\n#DIV/0!,2\n3,4\n5,6\n", "line 2: '#DIV/0!'"),
        ("x,y\n1,2\n#N/A,#N/A\n5,6\n", "line 3: '#N/A'"),
        (CLEAN + ",Total,1255.25,22.625\n", "line 6: this looks like a row of totals"),
        (CLEAN.replace("6.5", "6_5"), "line 4: '6_5' is not a number"),
        (CLEAN.replace("6.5", "6,5"), "line 4: expected 4 values"),
        (CLEAN.replace("1.5,20.25", "n/a,n/a"), "line 2: 'n/a'"),
        (table("{x},{y}").replace("20.25", "oops"), "line 1: 'oops'"),
        (table("{x},{y}").replace(",20.25", ""), "line 1: a value is missing"),
        (table("{x} {y}").replace(" 20.25", ""), "line 1: expected 2 values"),
        (CLEAN.removesuffix(",-8.125\n"), "line 5: a value is missing"),
        (CLEAN.replace("3,Le", "1,Le"), "line 4: id 1 is repeated from line 2"),
        (CLEAN.replace("Köln", '"Köln').replace("Ås", 'Ås"'), "line 2: a quote"),
        (EUROPEAN.replace("6,5", "6.5"), "line 4: '6.5' is not a number"),
        ("lat,lon\n10,20\n95,20\n", "line 3: 95 is no latitude"),
        ("lat,lon\n10,20\n90.1234567,20\n", "line 3: 90.1234567 is no latitude"),
        (EUROPEAN.replace("1,5;", "1.5;"), "line 2: '1.5' is not a number"),
        ("", "empty"),
        ("x,y\n", "no row with two numbers"),
        (b"PK\x03\x04...", "save the sheet as CSV"),
        (npy([[1.0, np.nan]]), "NaN"),
        (npy(np.ones((9, 2)))[:-8], "truncated"),
        (npy(np.array([[{}, {}]])), "not real numbers"),
    ],
)
def test_refusals(write, text, cause):
    with pytest.raises(InputError, match=rf"bad\.csv.*{re.escape(cause)}"):
        read_instance(write(text, "bad.csv"))


def test_a_long_table_is_read_exactly(write):
    points = np.random.default_rng(0).normal(size=(120_000, 2))
    text = "x,y\n" + "".join(f"{x!r},{y!r}\n" for x, y in points.tolist())
    assert np.array_equal(read_instance(write(text)).coordinates, points)
    with pytest.raises(InputError, match="line 120002"):
        read_instance(write(text + "1,?\n"))
