"""A summary in words that a superintendent can read."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from drivers.units import DAY
from monitor.insight.summary import Summary
from monitor.insight.trend import FARTHEST_DAYS, FEWEST_DAYS
from monitor.outputs.outlook_words import brief
from monitor.pipeline.reasons import FLAGS, METHODS, REASONS, STEADY_RULES
from monitor.pipeline.times import unix

_WIDTH = 100
_BLOCKING = ("no_valid_period", "no_propulsion_data", "gathering_reference", "reference_too_small")
_KPI_WORDS = {
    "p_k": "extra power, as the speed log has it",
    "p_k_corrected": "extra power, allowing for the log's drift",
    "p_k_hull": "of which from the hull",
    "p_k_propeller": "of which from the propeller",
    "p_k_previous": "extra power against the previous reference",
    "speed_loss": "speed lost at the same power",
    "w_k": "rise in wake, from hull and propeller",
    "w_app_k": "rise in apparent wake, from the propeller",
    "phi": "rise in viscous drag",
    "delta_cf": "rise in the hull's friction coefficient",
}


def points(fraction: float, sign: str = "") -> str:
    return f"{round(100 * fraction, 1) + 0.0:{sign}.1f}"


def percent(fraction: float) -> str:
    return f"{points(fraction)} %"


def _not_yet_known(summary: Summary) -> str:
    needs = f"Fouling is not yet known: that takes {FEWEST_DAYS} days with KPIs since the latest event"
    if so_far := summary["provisional"].get("p_k"):
        return f"{needs}, and it has {so_far['days']}. So far the periods read {percent(so_far['value'])} extra power."
    if summary["periods"]["with_kpi"]:
        return f"{needs}, and it has none."
    if blocking := [each for each in summary["warnings"] if each["code"] in _BLOCKING]:
        return blocking[0]["message"]
    return f"Fouling is not yet known: {REASONS[next(iter(summary['no_kpi']))].words}."


def headline(summary: Summary) -> str:
    """The verdict in a sentence."""
    latest = summary["latest"]
    if not (level := latest.get("p_k_corrected")):
        return _not_yet_known(summary)
    against = "its sea trial" if summary["reference"]["sea_trial"] else "clean"
    text = (
        f"{percent(abs(level['value']))} ± {percent(level['high'] - level['value'])} "
        f"{'more' if level['value'] >= 0 else 'less'} power than {against} at {summary['speed_knots']:g} kn"
    )
    if blades := latest.get("p_k_propeller"):
        hull = level["value"] - blades["value"]
        text += f", {points(hull)} from the hull and {points(blades['value'])} from the propeller"
    if level["rate_low"] > 0 or level["rate_high"] < 0:
        text += f", {'rising' if level['rate'] > 0 else 'falling'} {points(abs(level['rate']))} a month"
    else:
        text += ", with no clear rise or fall"
    text += ", allowing for the speed log's drift" * (abs(summary["log_drift"] or 0) >= 0.005)
    if unix(summary["end"]) - unix(level["date"]) > FARTHEST_DAYS * DAY:
        return f"Fouling is not known at present, with no KPI since {level['date']}. It was then {text}."
    return f"{text}."


def level_rows(summary: Summary) -> Iterator[tuple[str, str, str, str, str]]:
    """Each KPI's name and meaning, and as text its level, its interval and its rate."""
    latest, drifting = summary["latest"], summary["log_drift"] is not None
    for name, words in _KPI_WORDS.items():
        if (level := latest.get(name)) and (drifting or name != "p_k_corrected"):
            show = (lambda value: f"{round(value * 1000, 2) + 0.0:.2f}e-3") if name == "delta_cf" else percent
            span = f"{show(level['low'])} to {show(level['high'])}"
            meaning = words if drifting or name != "p_k" else "extra power"
            yield name, meaning, show(level["value"]), span, show(level["rate"])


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
        fuel, money = cost["fuel_t"], f"{cost['money']['value']:,.0f} {cost['currency']}"
        yield (
            f"Each day at sea, that costs {fuel['value']:.2f} t of fuel ({fuel['low']:.2f} to {fuel['high']:.2f}), "
            f"{cost['co2_t']['value']:.1f} t of CO2, and {money} at {cost['fuel_per_t']:g} a tonne."
        )
    if window := summary.get("moving_window"):
        yield "Moving-window model: {power_kw:,.0f} kW at {speed_knots:g} kn and {rpm:g} rpm.".format(**window)


def event_lines(events: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    for event in events:
        change = "" if event["kind"] == "inspection" else "change not known"
        if event["change"] is not None:
            low, high = (points(event[f"change_{end}"], "+") for end in ("low", "high"))
            change = f"p_k {points(event['change'], '+')} points ({low} to {high})"
        source = "SUSPECTED" if event["source"] == "detected" else "logged"
        note = "".join(char if char.isprintable() else " " for char in event.get("note", ""))
        yield f"  {event['date']}  {event['kind']:<17} {source:<10} {change}  {note}".rstrip()


def _iso19030(standard: Mapping[str, Any]) -> Iterator[str]:
    if standard["indicators"]:
        yield f"A second method, which {standard['label']} (speed at equal power; negative is a loss):"
    for name, indicator in standard["indicators"].items():
        value = indicator["value"]
        partly = "" if indicator.get("whole_periods") else ", from only a part of its periods"
        yield f"  {name:<25}" + (f"needs {indicator['needs']}" if value is None else f"{value:+.1f} %{partly}")


def _counts(counts: Mapping[str, int]) -> Iterator[str]:
    width = max(map(len, counts), default=0)
    return (f"{count:>8,}  {name:<{width}}  {REASONS[name].words}" for name, count in counts.items())


def _reference(summary: Summary) -> Iterator[str]:
    reference = summary["reference"]
    if reference["state"] == "ready":
        yield f"Reference: {reference['start'][:10]} to {reference['end'][:10]}, taken as clean."
    if previous := reference.get("previous"):
        yield f"  It replaced that of {previous['start'][:10]} to {previous['end'][:10]}."
    for condition in reference["conditions"]:
        (slow, fast), (light, heavy) = condition["speeds_knots"], condition["displacements_t"]
        yield f"  {condition['periods']:,} periods, {slow:.1f} to {fast:.1f} kn, {light:,.0f} to {heavy:,.0f} t"


def _basis(summary: Summary) -> Iterator[str]:
    for method in summary["methods"]:
        parts = [METHODS[part] for part in method.split("+")] + [STEADY_RULES[r] for r in summary["steady_rules"]]
        yield f"Method: {'; '.join(parts)}."
    most = summary["periods"]["valid"] / 2
    if unmeasured := [words for flag, words in FLAGS.items() if summary["flags"].get(flag, 0) > most]:
        yield f"Not measured, so neither limited nor corrected: {', '.join(unmeasured)}."
    for kind in ("wind", "waves"):
        if summary["flags"].get(f"{kind}_not_corrected", 0) > most:
            yield f"Limited, but not corrected for want of a direction: {kind}."


def method_lines(summary: Summary) -> list[str]:
    return [*_reference(summary), *_basis(summary)]


def verdict(summary: Summary) -> str:
    periods, first = summary["periods"], headline(summary)
    span = f", {summary['start'][:10]} to {summary['end'][:10]}" if summary["start"] else ""
    paragraphs = [
        [summary["vessel"]["name"] + span],
        [first, *_levels(summary), *brief(summary)],
        ["Events:", *event_lines(summary["events"])] if summary["events"] else [],
        [*_iso19030(summary["iso19030"])],
        [f"Periods: {periods['total']:,}, of which {periods['valid']:,} valid and {periods['with_kpi']:,} with KPIs."]
        + (["Rejected:", *_counts(summary["rejected"])] if summary["rejected"] else [])
        + (["Valid, but without KPIs:", *_counts(summary["no_kpi"])] if summary["no_kpi"] else []),
        method_lines(summary),
        [f"Note: {each['message']}" for each in summary["warnings"] if each["message"] != first],
    ]
    return as_text(paragraphs)


def as_text(paragraphs: Sequence[Sequence[str]]) -> str:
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
