"""The two ways in which the product fails. Each message names the cause and the cure."""


class InputError(ValueError):
    """A setting, a file or the installation is wrong. The program exits with status 2."""


class RunError(RuntimeError):
    """The input was sound but the work could not be done. The program exits with status 1."""


def require(condition: bool, message: str) -> None:
    """Raise `InputError` with `message` unless `condition` holds."""
    if not condition:
        raise InputError(message)


def require_between(key: str, value: float, low: float, high: float) -> None:
    """Refuse a setting outside [low, high]. NaN is outside every range."""
    require(low <= value <= high, f"{key} is {value:g}; it must be from {low:g} to {high:g}.")
