"""`report.html`: one offline file. Its words and tables are plain HTML; its script draws the pictures."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from hashlib import sha256
from html import escape
from pathlib import Path
from string import Template

from pydantic_core import to_json

from swarm_lab.report.files import replacing
from swarm_lab.report.film import Film, read_film
from swarm_lab.view.look import asset, drawing_code

MOST_ERRORS = 3
NONE = "–"


def write_report(folder: Path) -> Path:
    """Write `report.html` in a run directory, from its recording alone, and return its path."""
    folder = Path(folder)
    film = read_film(folder)
    data = {key: getattr(film, key) for key in ("stage", "frames", "history", "faults", "marks", "counts")}
    script = drawing_code() + asset("report.js", __package__)
    outcome, verdict, reason = _verdict(film)
    stage, scenario = film.stage, film.header["scenario"]
    page = Template(asset("report.html", __package__)).substitute(
        name=escape(stage["name"]),
        description=escape(scenario.get("description", "")),
        setup=escape(f"{_count(stage['robots'], 'robot')} · strategy {stage['strategy']} · seed {stage['seed']}"),
        outcome=outcome,
        verdict=verdict,
        reason=reason,
        figures=_terms(_figures(film)),
        spills=_spills(film),
        messages=_messages(film),
        errors=_errors(film),
        provenance=_terms(_provenance(film)),
        style=asset("style.css") + asset("report.css", __package__),
        data=to_json(data, inf_nan_mode="null").decode().replace("<", "\\u003c"),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
    )
    path = folder / "report.html"
    with replacing(path) as draft:
        draft.write_bytes(page.encode(errors="replace"))
    return path


def _verdict(film: Film) -> tuple[str, str, str]:
    """A class for the style sheet, a word, and the reason."""
    summary, last = film.summary, film.frames[-1]["tick"]
    dirty = sum(spill["k_stop"] is None for spill in film.spills)
    contacts, errors = film.counts.get("contact", 0), film.counts.get("controller_error", 0)
    if dirty:
        findings = [f"{dirty} of {_count(len(film.spills), 'spill')} not clean after {_count(last, 'tick')}"]
    elif film.spills:
        findings = [f"every spill was clean by tick {max(spill['k_stop'] for spill in film.spills)}"]
    else:
        findings = ["there was no oil to clean"]
    findings.append(f"{_count(contacts, 'contact')} between hulls" if contacts else "no two hulls touched")
    if errors:
        findings.append(f"{_count(errors, 'controller')} raised an exception")
    if summary is None:
        findings.insert(0, f"the recording ends at tick {last} with no summary")
    reason = "; ".join(findings).capitalize() + "."
    if summary is None or summary["interrupted"]:
        return "stopped", "Interrupted", reason
    return ("passed", "Passed", reason) if summary["passed"] else ("failed", "Failed", reason)


def _figures(film: Film) -> dict[str, str]:
    initial, residual = (sum(spill[key] for spill in film.spills) for key in ("initial_area", "residual_area"))
    last = film.frames[-1]["tick"]
    return {
        "Oil removed": f"{100.0 * (1.0 - residual / initial):.2f}%" if initial else NONE,
        "Ticks": f"{last:,}",
        "Simulated time": f"{last * film.stage['tick']:,.1f} s",
        "Contacts": f"{film.counts.get('contact', 0):,}",
        "Distance": f"{film.summary['distance']:,.1f} m" if film.summary else NONE,
        "Faults fired": f"{film.counts.get('fault_began', 0):,}",
    }


def _provenance(film: Film) -> dict[str, str]:
    header, summary = film.header, film.summary
    terms = {"Made by": f"spillswarm {header['version']}", "Mode": f"{header['mode']}, {header['clock']} clock"}
    if summary:
        terms["Speed"] = f"{summary['ticks_per_second']:,.0f} ticks a second"
        terms["Digest"] = summary["digest"]
    return terms


def _spills(film: Film) -> str:
    columns = {
        "initial_area": ("Initial m²", "#.4g"),
        "residual_area": ("Left m²", "#.3g"),
        "completeness": ("Removed %", ".2f"),
        "k_stop": ("Clean at tick", ","),
        "robots": ("Robots", ","),
        "distance": ("Distance m", ",.1f"),
    }
    rows = [
        [str(i), *(_number(spill.get(key), style) for key, (_, style) in columns.items())]
        for i, spill in enumerate(film.spills)
    ]
    return _table(["Spill", *(title for title, _ in columns.values())], rows)


def _number(value: float | None, style: str) -> str:
    if value is None:
        return NONE
    return f"{value:,.0f}" if value >= 100.0 and style.endswith("g") else format(value, style)


def _messages(film: Film) -> str:
    rows = [
        [link, f"{sent:,}", f"{delivered:,}", f"{dropped:,}", f"{100.0 * dropped / sent:.1f}" if sent else NONE]
        for link, (sent, delivered, dropped) in film.history[-1]["messages"].items()
    ]
    return _table(["Link", "Sent", "Delivered", "Dropped", "Dropped %"], rows)


def _errors(film: Film) -> str:
    errors = film.summary["controller_errors"][:MOST_ERRORS] if film.summary else []
    return "".join(
        f'<details class="card"><summary>Robot {error["robot"]:d} raised at tick {error["tick"]:d}</summary>'
        f"<pre>{escape(error['traceback'])}</pre></details>"
        for error in errors
    )


def _table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    return f"<thead>{row('th', titles)}</thead><tbody>{''.join(row('td', cells) for cells in rows)}</tbody>"


def _terms(terms: dict[str, str]) -> str:
    return "".join(f"<div><dt>{term}</dt><dd>{escape(value)}</dd></div>" for term, value in terms.items())


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
