"""The one error that users are meant to see."""


class InputError(ValueError):
    """Bad input or usage. The message names the cause and, for a file, the file and line."""


def require(condition: object, message: str) -> None:
    """Refuse the input unless `condition` holds."""
    if not condition:
        raise InputError(message)


def invariant(condition: object, message: str) -> None:
    """An assertion of `--check`, which `python -O` does not remove."""
    if not condition:
        raise AssertionError(f"invariant broken: {message}")
