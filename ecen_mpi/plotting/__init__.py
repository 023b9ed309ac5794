"""Pictures. Most of these modules import Matplotlib, so import them late."""

PICTURES = (".png", ".svg", ".pdf")
