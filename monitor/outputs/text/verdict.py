"""A summary in words that a superintendent can read."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from drivers.units import DAY
from monitor.insight.assessment import FARTHEST_DAYS
from monitor.insight.standing import standing_of, usual_flags
from monitor.insight.summary import Summary
from monitor.insight.warnings import events_in_words, month_of
from monitor.outputs.text import planning
from monitor.outputs.text.planning import amounts, brief
from monitor.pipeline.kpis import BY_RANK
from monitor.pipeline.reasons import FLAGS, METHODS, REASONS, STEADY_RULES
from monitor.pipeline.times import unix

_WIDTH = 100
_BLOCKING = ("no_valid_period", "no_propulsion_data", "gathering_reference", "reference_too_small")
_FAULT_WORDS = {
    "speed_log": "the speed log's {}",
    "torque_gain": "the shaft meter's {}",
    "torque_zero": "the shaft meter's {}",
    "fuel": "a change in fuel for the same work",
}
_ZEROS = {
    "dates": "the ship as it was between {start} and {end}, which [reference] takes as clean",
    "dry_dock": "the ship as it left dry dock on {start}",
    "hull_cleaning": "the ship just after its cleaning on {start}",
    "event": "the ship just after the event of {start}, which starts a new reference",
    "unlogged_fall": "the ship on {start}, just after a fall in power for which nothing is logged",
    "sea_trial": "the sea trial",
}


def points(fraction: float, sign: str = "") -> str:
    """A fraction as percentage points to one decimal. A `sign` of "+" marks positive ones too."""
    return f"{round(100 * fraction, 1) + 0.0:{sign}.1f}"


def percent(fraction: float) -> str:
    return f"{points(fraction)} %"


def _thousandths(fraction: float) -> str:
    return f"{round(fraction * 1000, 2) + 0.0:.2f}e-3"


def _not_yet_known(summary: Summary) -> str:
    if summary["periods"]["with_kpi"] and summary["events"]:
        return "Fouling is not yet known: nothing has been measured since the latest event."
    if summary["periods"]["with_kpi"]:
        return "Fouling is not known: the only readings of speed or power were frozen."
    if blocking := [each for each in summary["warnings"] if each["code"] in _BLOCKING]:
        return blocking[0]["message"]
    return f"Fouling is not yet known: {REASONS[next(iter(summary['no_kpi']), 'gathering_reference')].words}."


def against(summary: Summary) -> str:
    """The words that complete "more power than", such as "clean" or "its sea trial"."""
    reference = summary["reference"]
    if reference["sea_trial"]:
        return "its sea trial"
    return "clean" if reference.get("clean", True) else f"in {month_of(reference['start'])}"


def allowed_for(summary: Summary) -> str:
    """The sensors' faults that bear on the latest level, in words."""
    faults = summary.get("sensor_faults") or [{"sensor": "speed_log", "shape": "drift"}]
    if not (standing := standing_of(summary)) or not standing.is_corrected:
        return ""
    faults = [fault for fault in faults if fault["sensor"] in _FAULT_WORDS]
    shape = "drift" if any(fault["shape"] == "drift" for fault in faults) else "step"
    return " and ".join(dict.fromkeys(_FAULT_WORDS[fault["sensor"]].format(shape) for fault in faults))


def latest_event_since(summary: Summary) -> str:
    """In words, what was last done to the ship after her record's end, or "" if nothing was."""
    events = summary.get("events_since", [])
    return events_in_words([each for each in events if each["date"] == events[-1]["date"]])


def age_notice(summary: Summary, now: float | None, counted: str = "ago") -> str:
    """How old the record is, if it gave a level and ended over 30 days before the Unix time `now`. Otherwise ""."""
    if not (now and summary["latest"]) or (days := (now - unix(summary["end"])) / DAY) <= FARTHEST_DAYS:
        return ""
    size, unit = (365.25, "years") if days > 731 else (30.44, "months") if days > 61 else (7, "weeks")
    return (
        f"The record ended on {summary['end'][:10]}, {days // size:.0f} {unit} {counted}. All of this is as it stood "
        "then, so add newer data before ordering any work."
    )


def headline(summary: Summary) -> str:
    """The verdict in a sentence."""
    if not (standing := standing_of(summary)):
        return _not_yet_known(summary)
    level = summary["latest"]["p_k_corrected"]
    text = (
        f"{percent(abs(level['value']))} ± {percent(standing.half_width)} "
        f"{'more' if level['value'] >= 0 else 'less'} power than {against(summary)} at {summary['speed_knots']:g} kn"
    )
    if standing.hull is not None:
        propeller = summary["latest"]["p_k_propeller"]["value"]
        text += f", {points(standing.hull)} from the hull and {points(propeller)} from the propeller"
    if standing.direction:
        text += f", {standing.direction} {points(abs(level['rate']))} a month"
    else:
        text += ", with no clear rise or fall"
    if faults := allowed_for(summary):
        text += f", allowing for {faults}"
    if event := latest_event_since(summary):
        return (
            f"Fouling is not known at present: nothing has been measured since the latest event, {event}. "
            f"On {level['date']} it was {text}."
        )
    if standing.is_stale:
        return f"Fouling is not known at present, with no KPI since {level['date']}. It was then {text}."
    return f"Provisionally, {text}." if summary["provisional"] else f"{text}."


def level_rows(summary: Summary) -> Iterator[tuple[str, str, str, str, str]]:
    """Each KPI's name and meaning, and as text its level, its interval and its rate."""
    latest, drifting = summary["latest"], bool(allowed_for(summary))
    for name, kpi in BY_RANK.items():
        if (level := latest.get(name)) and name != ("" if drifting else "p_k"):
            show = percent if kpi.is_percentage else _thousandths
            span = f"{show(level['low'])} to {show(level['high'])}"
            alone = name == "p_k_corrected" and not drifting
            yield (
                "p_k" if alone else name,
                "extra power" if alone else kpi.meaning,
                show(level["value"]),
                span,
                show(level["rate"]),
            )


def _levels(summary: Summary) -> Iterator[str]:
    latest = summary["latest"]
    if "p_k" not in latest:
        return
    yield f"  {'on ' + latest['p_k']['date']:<15}{'level':>9}  {'95 % interval':<21}{'a month':>8}"
    for name, meaning, level, span, rate in level_rows(summary):
        yield f"  {name:<15}{level:>9}  {span:<21}{rate:>8}  {meaning}"
    if summary["split"]["state"] == "cannot_tell":
        yield f"Hull or propeller: cannot tell, as {summary['split']['reason']}."
    if (cost := summary["cost"]) and cost["fuel_t"]["low"] > 0:
        fuel, money = cost["fuel_t"], f"{amounts(cost['money'])['value']} {cost['currency']}"
        carbon = f" of fuel and {cost['co2_per_t']:g} a tonne of CO2" if cost.get("co2_per_t") else ""
        costs = "then cost" if summary["advice"].get("withheld") else "costs"
        yield (
            f"Each day at sea, that {costs} {fuel['value']:.2f} t of fuel ({fuel['low']:.2f} to {fuel['high']:.2f}), "
            f"{cost['co2_t']['value']:.1f} t of CO2, and {money} at {cost['fuel_per_t']:g} a tonne{carbon}."
        )
    if window := summary.get("moving_window"):
        yield "Moving-window model: {power_kw:,.0f} kW at {speed_knots:g} kn and {rpm:g} rpm.".format(**window)


def event_lines(events: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """A line for each event: its date, kind, source, effect and note."""
    for event in events:
        change = event.get("sensor", "") if event["kind"] in ("inspection", "recalibration") else "change not known"
        if event["change"] is not None:
            low, high = (points(event[f"change_{end}"], "+") for end in ("low", "high"))
            change = f"p_k {points(event['change'], '+')} points ({low} to {high})"
        source = "SUSPECTED" if event["source"] == "detected" else "logged"
        note = "".join(char if char.isprintable() else " " for char in event.get("note", ""))
        yield f"  {event['date']}  {event['kind']:<17} {source:<10} {change}  {note}".rstrip()


def _iso19030(standard: Mapping[str, Any], *, faults: bool) -> Iterator[str]:
    if standard["indicators"]:
        caveat = ", and does not allow for sensor faults" * faults
        yield f"A second method, which {standard['label']}{caveat} (speed at equal power; negative is a loss):"
    for name, indicator in standard["indicators"].items():
        value = indicator["value"]
        partly = "" if indicator.get("whole_periods") else ", from only a part of its periods"
        yield f"  {name:<25}" + (f"needs {indicator['needs']}" if value is None else f"{value:+.1f} %{partly}")


def _counts(counts: Mapping[str, int]) -> Iterator[str]:
    width = max(map(len, counts), default=0)
    return (f"{count:>8,}  {name:<{width}}  {REASONS[name].words}" for name, count in counts.items())


def zero_words(summary: Summary) -> str:
    """The state from which extra power is counted, in words."""
    reference = summary["reference"]
    first = "the ship on {start}, when it was " + (
        "at least as clean as after any logged cleaning" if reference.get("clean") else "not known to be clean"
    )
    dates = {name: (reference[name] or "")[:10] for name in ("start", "end")}
    return _ZEROS.get(reference.get("basis", "dates"), first).format(**dates)


def corrections_made(summary: Summary) -> str:
    """The corrections in words, such as "wind, load (on 60 % of the periods) and water", or "" if there were none."""
    made = [
        name + f" (on {100 * share:.0f} % of the periods)" * (share < 0.9)
        for name, share in summary.get("corrections", {}).items()
    ]
    return " and ".join(filter(None, [", ".join(made[:-1]), *made[-1:]]))


def _reference(summary: Summary) -> Iterator[str]:
    reference = summary["reference"]
    if not reference["conditions"]:
        return
    yield f"Reference: {zero_words(summary)}."
    if previous := reference.get("previous"):
        yield f"  It replaced that of {previous['start'][:10]}."
    for condition in reference["conditions"]:
        (slow, fast), (light, heavy) = condition["speeds_knots"], condition["displacements_t"]
        loads = f", {light:,.0f} to {heavy:,.0f} t" * (light != heavy)
        periods = f"{condition['periods']:,} period{'s' * (condition['periods'] != 1)}"
        periods += f" by {condition['method']}" * (len(reference["conditions"]) > 1)
        yield f"  Its curve is learned from {periods}, {slow:.1f} to {fast:.1f} kn{loads}."


def _basis(summary: Summary) -> Iterator[str]:
    for method in summary["methods"]:
        parts = [METHODS[part] for part in method.split("+")] + [STEADY_RULES[r] for r in summary["steady_rules"]]
        yield f"Method: {'; '.join(parts)}."
    usual = usual_flags(summary)
    if unmeasured := [words for flag, words in FLAGS.items() if flag in usual]:
        yield f"Not measured, so neither limited nor corrected: {', '.join(unmeasured)}."
    if made := corrections_made(summary):
        yield f"Corrected for: {made}."
    for kind in ("wind", "waves", "swell"):
        if f"{kind}_not_corrected" in usual:
            yield f"With no direction given, only the average effect of the {kind} is allowed for."


def method_lines(summary: Summary) -> list[str]:
    """The lines on the reference, the method, and what was and was not corrected for."""
    return [*_reference(summary), *_basis(summary)]


def verdict(summary: Summary, now: float | None = None) -> str:
    """The whole summary as text for a terminal. With the Unix time `now`, it says if the record is old."""
    periods, first = summary["periods"], headline(summary)
    span = f", {summary['start'][:10]} to {summary['end'][:10]}" if summary["start"] else ""
    paragraphs = [
        [summary["vessel"]["name"] + span],
        [first, *_levels(summary), *brief(summary), *filter(None, [age_notice(summary, now)])],
        ["Events:", *event_lines(summary["events"])] if summary["events"] else [],
        [*_iso19030(summary["iso19030"], faults=bool(summary.get("sensor_faults")))],
        [f"Periods: {periods['total']:,}, of which {periods['valid']:,} valid and {periods['with_kpi']:,} with KPIs."]
        + (["Rejected:", *_counts(summary["rejected"])] if summary["rejected"] else [])
        + (["Valid, but without KPIs:", *_counts(summary["no_kpi"])] if summary["no_kpi"] else []),
        method_lines(summary),
        [f"Note: {each['message']}" for each in summary["warnings"] if each["message"] != first],
    ]
    return as_text(paragraphs)


def forecast_text(summary: Summary, now: float | None = None) -> str:
    """What `hullwatch forecast` prints. With the Unix time `now`, it says if the record is old."""
    opening = [summary["vessel"]["name"], *([headline(summary)] if summary["end"] else [])]
    opening += filter(None, [age_notice(summary, now)])
    notes = [each["message"] for each in summary["warnings"] if each["code"] != "input_skipped"]
    return as_text([opening, *planning.paragraphs(summary), [f"Note: {n}" for n in notes if n not in opening]])


def as_text(paragraphs: Sequence[Sequence[str]]) -> str:
    """The paragraphs as one text, with empty ones left out and lines wrapped unless they are indented."""
    return "\n\n".join("\n".join(map(_wrapped, lines)) for lines in paragraphs if lines)


def _wrapped(text: str) -> str:
    if text.startswith(" ") or "\n" in text:
        return text
    return textwrap.fill(
        text.replace(" %", "\0%"),
        _WIDTH,
        subsequent_indent="  ",
        break_on_hyphens=False,
        break_long_words=False,
    ).replace("\0", " ")
