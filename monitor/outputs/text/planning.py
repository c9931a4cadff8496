"""Roughness, the forecast, the advice and CII in words."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from monitor.insight.standing import measured_rate_weight, standing_of
from monitor.insight.summary import Summary

_JOBS = {"clean": "clean the hull", "polish": "polish the propeller", "both": "clean the hull and polish the propeller"}
_NEXT_STEPS = {"inspection": "So have divers look.", "month": "So go on measuring, and ask again in a month."}
_WITHHELD = {
    "event_since": "No advice yet: nothing has been measured since the latest event. Ask again after she has sailed.",
    "old_level": (
        "Too uncertain to say whether to clean now: the level is out of date. Have divers look, or measure her again "
        "first. If she has been sailing, mend whatever stopped the measurement."
    ),
}
_MONTHS = (1, 2, 3, 6, 9, 12)


def _plain(name: str) -> str:
    return name.replace("_", " ")


def _span(ends: Mapping[str, float]) -> str:
    return "{value:,.0f} ({low:,.0f} to {high:,.0f})".format(**ends)


def amounts(ends: Mapping[str, float]) -> dict[str, str]:
    """A sum of money and its interval, rounded to what that interval leaves known, and to three figures at most."""
    known_to = max((ends["high"] - ends["low"]) / 6, abs(ends["value"]) / 100, 1)
    unit = 10 ** math.floor(math.log10(known_to))
    return {end: f"{round(amount / unit) * unit:,}" for end, amount in ends.items()}


def _roughness(found: Mapping[str, Any]) -> str:
    ks, classes = found["ks_um"], found["class"]
    span = "" if classes["low"] == classes["high"] else f"{_plain(classes['low'])} to {_plain(classes['high'])}; "
    return f"{_plain(classes['value'])} ({span}k_s {ks['value']:,.0f} µm, {ks['low']:,.0f} to {ks['high']:,.0f})"


def _about(amount: float, currency: str = "") -> str:
    return f"about {float(f'{amount:.2g}'):,.0f} {currency}".rstrip() if amount else "next to nothing"


def _worth(advice: Mapping[str, Any], way: str) -> str:
    """What an "inspection" or another "month" of data is worth, and what it costs."""
    worth, cost = _about(advice["information"][way]["worth"], advice["currency"]), advice["information"][way]["cost"]
    if way == "month":
        return f"Another month of data is worth {worth}, and waiting for it costs {_about(cost)}."
    return f"A diver's inspection is worth {worth}, and costs {cost:,.0f}."


def _too_uncertain(advice: Mapping[str, Any]) -> str:
    if advice.get("withheld"):
        return _WITHHELD[advice["withheld"]]
    if advice.get("may_be_zero") and not advice["information"]["best"]:
        return (
            "Too uncertain to say whether to clean now: the level cannot be told from zero. "
            f"{_worth(advice, 'inspection')} That is no clear gain, so order nothing yet, and go on measuring."
        )
    cause = "it may or may not pay" if advice["measured"] else "no level has been measured"
    cause = "the level is provisional" if advice.get("provisional") else cause
    words = [f"Too uncertain to say whether to clean now: {cause}."]
    if information := advice.get("information"):
        words += [_worth(advice, way) for way in ("inspection", "month") if information[way]]
        if information["best"]:
            words.append(_NEXT_STEPS[information["best"]])
        elif bet := advice.get("better_bet"):
            words.append(
                f"Neither is worth clearly more than it costs, and the better bet is to {_JOBS.get(bet, 'wait')}."
            )
    return " ".join(words)


def _why_no_dates(advice: Mapping[str, Any]) -> str:
    if advice.get("provisional"):
        return "The level is provisional"
    return "" if advice["measured"] or advice.get("from_clean", True) else "No level has been measured"


def _wait(advice: Mapping[str, Any]) -> str:
    if cause := _why_no_dates(advice):
        return f"Wait. {cause}, so it is too early to name a date."
    job = next((name for name in ("both", "clean", "polish") if advice["options"][name]["date"] == advice["date"]), "")
    later = "Nothing pays before the dry dock"
    if advice["date"]:
        later = f"The best date to {_JOBS[job]} is about {advice['date']}"
    if not advice["measured"]:
        return f"Wait. {later}, by the growth model alone."
    return (
        f"Wait. {later}{', unless it was already fouled when the record began' * (not advice.get('from_clean', True))}."
    )


def _act(advice: Mapping[str, Any]) -> str:
    option = advice["options"][advice["action"]]
    saving, payback = amounts(option["saving"]), option["payback_days"]
    span = f"in {option['days_counted']} days if the gain lasts" if "days_counted" in option else "by the dry dock"
    return (
        f"{_JOBS[advice['action']].capitalize()} at the next chance. It pays back in {payback['value']} days "
        f"({payback['low']} to {payback['high']}), and saves {saving['value']} {advice['currency']} "
        f"({saving['low']} to {saving['high']}) {span}."
    )


def advice_sentence(advice: Mapping[str, Any]) -> str:
    """The advice in words: what to do and when, or why that cannot be said, and whether to find out more first."""
    if advice["action"] == "too_uncertain":
        return _too_uncertain(advice)
    words, best = (
        _wait(advice) if advice["action"] == "wait" else _act(advice),
        advice.get("information", {}).get("best"),
    )
    if best == "inspection":
        return f"{words} {_worth(advice, best)} So have divers look first."
    return words


def present_advice(summary: Summary, now: float | None = None) -> str:
    """The advice in words, which is withheld if the level is out of date by the Unix time `now`."""
    standing, advice = standing_of(summary, now), summary["advice"]
    return _WITHHELD[advice.get("withheld", "old_level")] if standing and standing.is_stale else advice_sentence(advice)


def brief(summary: Summary) -> Iterator[str]:
    """The verdict's lines on roughness and advice. They say nothing that does not rest on a measurement."""
    if found := summary["roughness"]:
        subject = "The hull is" if found["hull_alone"] else "If all of it is the hull, that is"
        yield f"{subject} like {_roughness(found)}."
    if summary["latest"]:
        more = " `hullwatch forecast` has the assumptions." * ("withheld" not in summary["advice"])
        yield f"Advice: {advice_sentence(summary['advice'])}{more}"


def _basis(summary: Summary) -> str:
    """What a forecast from the measured level goes by, and why its rate is not the verdict's."""
    growth, standing = summary["growth"], standing_of(summary)
    latest = 100 * summary["latest"]["p_k_corrected"]["rate"]
    rate, own = 100 * growth["measured_rate"], growth.get("own_rate_weight", 1)
    others = "her sisters" if growth.get("has_sisters") else "what is usual"
    source = f"{own:.0%} from her whole record, and the rest from {others}" if own >= 0.005 else f"from {others}"
    words = (
        f"From the measured level. Between events the ship is taken to foul by {rate:.1f} points a month, {source}. "
        f"That rate counts for {measured_rate_weight(summary):.0%}, and the growth model for the rest, at "
        f"{growth['pace']:.2g} times the published pace."
    )
    if abs(error := 100 * growth.get("passing_error", 0)) >= 0.5:
        side = "high" if error > 0 else "low"
        words += f" Against that rate the level reads {abs(error):.1f} points too {side}, which is taken to fade."
    differs = standing and standing.direction and f"{latest:.1f}" != f"{rate:.1f}"
    return words + f" The verdict's {abs(latest):.1f} a month is that of the last 30 days alone." * bool(differs)


def _forecast(summary: Summary) -> Iterator[str]:
    growth = summary["growth"]
    if summary.get("events_since"):
        yield "No forecast is shown, since it would start from the ship as she was before that event."
        return
    if growth["measured_rate"] is None:
        yield "Nothing is measured, so this is the growth model alone, for the hull."
        yield f"Its pace is from {growth['pace_from']}."
    else:
        yield _basis(summary)
    yield "Extra power if nothing is done:"
    for day in (summary["forecast"][round(30.4 * months) - 1] for months in _MONTHS):
        yield f"  {day['date']}  {100 * day['p_k']:5.1f} %   {100 * day['low']:.1f} to {100 * day['high']:.1f}"


def _options(advice: Mapping[str, Any]) -> Iterator[str]:
    yield f"Advice: {advice_sentence(advice)}"
    if advice.get("withheld"):
        return
    if advice["measured"]:
        lost = 100 * advice["speed_and_range_lost"]
        yield f"At the same power, the ship now loses {lost:.1f} % of its speed and range."
    if advice["action"] != "too_uncertain" and (information := advice.get("information")) and advice["measured"]:
        told = ("inspection",) * (information["best"] == "inspection")
        yield " ".join(_worth(advice, way) for way in ("inspection", "month") if way not in told)
    if not _why_no_dates(advice):
        yield "Each job once, on its best date, against doing nothing:"
    for name, option in () if _why_no_dates(advice) else advice["options"].items():
        if not option["date"]:
            yield f"  {name:<7} does not pay"
            continue
        saving, co2 = "{value} ({low} to {high})".format(**amounts(option["saving"])), option["co2_t"]
        days = {end: "never" if value is None else value for end, value in option["payback_days"].items()}
        yield f"  {name:<7} {option['date']}  saves {saving} {advice['currency']} in {option['days_counted']} days"
        yield f"{'':22}and {_span(co2)} t of CO2; days to pay back: " + "{value} ({low} to {high})".format(**days)
    yield "Assumptions:"
    yield from (f"- {each}" for each in advice["assumptions"])


def _cii(cii: Mapping[str, Any]) -> Iterator[str]:
    if "needs" in cii:
        yield f"CII needs {cii['needs']}."
        return
    required = f"{cii['required']:.2f} required" if cii["required"] else "no required value is known for that year"
    kind = "An estimate, from the main engine's fuel" if cii["estimate"] else "From metered fuel"
    yield f"CII for {cii['year']}: {required}. {kind}, over {cii['days']:.0f} days and {cii['miles']:,.0f} miles."
    for key, words in (
        ("so_far", "so far"),
        ("year_end", "at the year's end"),
        ("year_end_if_cleaned", "the same if cleaned now"),
    ):
        if key in cii:
            yield f"  {words:<25}{cii[key]['attained']:6.2f}  {cii[key]['rating'] or ''}".rstrip()
    if not cii["applies"]:
        yield "The rules apply only from 5,000 GT."


def _models(found: Mapping[str, Any]) -> Iterator[str]:
    if "errors" in found:
        yield f"Power models, by their mean error on the last {found['scored_periods']:,} periods, unseen in training:"
    for name, error in found.get("errors", {}).items():
        model = found["models"].get(name)
        how = f"{model['learner']['kind']}; outside its range on {model['fell_back']:.0%}" if model else ""
        yield f"  {_plain(name):<19}{100 * error:5.1f} %  {how}".rstrip()


def inspection_lines(summary: Summary) -> list[str]:
    """A line for each inspection: what divers found, and whether the measured roughness agrees."""
    return [
        f"On {each['date']} divers found {_plain(each['found'])}. "
        + (
            f"That {'agrees' if each['agrees'] else 'does not agree'} with the measured {_roughness(each['measured'])}."
            if each["measured"]
            else "Nothing was measured against a clean ship then."
        )
        for each in summary["inspections"]
    ]


def paragraphs(summary: Summary) -> list[list[str]]:
    """The lines of each paragraph on roughness, the forecast, the options, CII and the power models."""
    return [
        [*list(brief(summary))[:-1], *inspection_lines(summary)],
        [*_forecast(summary)],
        [*_options(summary["advice"])],
        [*_cii(summary["cii"])],
        [*_models(summary["power_models"])],
    ]
