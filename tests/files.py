"""Small files and places that several tests share."""

import io
import zipfile
from pathlib import Path

CASES = Path(__file__).parent / "stored" / "cases"
ROUND = {  # longitude, latitude
    "Mill": (6.871, 50.912),
    "Quay": (7.012, 50.968),
    "Tower": (6.99, 50.881),
    "Orchard": (6.902, 50.99),
    "Bridge": (6.955, 50.935),
    "Chapel": (6.915, 50.871),
    "Market": (7.061, 50.941),
}
ROUND_KM = 45.285886  # by brute force
ROUND_DEGREES = [[lat, lon] for lon, lat in ROUND.values()]


def zipped(members):
    """Return the bytes of a zip archive with these names and contents."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}
