"""The options of a run and the parameters of thesis mode, validated when they are made."""

import math
from dataclasses import dataclass, field, fields
from numbers import Integral, Real

from ecen_mpi.support.arrays import Ints
from ecen_mpi.support.errors import require

MODES = ("fast", "thesis")
PUBLISHED_NOISE = 0.03  # of d_max


def require_amount(name: str, value: object) -> None:
    """Raise an InputError about the option `name` unless `value` is a finite number, 0 or more."""
    finite = isinstance(value, Real) and 0 <= float(value) < math.inf
    require(finite, f"{name} must be a finite number, 0 or more, not {value!r}")


@dataclass(frozen=True, kw_only=True)
class ThesisParameters:
    """The constants of the published algorithm, for `mode="thesis"`.

    All but `noise` govern CEN, which builds a tour by pulling a ring of nodes, the band, towards
    the cities. CEN scales the cities to fit the unit square.

    Args:
        learning_rate: L in the thesis's equations 39 and 40, which scales each move of a node.
        elasticity: A, the pull on a node from its two neighbours in the band.
        attraction: B, the pull on a node from the city.
        decay: How much the elasticity falls in each epoch, down to 0.
        threshold: The distance, in the unit square, within which a node catches a city.
        noise: The noise on the score of a move in NII, the phase that improves the tour, as a
            fraction of d_max, the largest distance between cities. None is the published 0.03 up
            to the thesis's 325 cities, and beyond that follows the length of the tour's edges.

    Raises:
        InputError: If a value is not a finite number of 0 or more, if `threshold` is 0, if
            `learning_rate * attraction` is below 0.0001, or if `learning_rate * elasticity` is
            above 1.
    """

    learning_rate: float = field(default=0.02, metadata={"help": "L, in equations 39 and 40"})
    elasticity: float = field(default=1.0, metadata={"help": "A, the pull of a node's neighbours"})
    attraction: float = field(default=1.0, metadata={"help": "B, the pull of the city"})
    decay: float = field(default=0.03, metadata={"help": "what A loses each epoch"})
    threshold: float = field(default=0.01, metadata={"help": "distance at which a city is caught"})
    noise: float | None = field(
        default=None,
        metadata={"help": "noise on a score, as a part of d_max (default: 0.03, or less if large)"},
    )

    def __post_init__(self) -> None:
        for parameter in fields(self):
            value = getattr(self, parameter.name)
            if value is None and parameter.default is None:
                continue
            require_amount(parameter.name.replace("_", " "), value)
            object.__setattr__(self, parameter.name, float(value))  # kernels take no ints here
        require(self.threshold > 0, "the threshold must be above 0")
        require(
            self.learning_rate * self.attraction >= 1e-4,
            "learning rate times attraction must be at least 0.0001, or the band hardly moves",
        )
        require(
            self.learning_rate * self.elasticity <= 1,
            "learning rate times elasticity must be at most 1, or the band flies apart",
        )


@dataclass(frozen=True)
class Options:
    """The validated options of one run. A bad value or combination raises InputError."""

    mode: str = "fast"
    seed: int = 0
    effort: float | None = None
    time_limit: float | None = None
    initial_tour: Ints | None = None
    path: bool = False
    start: int | None = None
    end: int | None = None
    parameters: ThesisParameters = field(default_factory=ThesisParameters)
    window: int | None = None  # the most cities or iterations per message; it changes no tour
    bound: float | None = None  # the seconds for a lower bound, after the search
    home: int | None = None  # a round trip's first city; `start` and `end` are turned into this
    certificate: bool = False  # whether the bound comes with one

    def __post_init__(self) -> None:
        require(self.mode in MODES, f"the mode is 'fast' or 'thesis', not {self.mode!r}")
        require(
            isinstance(self.seed, Integral) and 0 <= self.seed < 2**63,
            f"the seed must be a whole number from 0 to 2**63 - 1, not {self.seed!r}",
        )
        amounts = {"effort": self.effort, "the time limit": self.time_limit, "bound": self.bound}
        require(not isinstance(self.bound, bool), "bound is a number of seconds, such as 30")
        for name, amount in amounts.items():
            if amount is not None:
                require_amount(name, amount)
        require(
            self.window is None or (isinstance(self.window, Integral) and self.window >= 1),
            f"the window must be a whole number, 1 or more, not {self.window!r}",
        )
        require(self.mode == "thesis" or self.window is None, "a window is for --mode thesis only")
        if self.ends and not self.path:
            cause = "a round trip ends where it starts; for two ends, ask for an open path (--path)"
            require(len(set(self.ends)) == 1, cause)
            for name, city in {"home": self.ends[0], "start": None, "end": None}.items():
                object.__setattr__(self, name, city)
        require(self.mode == "fast" or not self.path, "open paths need --mode fast")
        require(
            self.mode == "thesis" or self.parameters == ThesisParameters(),
            "the thesis parameters apply to --mode thesis only",
        )

    @property
    def ends(self) -> list[int]:
        """The cities that an open path must start or end at."""
        return [city for city in (self.start, self.end) if city is not None]

    def budget(self, default: int) -> float:
        """Return how much work the search may do: the effort times the mode's `default` amount.

        Without an effort, return `default`, or infinity if there is a time limit.
        """
        if self.effort is None:
            return default if self.time_limit is None else math.inf
        return round(min(self.effort, 1e15) * default)
