"""Loading of an instance by name. A file's format is detected from its content, not its suffix.

The readers of maps, workbooks and JSON are imported only for such a file, to keep the start quick.
"""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ecen_mpi.formats.arrays import read_npy
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.request import Request, metric_of_non_table, request_of
from ecen_mpi.formats.suspects import check_places
from ecen_mpi.formats.tables.coordinates import is_a_list, read_list
from ecen_mpi.formats.tables.reading import read_table
from ecen_mpi.formats.tables.sheet import sheet_of
from ecen_mpi.formats.text.keywords import is_tsplib
from ecen_mpi.formats.text.source import Source
from ecen_mpi.formats.tsplib import read_tsplib
from ecen_mpi.problem.generators import generate, is_generator, parse
from ecen_mpi.support.errors import require

_MAX_ROWS = 16_000_000  # of a table, whose text is kept
_OTHER_LINES = 1000  # that it may have for titles, remarks and blanks
_LAYER_SIGNATURES = (b"\0\0\x27\x0a", b"SQLite format 3\0")  # Shapefile and GeoPackage


def load(name: str, metric: str | None = None) -> Loaded:
    """Load an instance from a file, from stdin ("-"), or from a generator such as "grid:100"."""
    return load_as_requested(name, request_of(metric, None))


def load_as_requested(name: str, request: Request, content: bytes = b"") -> Loaded:
    """Do as `load` does, with all options. `content` stands in for a file's bytes."""
    admit, request = request.admit, request._replace(is_file=True)
    if not content and is_generator(name) and not Path(name).exists():
        _refuse_sheet(name, request)
        admit(parse(name)[1], False)
        return Loaded(generate(name, metric_of_non_table(name, request)))
    source = Source(name, request.encoding, content)
    with _collector_paused():
        if source.is_zip:
            loaded = _read_archive(source, request)
        elif source.start.startswith(_LAYER_SIGNATURES):
            loaded = _read_map(source, request, has_layers=True)
        else:
            _refuse_sheet(source.name, request)
            if source.start.startswith(np.lib.format.MAGIC_PREFIX):
                loaded = read_npy(source, request)
            elif source.is_json:
                loaded = _read_json(source, request)
            elif source.is_xml:
                loaded = _read_map(source, request)
            elif is_tsplib(source.head()):
                return Loaded(read_tsplib(source, metric_of_non_table(name, request), admit))
            else:
                loaded = _read_text_table(source, request)
    loaded.problem.notes += source.notes
    check_places(source, loaded, request)
    return loaded


def _refuse_sheet(name: str, request: Request) -> None:
    require(request.sheet is None, f"{name} has no sheets or layers, so --sheet does not apply")


def _read_text_table(source: Source, request: Request) -> Loaded:
    if re.match(r"[-+.\deE\s]{8,}\soutput(\s+\d+){4}", source.head().partition("\n")[0]):
        cause = "each line is an instance with its tour"
        raise source.error(f"{cause}; solve them with `ecen-mpi batch`")
    if re.match(r"#1\.3\s+\d+\s+\d+\s+(?!0\s+0\s)", source.head()):
        raise source.error("this GCT file has annotations beside its data; save it as GCT 1.2")
    if source.survey.lines > _MAX_ROWS + _OTHER_LINES:
        raise source.error(f"{source.survey.lines:,} rows are past the limit of {_MAX_ROWS:,}")
    if not request.needs_positions:
        listed = sheet_of(source, is_list=True)
        if is_a_list(listed, request):
            return read_list(listed, request)
    return read_table(sheet_of(source), request)


def _read_json(source: Source, request: Request) -> Loaded:
    """Read GeoJSON, a routing server's table, or a JSON list of rows or records."""
    from ecen_mpi.formats.costs import routing
    from ecen_mpi.formats.maps import geojson, places

    values = source.json_values(geojson.compact)
    if all(map(geojson.is_geojson, values)):
        return places.loaded_of(source, geojson.read(source, values), request)
    if len(values) == 1 and routing.is_answer(values[0]):
        return routing.read(source, values[0], request)
    rows = values[0] if len(values) == 1 else values
    if type(rows) is not list:
        raise source.error(
            "this JSON is not GeoJSON, nor a routing server's table, nor a list of stops; "
            "give one of those, or a CSV table"
        )
    from ecen_mpi.formats.objects.reading import from_rows

    return from_rows(rows, source.counted_by("row"), request)


def _read_archive(source: Source, request: Request) -> Loaded:
    """Read a workbook, a KMZ file or zipped Shapefiles."""
    from ecen_mpi.formats.text.archives import Archive

    archive = Archive(source)
    if archive.is_workbook:
        from ecen_mpi.formats.tables.workbooks import read_workbook

        return read_workbook(archive, request)
    if archive.names and archive.ending_in(".npy") == archive.names:
        raise source.error("an .npz file holds many instances; solve them with `ecen-mpi batch`")
    if not archive.ending_in(".shp", ".kml"):
        raise source.error(
            "this zip archive is no .xlsx or .ods workbook, and has no KML or Shapefile; "
            "unpack it, or save the sheet as CSV"
        )
    return _read_map(source, request, has_layers=bool(archive.ending_in(".shp")))


def _read_map(source: Source, request: Request, *, has_layers: bool = False) -> Loaded:
    """Read a Shapefile or GeoPackage, which `has_layers`, or else GPX, KML or KMZ."""
    from ecen_mpi.formats.maps import kml, places

    if has_layers:
        from ecen_mpi.formats.maps import layers

        found = layers.read(source, request.sheet, request.encoding)
    else:
        _refuse_sheet(source.name, request)
        found = kml.read_kml_or_gpx(source, request.encoding)
    return places.loaded_of(source, found, request)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Disable Python's cyclic garbage collector within the `with` block.

    A reader's millions of small lists would trigger the collector, and double the time.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
