"""The note on columns that look like rules of vehicle routing, which one tour does not keep."""

import re

from ecen_mpi.formats.tables.columns import words_of

# It is matched with the start of a title's words, which end in a blank.
_RULES = re.compile(
    "demand|capacity|ready time|due (date|time|by)|time ?window|tw |earliest|latest|deadline"
    "|window (start|end)|(open|clos)(e|es|s|ing)? (time|hour|at)|(opens|closes) $"
    "|(must )?(visit |come |be |go |not )?(after|before) |preced|predecessor|successor|depends on"
    "|service (time|min|dur|sec|s |h |$)|(dwell|stop|visit|stay|unload(ing)?) (time|min|dur)"
    "|vehicle|driver|truck|van "
)
_NOTE = "not used, as one tour has no order, service times, vehicles, capacities or time windows"


def notes_on_rules(titles: list[str]) -> list[str]:
    """Return a note that names the titles which speak of such rules, if there are any."""
    rules = [title for title in titles if _RULES.match(" ".join(words_of(title)) + " ")]
    return [f"{_NOTE}: {', '.join(rules)}"] if rules else []
