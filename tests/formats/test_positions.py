"""Positions that a table spells as angles, pairs or WKT are read, or refused with the cause."""

import re
import warnings

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from ecen_mpi import InputError, read_instance
from ecen_mpi.formats.instances import load
from ecen_mpi.formats.text.angles import parse_angle, parse_pair
from ecen_mpi.formats.text.well_known import parse_points

PLACES = {"Mill": (51.5125, -0.35), "Quay": (51.6, 0.25), "Cape": (-33.925, 18.425)}


def table(row, header=None):
    """Return a table with a line per place. {d}, {m}, {s}, {h} and {a} are the latitude's degrees,
    minutes, seconds, hemisphere and size; the longitude's are in capitals."""
    rows = []
    for name, (lat, lon) in PLACES.items():
        fields = {"name": name, "lat": lat, "lon": lon, "wkb": shapely.Point(lon, lat).wkb_hex}
        for keys, angle, letters in (("dmsha", lat, "NS"), ("DMSHA", lon, "EW")):
            seconds = round(abs(angle) * 3600)
            parts = (
                seconds // 3600,
                seconds // 60 % 60,
                seconds % 60,
                letters[angle < 0],
                abs(angle),
            )
            fields |= dict(zip(keys, parts, strict=True))
        rows.append(row.format(**fields))
    return "\n".join([header, *rows] if header else rows) + "\n"


FORMS = {
    "marks": table("{name},{d}°{m}'{s}\"{h},{D}°{M}'{S}\"{H}", "name,lat,lon"),
    "marks, untitled": table("{name},{D}°{M}'{S}\"{H},{d}°{m}'{s}\"{h}"),
    "marks and blanks": table("{name} {d}° {m}' {s}\" {h} {D}° {M}' {S}\" {H}"),
    "blanks between columns": table("{name} {d}°{m}'{s}\"{h} {D}°{M}'{S}\"{H}"),
    "blanks for marks": table("{h} {d} {m} {s},{H} {D} {M} {S},{name}", "Latitude,Longitude,name"),
    "colons": table("{name}\t{d}:{m:02}:{s:02}{h}\t{D}:{M:02}:{S:02}{H}", "name\tlat\tlon"),
    "packed": table("{name},{d:02}{m:02}{s:02}{h},{D:03}{M:02}{S:02}{H}", "name,lat,lon"),
    "decimal commas": table("{name};{a}°{h};{A}°{H}", "name;Breite;Länge").replace(".", ","),
    "decimals with letters": table("{a}{h},{A}{H},{name}"),
    "exponents": table("{name},{a:E},{h},{A:e},{H}", "name,lat,ns,lon,ew"),
    "letters after": table("{name},{a},{h},{A},{H}"),
    "letters before": table("{h},{a},{H},{A},{name}", "NS,lat,EW,lon,name"),
    "letters elsewhere": table("{name},{a},{A},{h},{H}", "name,lat,lon,lat_dir,lon_dir"),
    "EXIF": table(
        "{name},{a},{h},{A},{H}", "name,GPSLatitude,GPSLatitudeRef,GPSLongitude,GPSLongitudeRef"
    ),
    "letters and signs": table("{name},{lat},{h},{lon},{H}", "name,lat,N/S,lon,E/W"),
    "eight columns": table(
        "{d},{m},{s},{h},{D},{M},{S},{H},{name}", "LatD,LatM,LatS,NS,LonD,LonM,LonS,EW,City"
    ),
    "a pair": table('{name},"{lat}, {lon}",3,4', "name,coordinates,parcels,minutes"),
    "a pair, longitude first": table("{name};({lon},{lat})", "name;lng_lat"),
    "a pair of angles": table("{name},{d}°{m}'{s}\"{h} {D}°{M}'{S}\"{H}", "name,position"),
    "WKT": table("{name},POINT ({lon} {lat})", "name,geometry"),
    "WKT, untitled": table("POINT({lon} {lat})|{name}"),
    "WKT with heights": table("{name};Point Z ({lon} {lat} 7);1;2", "Stops\n\nname;wkt;a;b"),
    "EWKT": table("{name},SRID=4326;POINT({lon} {lat})", "name,geom"),
    "one of many points": table("{name}\tMULTIPOINT (({lon} {lat}))", "name\tWKT"),
    "WKB": table("{name},{wkb}", "name,geom"),
    "districts": table("{name},{lat},{lon},{H},1", "name,lat,lon,district,minutes"),
}


# These places lie around 0, 0, as those of a plane might, and nothing says that they are degrees.
AMBIGUOUS = ("a pair", "WKT", "WKT, untitled", "WKT with heights", "one of many points", "WKB")


@pytest.mark.parametrize("form", FORMS)
def test_forms(write, form):
    loaded = load(str(write(FORMS[form])), "haversine" if form in AMBIGUOUS else None)
    assert (loaded.problem.metric_name, loaded.names()) == ("haversine", list(PLACES))
    assert loaded.problem.data == pytest.approx(np.array(list(PLACES.values())))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FORMS["marks"].replace("36'", "66'"), "line 3: .* not an angle in degrees, minutes"),
        (FORMS["marks"].replace('"E', '"O'), "line 3: .* east in some languages"),
        (FORMS["marks"].replace("Quay,", "Quay,-"), "line 3: .* opposite hemisphere"),
        (FORMS["marks"].replace("lat,lon", "lon,lat"), "line 2: a latitude needs N or S"),
        (FORMS["letters elsewhere"].replace("S,E", ",E"), "line 4: .* 'Cape' has no position"),
        (FORMS["letters elsewhere"].replace("S,E", "?,E"), "line 4: .* is not an angle"),
        (FORMS["WKT"].replace("(0.25 51.6)", "EMPTY"), "line 3: the point is empty"),
        (FORMS["WKT"].replace("POINT (-0.35 51.5125)", ""), "line 2: .* 'Mill' has no position"),
        (
            FORMS["WKT"].replace("POINT (0.25 51.6)", "LINESTRING EMPTY"),
            "line 3: a LineString is not",
        ),
        (FORMS["WKT"][:-4], "line 4: .* is not a point in WKT"),
        (FORMS["EWKT"].replace("4326", "3857", 1), "line 2: SRID 3857 is mixed with 4326"),
        (table("POINT (1 2),POINT (3 4)", "a,b"), "give --columns 1 or --columns 2"),
    ],
    ids=lambda value: value[-30:],
)
def test_refusals(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_instance(write(text))


@pytest.mark.parametrize(
    ("text", "coordinates"),
    [
        ("wkt\nPOINT (0 0)\nPOINT (3 4)\n", [[0, 0], [3, 4]]),
        ("wkt\nPOINT Z (0 0 1)\nPOINT Z (3 4 2)\n", [[0, 0, 1], [3, 4, 2]]),
        ("wkt\nPOINT M (0 0 1)\nPOINT M (3 4 2)\n", [[0, 0], [3, 4]]),
        ("wkt\nSRID=28992;POINT(1000 2)\nSRID=28992;POINT(3 4)\n", [[1000, 2], [3, 4]]),
        ("N1,E1,1.5,2\nN2,E2,3,4\n", [[1.5, 2], [3, 4]]),
        ("08:00,09:30,1.5,2\n10:00,11:30,3,4\n", [[1.5, 2], [3, 4]]),
    ],
)
def test_planes(write, text, coordinates):
    with warnings.catch_warnings(action="error"):
        instance = read_instance(write(text))
    assert (instance.metric, instance.coordinates.tolist()) == ("euclidean", coordinates)


def test_the_advice_on_a_stray_hemisphere_leads_to_the_signs(write):
    text = table("{name},{lat},{A},x,{H}", "name,lat,lon,remark,side")
    with pytest.raises(InputError, match="titled lon_hemisphere"):
        read_instance(write(text))
    mended = read_instance(write(text.replace("side", "lon_hemisphere")))
    assert mended.coordinates.tolist() == list(map(list, PLACES.values()))


def test_hemispheres_that_are_not_used(write):
    with pytest.raises(InputError, match="column 3 may hold the hemisphere"):
        read_instance(write(table("{a},{A},{h}{H}", "lat,lon,hemisphere")))
    with pytest.warns(UserWarning, match="west needs a minus sign"):
        read_instance(write(table("{lat},{A}", "lat,lon (W)")))


def test_columns_that_make_another_problem_get_a_note(write):
    notes = read_instance(write(table("{lat},{lon},POINT (1 2),5", "lat,lon,wkt,demand"))).notes
    assert "give --columns 3" in notes[0] and "capacities or time windows: demand" in notes[1]


SPELLINGS = [
    "{d}°{m}'{s}\"",
    "{d}º {m}\u2032 {s}\u2033",
    "{d}°{m}\u2019{s}''",
    "{d} deg {m}' {s}\"",
    "{d}d{m}m{s}s",
    "{d}:{m:02}:{s}",
    "{d} {m} {s}",
    "{d}-{m}-{s}",
]


@given(
    st.tuples(st.integers(0, 89), st.integers(0, 59), st.integers(0, 5999)),
    st.sampled_from(SPELLINGS),
    st.sampled_from(["{}N", "{} S", "E{}", "W {}", "{} South", "-{}", "{}"]),
    st.sampled_from(".,"),
)
def test_any_spelling_of_an_angle(parts, spelling, frame, mark):
    d, m, s = parts[0], parts[1], parts[2] / 100
    text = frame.format(spelling.format(d=d, m=m, s=s)).replace(".", mark)
    sign = -1 if re.search("[SW-]", frame) else 1
    assert parse_angle(text).degrees == pytest.approx(sign * (d + m / 60 + s / 3600))


@given(st.text("0123456789 .,:-°'\"NSEWdms()", max_size=20))
def test_any_text_is_an_angle_or_a_value_error(text):
    for parse in (parse_angle, lambda text: parse_pair(text)[0]):
        try:
            assert np.isfinite(parse(text).degrees)
        except ValueError as error:
            assert re.search("is not a|is missing|hemisphere", str(error))


@given(
    st.lists(st.floats(-1e9, 1e9), min_size=2, max_size=3),
    st.sampled_from([0, 4326, 28992]),
    st.sampled_from([0, 1]),
)
def test_what_shapely_writes(numbers, srid, byte_order):
    point = shapely.set_srid(shapely.Point(numbers), srid)
    text = f"SRID={srid};" * bool(srid) + shapely.to_wkt(point, rounding_precision=-1)
    extended = shapely.to_wkb(point, hex=True, byte_order=byte_order, include_srid=bool(srid))
    for *position, found in parse_points([text, text.lower(), extended]):
        assert found == srid
        assert position[: len(numbers)] == pytest.approx(numbers, abs=1e-12)


@pytest.mark.parametrize(
    "text",
    ["POINT (1.5)", "POINT (1.5 -2", "POINT (1, 2)", "POINT (1 2) 3", "0101000000" + "0" * 31],
)
def test_damaged_geometries_are_refused(text):
    with pytest.raises(InputError, match="is not a point in WKT"):
        parse_points(["POINT (1 2)", text])
