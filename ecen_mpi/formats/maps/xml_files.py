"""Detection of whether an XML file is KML or GPX."""

import re

from ecen_mpi.formats.maps import gpx, kml
from ecen_mpi.formats.maps.places import Places
from ecen_mpi.formats.text.source import Source


def read_xml(source: Source) -> Places:
    """Read the places of a KML or GPX file. Any other XML raises InputError."""
    start = source.start.decode(source.encoding, "replace")
    tags = re.finditer(r"(?s)<!--.*?(?:-->|\Z)|<(?:[\w.-]+:)?(\w[\w.-]*)", start)
    root = next((tag[1] for tag in tags if tag[1]), "")
    return kml.read(source) if root in kml.ROOTS else gpx.read(source)
