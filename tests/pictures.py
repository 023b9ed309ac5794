"""Reading back what a picture shows."""

import re
import zlib
from contextlib import suppress
from xml.etree import ElementTree

import numpy as np
from matplotlib.colors import to_hex, to_rgb
from PIL import Image


def shows(image, colour):
    """Whether an image, or its file, has more than a speck of a colour."""
    image = image if isinstance(image, Image.Image) else Image.open(image)
    pixels = np.asarray(image.convert("RGB"), float) / 255
    return bool((np.abs(pixels - to_rgb(colour)).max(axis=2) < 0.12).sum() > 20)


def longest_line(path, colour):
    """The points of the longest line of a colour in an SVG or PDF file, in the page's units."""
    if path.suffix == ".svg":
        shapes = ElementTree.parse(path).iterfind(".//{*}path")
        lines = [s.get("d") for s in shapes if f"stroke: {to_hex(colour)}" in s.get("style", "")]
        points = [re.findall(r"[ML] (\S+) (\S+)", line) for line in lines]
    else:
        lines = _pdf_lines(path.read_bytes(), colour)
        points = [re.findall(r"(\S+) (\S+) [ml]\n", line) for line in lines]
    return np.array(max(points, key=len), float)


def _pdf_lines(data, colour):
    """Yield the operators of each path that follows the choice of a stroking colour."""
    for stream in re.findall(rb"stream\n(.*?)\nendstream", data, re.DOTALL):
        with suppress(zlib.error):
            pieces = re.split(r"(\S+\s+\S+\s+\S+)\s+RG", zlib.decompress(stream).decode("latin-1"))
            for rgb, operators in zip(pieces[1::2], pieces[2::2], strict=True):
                if np.allclose(np.array(rgb.split(), float), to_rgb(colour)):
                    yield from operators.split("\nS\n")


def is_scaled_copy(drawn, points):
    """Whether some points of a page are these, but for each axis's scale and origin."""
    return drawn.shape == points.shape and all(
        abs(np.corrcoef(ours, theirs)[0, 1]) > 0.99999
        for ours, theirs in zip(drawn.T, points.T, strict=True)
    )
