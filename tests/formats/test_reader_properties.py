"""However a file is damaged, its reader returns a usable result or raises InputError."""

import gzip
import json
from contextlib import suppress

import numpy as np
import pytest
import test_distances
import test_maps
import test_positions
import test_routing
import test_tables
import test_tsplib
from answers import is_permutation
from hypothesis import given, settings
from hypothesis import strategies as st

from ecen_mpi import InputError, read_instance
from ecen_mpi.formats.routes.tours import read_tour
from ecen_mpi.problem.definition import Problem

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

INSTANCES = [
    *test_tables.FORMS.values(),
    test_tsplib.SAMPLE,
    test_tsplib.SAMPLE.replace("EOF", "FIXED_EDGES_SECTION\n1 3\n-1\nEOF"),
    test_tsplib.explicit(
        "UPPER_ROW", "1 2 3\n4 5\n6\nDISPLAY_DATA_SECTION\n1 0 0\n2 0 1\n3 1 1\n4 1 0"
    ),
    ",a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0\n",
    "lat,lon\n1,2\n3,4\n",
    *(text for text, _ in test_distances.FORMS.values()),
    *(text for text, *_ in test_distances.EDGE_LISTS.values()),
    *test_maps.FORMS.values(),
    *test_positions.FORMS.values(),
    *map(json.dumps, test_routing.ANSWERS.values()),
]
TOURS = [
    "TYPE : TOUR\nDIMENSION : 3\nTOUR_SECTION\n1\n3\n2\n-1\nEOF\n",
    "3\n0 2 1\n",
    "x,input_row,leg_length\na,1,2\nb,3,1\nc,2,\n",
    json.dumps({"tour": [0, 2, 1], "path": False}),
    json.dumps({"features": [{"properties": {"path": True, "input_row": n}} for n in range(4)]}),
]
PIECES = [b"\n", b"\r", b",", b";", b"\t", b" ", b'"', b"-", b".", b"#", b":", b"\0", b"\xff", b"0"]
PIECES += [b"nan", b"1e999", b"9" * 30, b"EOF", b"x", b"_SECTION", "²".encode(), b"[]"]


@st.composite
def damaged(draw, samples):
    """Draw one of the sample files as bytes, with one to four random edits, and perhaps gzipped."""
    data = draw(st.sampled_from(samples))
    data = data if isinstance(data, bytes) else data.encode()
    for _ in range(draw(st.integers(1, 4))):
        start, gone = draw(st.integers(0, len(data))), draw(st.sampled_from([0, 1, 2, 9, 999]))
        data = (
            data[:start]
            + draw(st.sampled_from(PIECES) | st.binary(max_size=3))
            + data[start + gone :]
        )
    return gzip.compress(data) if draw(st.integers(0, 9)) == 9 else data


OPTIONS = [{}, {}, {}, {"metric": "matrix"}, {"metric": "haversine"}, {"columns": "2,3"}]
OPTIONS += [{"metric": "edges"}]


@settings(max_examples=1500)
@given(damaged(INSTANCES) | st.binary(max_size=60), st.sampled_from(OPTIONS))
def test_instances(write, data, options):
    with suppress(InputError):
        instance = read_instance(write(data), **options)
        assert 0 <= instance.length(range(len(instance))) <= np.inf


@settings(max_examples=800)
@given(damaged(TOURS))
def test_tours(write, data):
    with suppress(InputError):
        assert is_permutation(read_tour(write(data), Problem(np.eye(3))).cities, 3)


@settings(max_examples=200)
@given(
    st.lists(st.tuples(*[st.floats(-1e9, 1e9, width=32)] * 2), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), (" ", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_what_was_saved_is_what_is_read(write, points, dialect, encoding, line_end):
    delimiter, mark = dialect
    rows = [("x", "y"), *((repr(x), repr(y)) for x, y in points)]
    text = line_end.join(delimiter.join(row).replace(".", mark) for row in rows)
    file = write(text.encode(encoding))  # whose numbers may look like degrees
    assert np.array_equal(read_instance(file, metric="euclidean").coordinates, points)
