"""The endings of file names that promise a format, and a warning if a file will not have it."""

import warnings
from pathlib import Path

# Other programs' formats, under whose names a tour is never written.
_NO_TOURS = """
    gml shp gpkg fgb wkt wkb topojson geojsonl geojsons osm tcx fit itn dxf dwg gcode hpgl
    xls xlsm xlsb ods numbers parquet feather arrow orc avro h5 hdf5 nc mat rds sav dta
    npy npz pkl pickle db sqlite sqlite3 sql xml html htm yaml yml toml jsonl ndjson graphml gexf
    png jpg jpeg gif svg pdf eps ps tif tiff bmp webp mp4 doc docx odt rtf ppt pptx ipynb
    gz bz2 xz zst zip 7z rar tar tgz
"""
_OTHERS = "csv tsv xlsx json geojson gpx kml kmz tex md rst pgf tikz dot mov avi webm plt tsp"


def is_foreign(path: Path) -> bool:
    """Return whether a name ends as those of a format in which no tour is written."""
    return path.suffix.lower()[1:] in _NO_TOURS.split()


def warn_of_ending(path: Path, content: str, *suitable: str) -> None:
    """Warn if the ending of `path` promises a format, and is none of the `suitable` ones.

    `content` names what the file will hold, such as "JSON".
    """
    ending = path.suffix.lower()
    if ending not in suitable and (is_foreign(path) or ending[1:] in _OTHERS.split()):
        cause = f"{path} will hold {content}, whatever its ending; {suitable[0]} would suit it"
        warnings.warn(cause, stacklevel=1)
