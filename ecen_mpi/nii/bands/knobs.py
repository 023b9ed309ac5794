import os
from typing import NamedTuple


class Knobs(NamedTuple):
    power: float = 4.0
    reach: int = 200
    slack: float = 0.5
    small: int = 50
    unions: int = 2
    lam: float = 0.5
    centre: float = 0.0


K = eval("dict(" + os.environ.get("K", "") + ")")
KNOBS = Knobs(**{k: v for k, v in K.items() if k in Knobs._fields})
