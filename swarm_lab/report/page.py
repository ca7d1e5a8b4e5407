"""`report.html`: one offline file. Its words and tables are plain HTML; its script draws the pictures."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from hashlib import sha256
from html import escape
from pathlib import Path
from string import Template

from pydantic_core import to_json

from swarm_lab.report.contents import Contents, read_contents
from swarm_lab.report.files import replacing
from swarm_lab.view.look import LOOK, asset, drawing_code
from world_server.checks.built_in import BUILT_IN
from world_server.records.drawing import share_of_oil
from world_server.records.event_text import count, describe_check, verdict_word

MOST_ERRORS = 3
MOST_NAMED = 3  # checks with one outcome, in the verdict
NONE = "–"


def write_report(folder: Path) -> Path:
    """Write `report.html` in a run directory, from its recording alone, and return its path."""
    folder = Path(folder)
    run = read_contents(folder)
    data = {key: getattr(run, key) for key in ("stage", "view", "frames", "history", "faults")} | run.timeline
    script = drawing_code() + asset("report.js", __package__)
    stage, word = run.stage, verdict_word(run.summary) if run.summary else "Interrupted"
    beside, below = _cards(run)
    page = Template(asset("report.html", __package__)).substitute(
        name=escape(stage["name"]),
        description=escape(run.header["scenario"].get("description", "")),
        setup=escape(f"{count(stage['robots'], 'robot')} · strategy {stage['strategy']} · seed {stage['seed']}"),
        outcome=word.lower(),
        verdict=word,
        reason=escape(_reason(run)),
        figures=_terms(_figures(run)),
        beside=beside,
        below=below,
        messages=_messages(run),
        errors=_errors(run),
        losses="".join(f'<p class="card damage">{escape(loss)}</p>' for loss in run.losses),
        provenance=_terms(_provenance(run)),
        style=asset("style.css") + asset("report.css", __package__),
        data=to_json(data, inf_nan_mode="null").decode().replace("<", "\\u003c"),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
    )
    path = folder / "report.html"
    with replacing(path) as draft:
        draft.write_bytes(page.encode(errors="replace"))
    return path


def _cards(run: Contents) -> tuple[str, str]:
    """Those beside the replay and those below the timeline. A card with nothing to show is left out."""
    checks = _card("Checks", "", _scrolling("checks", _checks(run))) * bool(run.timeline["checks"])
    beliefs = _card("Beliefs", "at the moment of the replay", _scrolling("held", "")) * bool(run.timeline["beliefs"])
    moved = any(frame["poses"] != run.frames[0]["poses"] for frame in run.frames)
    paths = _picture("trajectories", "Trajectories", "from each ring to where the robot ended") * moved
    traffic = _picture("traffic", "Traffic", "messages delivered or lost, per simulated second")
    measures = [_picture(f"measure-{i}", name, "a measure") for i, name in enumerate(run.stage["measures"])]
    if not run.spills:
        if beliefs:
            return checks + beliefs, "".join([*measures, paths, traffic])
        first, *rest = [*measures, traffic]
        return checks + first, "".join([*rest, paths])
    clean = "1% of the volume afloat, and little beached" if run.stage["open_water"] else "1% of the initial area"
    spills = _card("Spills", f"clean means at or under {clean}", _scrolling("spills", _spills(run)))
    shape = _picture("perimeter", "Perimeter", "m")
    shape += _picture("lyapunov", "Lyapunov function", "of each spill's robots, m")
    below = [paths, f'<div class="column">{shape}</div>', *measures, beliefs, _work(run), traffic]
    return checks + spills + _picture("area", "Area", "m²"), "".join(below)


def _reason(run: Contents) -> str:
    last, counts = run.frames[-1]["tick"], run.timeline["counts"]
    findings = [] if run.summary else [f"The recording ends at tick {last} with no summary"]
    for outcome in ("broken", "failed", "undecided", "held"):
        if names := [check["name"] for check in run.timeline["checks"] if check["outcome"] == outcome]:
            subject = f"check{'s' * (len(names) > 1)} {', '.join(names)}"
            findings.append(f"{subject if len(names) <= MOST_NAMED else count(len(names), 'check')} {outcome}")
    if dirty := sum(spill["k_stop"] is None for spill in run.spills):
        findings.append(f"{dirty} of {count(len(run.spills), 'spill')} not clean after {count(last, 'tick')}")
    elif run.spills:
        findings.append(f"every spill was clean by tick {max(spill['k_stop'] for spill in run.spills)}")
    elif not findings:
        findings.append("there was no oil to clean and no check of yours")
    contacts = counts.get("contact", 0)
    findings.append(f"{count(contacts, 'contact')} between hulls" if contacts else "no two hulls touched")
    if groundings := counts.get("grounding"):
        findings.append(count(groundings, "grounding"))
    if errors := counts.get("controller_error"):
        findings.append(f"{count(errors, 'controller')} raised an exception")
    reason = "; ".join(findings)
    return f"{reason[0].upper()}{reason[1:]}."


def _figures(run: Contents) -> dict[str, str]:
    last, counts, oil = run.frames[-1]["tick"], run.timeline["counts"], {}
    if run.spills and run.spills[0]["completeness"] is not None:
        oil["Oil removed"] = f"{share_of_oil(run.spills, 'removed'):.2f}%"
        if run.stage["open_water"]:
            oil["Beached"] = f"{share_of_oil(run.spills, 'beached'):.2f}%"
    return oil | {
        "Ticks": f"{last:,}",
        "Simulated time": f"{last * run.stage['tick']:,.1f} s",
        "Contacts": f"{counts.get('contact', 0):,}",
        **({"Groundings": f"{counts.get('grounding', 0):,}"} if run.stage["land"] else {}),
        "Distance": f"{run.summary['distance']:,.1f} m" if run.summary else NONE,
        "Faults fired": f"{counts.get('fault_began', 0):,}",
    }


def _provenance(run: Contents) -> dict[str, str]:
    header, summary = run.header, run.summary or {}
    terms = {"Made by": f"spillswarm {header['version']}", "Mode": f"{header['mode']}, {header['clock']} clock"}
    if params := header["scenario"].get("params"):
        terms["Params"] = ", ".join(f"{name} = {to_json(value).decode()}" for name, value in params.items())[:2000]
    if summary:
        terms["Speed"] = f"{summary['ticks_per_second']:,.0f} ticks a second"
    digests = {"Digest": "digest", "Trace": "trace_digest"}
    return terms | {term: summary[key] for term, key in digests.items() if key in summary}


def _checks(run: Contents) -> str:
    rows = []
    for check in run.verdicts:
        if check["name"] not in BUILT_IN or check["outcome"] != "held":
            rule = f"within {check['within']:g} s" if check["kind"] == "eventually" else check["kind"]
            rule = "at the end" if rule in ("at_end", "result") else rule
            words = describe_check(check, run.stage["tick"]) + f" ({check['place']})" * (check["outcome"] == "broken")
            cells = _cells("td", [check["name"], rule, words])
            rows.append(f'<tr class="{escape(check["outcome"])}">{cells}</tr>')
    return f"<tbody>{''.join(rows)}</tbody>"


def _spills(run: Contents) -> str:
    columns = {"initial_area": ("Initial m²", "#.4g"), "residual_area": ("Left m²", "#.3g")}
    if "initial_volume" in run.spills[0]:
        columns = {f"{fate}_volume": (f"{fate.title()} m³", "#.3g") for fate in ("initial", "afloat", "beached")}
    columns |= {
        "completeness": ("Removed %", ".2f"),
        "k_stop": ("Clean at tick", ","),
        "robots": ("Robots", ","),
        "distance": ("Distance m", ",.1f"),
    }
    rows = [
        [str(i), *(_number(spill.get(key), style) for key, (_, style) in columns.items())]
        for i, spill in enumerate(run.spills)
    ]
    return _table(["Spill", *(title for title, _ in columns.values())], rows)


def _work(run: Contents) -> str:
    if not (work := (run.summary or {}).get("work")):
        return ""
    parts = {
        "before_first_oil": ("Yet to take its first oil", LOOK["values"][4]),
        "taking_oil": (f"Taking oil, with its arm {work['arm_fill']:.0%} full", LOOK["oil"]),
        "between_work": ("Between two stretches of work", LOOK["values"][1]),
        "after_last_oil": ("Past its last oil", LOOK["shore"]),
    }
    bar = "".join(f'<i style="flex: {work[key]:f}; background: {colour}"></i>' for key, (_, colour) in parts.items())
    rows = "".join(
        f'<tr><td><i class="swatch" style="background: {colour}"></i> {words}</td><td>{work[key]:.1%}</td></tr>'
        for key, (words, colour) in parts.items()
    )
    return _card(
        "Work", "where the robots' time went", f'<div class="stack">{bar}</div><table id="work">{rows}</table>'
    )


def _number(value: float | None, style: str) -> str:
    if value is None:
        return NONE
    return f"{value:,.0f}" if value >= 100.0 and style.endswith("g") else format(value, style)


def _messages(run: Contents) -> str:
    last = run.history[-1]
    titles, rows = ["Link", "Sent", "Delivered", "Dropped", "Dropped %"], []
    for link, (sent, delivered, dropped) in last["messages"].items():
        share = f"{100.0 * dropped / sent:.1f}" if sent else NONE
        rows.append([link, f"{sent:,}", f"{delivered:,}", f"{dropped:,}", share])
        if "collided" in last:
            rows[-1].append(f"{last['collided']:,}" if link == "radio" else NONE)
    return _table(titles + ["Collided"] * ("collided" in last), rows)


def _errors(run: Contents) -> str:
    errors = run.summary["controller_errors"][:MOST_ERRORS] if run.summary else []
    return "".join(
        f'<details class="card"><summary>Robot {error["robot"]:d} raised at tick {error["tick"]:d}</summary>'
        f"<pre>{escape(error['traceback'])}</pre></details>"
        for error in errors
    )


def _card(title: str, note: str, body: str) -> str:
    return f'<section class="card"><h2>{escape(title)} <small>{note}</small></h2>{body}</section>'


def _picture(name: str, title: str, note: str) -> str:
    return _card(title, note, f'<div id="{name}"></div>')


def _scrolling(name: str, table: str) -> str:
    return f'<div class="scrolls"><table id="{name}">{table}</table></div>'


def _table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = "".join(f"<tr>{_cells('td', cells)}</tr>" for cells in rows)
    return f"<thead><tr>{_cells('th', titles)}</tr></thead><tbody>{body}</tbody>"


def _cells(tag: str, cells: Sequence[str]) -> str:
    return "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells)


def _terms(terms: dict[str, str]) -> str:
    return "".join(f"<div><dt>{term}</dt><dd>{escape(value)}</dd></div>" for term, value in terms.items())
