"""Wording that many messages share."""


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 rank" or "1,024 ranks"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
