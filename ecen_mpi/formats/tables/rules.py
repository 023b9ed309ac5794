"""The note on columns that look like rules of vehicle routing, which one tour does not keep."""

import re

from ecen_mpi.formats.tables.columns import words_of

# Each is matched with the start of a title's words, which end in a blank.
_LIMITS = (
    "demand|capacity|ready time|due (date|time|by)|time ?window|tw |earliest|latest|deadline"
    "|window (start|end)|(open|clos)(e|es|s|ing)? (time|hour|at)|(opens|closes) $"
)
_OTHER_RULES = (
    "(must )?(visit |come |be |go |not )?(after|before) |preced|predecessor|successor|depends on"
    "|service (time|min|dur|sec|s |h |$)|(dwell|stop|visit|stay|unload(ing)?) (time|min|dur)"
    "|vehicle|driver|truck|van "
)


def notes_on_rules(titles: list[str]) -> list[str]:
    """Return a note that names the titles which speak of such rules, if there are any."""
    pattern = re.compile(f"{_LIMITS}|{_OTHER_RULES}")
    rules = [title for title in titles if pattern.match(" ".join(words_of(title)) + " ")]
    note = "not used, as one tour has no capacities or time windows"
    more = ", and keeps no order of stops, service times or vehicles"
    has_more = any(re.match(_OTHER_RULES, " ".join(words_of(title)) + " ") for title in rules)
    return [f"{note}{more * has_more}: {', '.join(rules)}"] if rules else []
