"""A scaling study as one HTML page, which holds its pictures and needs no network."""

import base64
import io
from html import escape

from matplotlib.figure import Figure

from ecen_mpi.lab.scaling.losses import Report
from ecen_mpi.lab.scaling.remarks import remarks_on
from ecen_mpi.lab.scaling.tables import StudyTable, heading_of, tables_of
from ecen_mpi.plotting.scaling import scaling_figure

VERSION = 1
_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; color: #1c2430; max-width: 84rem; margin: 2rem auto;
       padding: 0 1rem; background: white }
img { width: 100% } h2 { margin-top: 2.5rem; border-bottom: 1px solid #d9dde3 }
.scrolls { overflow-x: auto; margin: 1.2rem 0 }
table { border-collapse: collapse; font-size: .85rem; font-variant-numeric: tabular-nums }
caption { text-align: left; font-weight: 600; padding-bottom: .3rem }
th, td { padding: .15rem .5rem; text-align: right; white-space: nowrap }
th { border-bottom: 1px solid #8d99ae } td:last-child { text-align: left }
tr.predicted { color: #55627a; font-style: italic }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .2rem 1.2rem }
dt { font-weight: 600 } dd { margin: 0; overflow-wrap: anywhere; white-space: pre-wrap }
"""
_TERMS = {
    "speed-up S": "The median time at the smallest rank count over that on P ranks, times that "
    "count. In a weak study, where the work grows with P, it is that ratio times P.",
    "efficiency": "S / P. A range runs from the slowest repeat against the base's fastest, to the "
    "fastest against the base's slowest.",
    "serial fraction": "The one that would explain S by Amdahl's law, or in a weak study by "
    "Gustafson's. For a strong study from one rank, it is the Karp-Flatt metric.",
    "disturbed": "A rank waited for its core for more than a tenth of the run.",
    "repeated work": "What the ranks compute beyond the computing of the smallest run.",
    "load balance": "The ranks' mean computing time over the busiest rank's.",
    "communication efficiency": "The busiest rank's computing time over the time of the run.",
    "computation scalability": "The smallest run's computing over that of all ranks together.",
    "global efficiency": "The product of those three, as the POP Centre of Excellence defines it.",
    "simulated": "Every rank's code ran by turns on one core, and was timed by its CPU time. The "
    "messages' times come from the network and MPICH's algorithms. Contention for memory is left "
    "out.",
}


def page_of(reports: list[Report]) -> str:
    """Return the page for some reports that have their losses."""
    title = heading_of(reports[0]) if len(reports) == 1 else "Scaling of ecen-mpi"
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta name="format_version" content="{VERSION}"><link rel="icon" href="data:,">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body>",
        f"<h1>{escape(title)}</h1>",
        _picture(scaling_figure(reports, losses=False), "The figures against the rank count"),
    ]
    for report in reports:
        parts.append(f"<h2>{escape(heading_of(report) if len(reports) > 1 else 'Results')}</h2>")
        parts += (f"<p>{escape(remark)}</p>" for remark in _remarks(report))
        if not report.get("reference"):
            losses = scaling_figure([report], overview=False)
            parts.append(_picture(losses, "POP metrics, and time by phase"))
        parts += [
            *map(_table, tables_of(report)),
            "<h3>Command and machine</h3>",
            _terms(_circumstances(report)),
        ]
    return "\n".join([*parts, "<h2>Terms</h2>", _terms(_TERMS), "</body></html>\n"])


def _remarks(report: Report) -> list[str]:
    failure = [f"The study is incomplete: {report['failure']}"] if report["failure"] else []
    return failure + remarks_on(report)


def _circumstances(report: Report) -> dict[str, str]:
    """Return the command, the settings and the machine of a report, as far as it records them."""
    machine, rows = report.get("machine") or {}, report["measured"] + report["predicted"]
    repeats = sorted({str(row["repeats"]) for row in rows if "repeats" in row})
    work = f"seed {report['seed']}, effort {report['effort']}"
    if report.get("reference"):
        work = f"{report['time_limit']:g} s, a seed for each repeat"
    facts = {
        "command": report.get("command"),
        "run": f"{work}, repeats {' or '.join(repeats)}",
        "ecen-mpi": report.get("version"),
        "processor": machine.get("processor"),
        "CPUs per host": machine.get("cpus"),
        "hosts": machine.get("hosts"),
        "system": machine.get("system"),
        "Python": machine.get("python"),
        "MPI": machine.get("mpi") or ("none used" if machine.get("python") else None),
    }
    return {name: "not recorded" if fact is None else str(fact) for name, fact in facts.items()}


def _terms(terms: dict[str, str]) -> str:
    pairs = (f"<dt>{escape(term)}</dt><dd>{escape(text)}</dd>" for term, text in terms.items())
    return f"<dl>{''.join(pairs)}</dl>"


def _table(table: StudyTable) -> str:
    def line(tag: str, cells: list[str]) -> str:
        kind = ' class="predicted"' if cells[-1].startswith("predicted") else ""
        return f"<tr{kind}>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>\n"

    lines = line("th", table.titles) + "".join(line("td", row) for row in table.rows)
    caption = f"<caption>{escape(table.heading)}</caption>"
    return f'<div class="scrolls"><table>{caption}{lines}</table></div>'


def _picture(figure: Figure, description: str) -> str:
    drawing = io.BytesIO()
    figure.savefig(drawing, format="svg")
    data = base64.b64encode(drawing.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/svg+xml;base64,{data}">'
