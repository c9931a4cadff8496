"""A summary in words that a superintendent can read."""

import textwrap
from collections.abc import Iterator, Mapping

from monitor.insight.summary import Summary
from monitor.pipeline.reasons import FLAGS, METHODS, REASONS, STEADY_RULES

_WIDTH = 100
_KPI_WORDS = {
    "speed_loss": "speed lost at the same power",
    "w_k": "rise in wake, from hull and propeller",
    "w_app_k": "rise in apparent wake, from the propeller",
    "phi": "rise in viscous drag",
    "delta_cf": "rise in the hull's friction coefficient",
}


def percent(fraction: float) -> str:
    return f"{round(100 * fraction, 1) + 0.0:.1f} %"


def _figure(name: str, level: Mapping[str, float]) -> tuple[str, str]:
    show = (lambda value: f"{value * 1000:.2f}e-3") if name == "delta_cf" else percent
    return show(level["value"]), "" if level["low"] is None else f"{show(level['low'])} to {show(level['high'])}"


def headline(summary: Summary) -> str:
    """The verdict in a sentence or two."""
    level, reference = summary["latest"].get("p_k"), summary["reference"]
    if not level:
        if summary["warnings"] and not summary["periods"]["with_kpi"]:
            return summary["warnings"][0]["message"]
        if summary["periods"]["with_kpi"]:
            return "Fouling is not yet known: no period has had a KPI since the latest cleaning."
        return f"Fouling is not yet known: {REASONS[next(iter(summary['no_kpi']))].words}."
    against = "at its sea trial" if reference["sea_trial"] else "in its reference"
    more = "more" if level["value"] >= 0 else "less"
    spread = _figure("p_k", level)[1]
    sure = f"95 % range {spread}" if spread else "too few days to say how sure that is"
    days = f"{level['days']} day{'s' * (level['days'] != 1)}"
    return (
        f"The ship needs {percent(abs(level['value']))} {more} power than {against}, at the same speed "
        f"({sure}; from {days} at sea up to {level['date']})."
    )


def _counts(counts: Mapping[str, int]) -> Iterator[str]:
    width = max(map(len, counts), default=0)
    return (f"{count:>8,}  {name:<{width}}  {REASONS[name].words}" for name, count in counts.items())


def _reference(summary: Summary) -> Iterator[str]:
    reference = summary["reference"]
    if reference["state"] == "ready":
        yield f"Reference: {reference['start'][:10]} to {reference['end'][:10]}, taken as clean."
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


def verdict(summary: Summary) -> str:
    periods, first = summary["periods"], headline(summary)
    span = f", {summary['start'][:10]} to {summary['end'][:10]}" if summary["start"] else ""
    others = [
        f"  {name:<11}{_figure(name, level)[0]:>9}  {_figure(name, level)[1]:<22}{words}"
        for name, words in _KPI_WORDS.items()
        if (level := summary["latest"].get(name))
    ]
    paragraphs = [
        [summary["vessel"]["name"] + span],
        [first, *others],
        [f"Periods: {periods['total']:,}, of which {periods['valid']:,} valid and {periods['with_kpi']:,} with KPIs."]
        + (["Rejected:", *_counts(summary["rejected"])] if summary["rejected"] else [])
        + (["Valid, but without KPIs:", *_counts(summary["no_kpi"])] if summary["no_kpi"] else []),
        [*_reference(summary), *_basis(summary)],
        [f"Note: {each['message']}" for each in summary["warnings"] if each["message"] != first],
    ]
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
