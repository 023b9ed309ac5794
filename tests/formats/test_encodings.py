"""Names come back as they were typed, in Unicode and in the Windows code pages."""

import subprocess
import sys

import pytest
from files import CASES

from ecen_mpi import InputError, read_instance, solve
from ecen_mpi.formats.instances import load
from ecen_mpi.formats.text.source import Source

NAMES = {
    "cp1250": ["Łódź", "Kraków", "Gdańsk", "Poznań"],
    "cp1251": ["Москва", "Тверь", "Казань"],
    "cp1252": ["Köln", "Düsseldorf", "Münster"],
    "cp1253": ["Αθήνα", "Πάτρα", "Βόλος"],
    "cp1254": ["İstanbul", "Eskişehir", "Muğla"],
    "cp932": ["東京", "大阪", "さいたま"],
    "gbk": ["北京", "上海", "广州"],
    "utf-16-le": ["Москва", "Köln", "Leeds"],
    "utf-16-be": ["York", "Hull", "Leeds"],
    "utf-32": ["東京", "Köln", "Leeds"],
}


def table(names):
    return "name,lat,lon\n" + "".join(f"{name},50.{n}1,6.9{n}\n" for n, name in enumerate(names))


@pytest.mark.parametrize("encoding", NAMES)
def test_names(write, encoding):
    assert load(str(write(table(NAMES[encoding]).encode(encoding)))).names() == NAMES[encoding]


@pytest.mark.parametrize(
    "names",
    [["Málaga", "A Coruña", "León"], ["Crèche", "Mairie", "Gare"], ["Malmö", "Umeå", "Lund"]],
)
def test_western_names_are_taken_for_no_other_language(write, names):
    assert load(str(write(table(names).encode("cp1252")))).names() == names


def test_a_degree_sign_does_not_swallow_its_hemisphere(write):
    text = "name;lat;lon\nMill;33.925°S;18.425°E\nQuay;34.1°S;18.5°E\nDock;33.7°S;18.9°E\n"
    assert load(str(write(text.encode("cp1252")))).problem.data[0].tolist() == [-33.925, 18.425]


def test_the_chosen_code_page_is_named_and_can_be_overridden():
    file = str(CASES / "cyrillic.csv")
    assert load(file).names()[:2] == ["Склад на окраине", "Пекарня у моста"]  # noqa: RUF001
    source = Source(file)
    assert source.encoding == "cp1251" and "cp1251" in source.notes[0]
    assert solve(read_instance(file, encoding="cp1252")).stops[0].startswith("Ñêëàä")


def test_a_code_page_is_found_after_megabytes_of_ascii(write):
    text = table(["stop"] * 100_000 + NAMES["cp1251"])
    assert "".join(Source(write(text.encode("cp1251"))).blocks()) == text


def test_xml_declares_its_encoding(write):
    point = '<wpt lat="49.8" lon="19"><name>Oświęcim</name></wpt>'
    text = f'<?xml version="1.0" encoding="ISO-8859-2"?><gpx>{point}</gpx>'
    assert load(str(write(text.encode("iso-8859-2")))).names() == ["Oświęcim"]


def test_a_pickle_is_refused_as_one(write):
    with pytest.raises(InputError, match="a pickle"):
        load(str(write(b"\x80\x04\x95\x09\0\0\0\0\0\0\0]\x94(K\x01K\x02e.")))


def test_plain_files_import_none_of_the_libraries():
    files = [str(CASES / name) for name in ("edges-accents.csv", "places.kml", "one-path.npy")]
    code = f"""
import sys, ecen_mpi
for file in {files}:
    ecen_mpi.read_instance(file)
print({{"chardet", "pyproj", "shapely"}} & set(sys.modules))
"""
    assert (
        subprocess.check_output([sys.executable, "-c", code], text=True, timeout=300) == "set()\n"
    )
