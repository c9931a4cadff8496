"""Periods counted in groups that have the same day, status, method and flags."""

from collections import Counter

import numpy as np

from drivers.channels import Floats, Indices
from drivers.units import DAY
from monitor.pipeline.frame import Array, Frame, known, middle
from monitor.pipeline.periods.bins import SPREADS
from monitor.pipeline.robust_curve import group_medians

_TEXTS = ("status", "method", "steady_rule", "flags", "no_kpi")
_MEASURES = {"has_kpi": "p_k", "has_wind": "wind_10m_ms", "has_waves": "wave_hs_m", "has_swell": "swell_hs_m"}


def grouped(*keys: Array) -> tuple[Indices, Indices]:
    """Each group's first row, and each row's group. A group's rows agree in every key, and the first key sorts them."""
    numbers = [_numbered(key) if key.dtype == object else key for key in keys]
    order = np.lexsort(numbers[::-1])
    new = np.append(True, np.any([each[1:] != each[:-1] for each in (key[order] for key in numbers)], axis=0))
    group = np.empty(len(order), dtype=np.int64)
    group[order] = np.cumsum(new) - 1
    return order[new], group


def _numbered(texts: Array) -> Array:
    """Each text's number, in order of their first rows and in as few bytes as will do."""
    numbers = {text: number for number, text in enumerate(dict.fromkeys(texts))}
    return np.fromiter(map(numbers.get, texts), np.min_scalar_type(len(numbers)), len(texts))


def extreme(which: np.ufunc, group: Indices, values: Floats) -> Floats:
    """Each group's least or greatest known value, as `which` is np.fmin or np.fmax."""
    out = np.full(group.max() + 1, np.nan)
    which.at(out, group, values)
    return out


def tally_of(results: Frame) -> Frame:
    """A row for each group of these results, which are in order of time. The rows are in order of `first`.

    A group's periods share the `day` of their middle and that of their start, their texts, and whether each `has_kpi`,
    `has_wind`, `has_waves` and `has_swell`. It has their number as `periods` and their length as `days`, the `first`
    and `last` start, the last end as `until`, the range of their speeds and loads, and for unsteady ones the median
    `spread` that was too wide.
    """
    if not len(results):
        return Frame()
    start, spread = results["start"], np.full(len(results), np.nan)
    keys = {"day": middle(results) // DAY} | {name: results.text(name) for name in _TEXTS}
    keys |= {name: known(results[column]) for name, column in _MEASURES.items()}
    rows, group = grouped(*keys.values(), start // DAY)
    for kind, column in SPREADS.items():
        spread = np.where(keys["status"] == f"unsteady_{kind}", results[column], spread)
    out = Frame({name: 1.0 * values[rows] if name in _MEASURES else values[rows] for name, values in keys.items()})
    out["periods"], out["days"] = 1.0 * np.bincount(group), np.bincount(group, (results["end"] - start) / DAY)
    out["until"], out["spread"] = extreme(np.fmax, group, results["end"]), known_medians(group, spread)
    for least, most, column in (
        ("first", "last", "start"),
        ("slowest", "fastest", "stw_knots"),
        ("lightest", "heaviest", "displacement_t"),
    ):
        out[least], out[most] = extreme(np.fmin, group, results[column]), extreme(np.fmax, group, results[column])
    return out.take(np.argsort(rows))


def known_medians(group: Indices, values: Floats) -> Floats:
    """The median of each group's known values, or NaN if it has none."""
    out, have = np.full(group.max() + 1, np.nan), known(values)
    if have.any():
        some, place = np.unique(group[have], return_inverse=True)
        out[some] = group_medians(place, values[have])
    return out


def counted(texts: Array, counts: Floats, but: str = "") -> dict[str, int]:
    """The total of the counts for each text, the greatest first. The empty text and `but` are left out."""
    totals: Counter[str] = Counter()
    for text, count in zip(texts.tolist(), counts.tolist(), strict=True):
        totals[text] += int(count)
    return {text: count for text, count in totals.most_common() if text not in (but, "")}


def flag_counts(tally: Frame) -> Counter[str]:
    """How many of these groups' periods have each flag."""
    flags: Counter[str] = Counter()
    for text, count in counted(tally.text("flags"), tally["periods"]).items():
        flags.update(dict.fromkeys(text.split(), count))
    return flags
