"""Channels over any span, from seconds to years, thinned to what a chart can show."""

from collections.abc import Sequence

import numpy as np

from drivers.block import Block
from drivers.channels import Floats, Indices
from monitor.insight.plot_data import listed
from monitor.outputs.records import Record
from monitor.outputs.text.labels import channel_label
from monitor.pipeline.frame import Frame, known
from monitor.pipeline.normalise.assess import VALID
from monitor.pipeline.reasons import REASONS
from monitor.pipeline.times import iso
from monitor.web.history.reading import History, Span

MOST_CHANNELS = 6
MOST_POINTS = 2000
_MOST_PERIODS = 1500


def extremes(block: Block, most: int) -> Indices:
    """At most `most` rows, among which are each channel's lowest and highest in each of equal slots of time."""
    slots = (most - 2) // (2 * max(len(block.columns), 1))
    edges = np.unique(block.time.searchsorted(np.linspace(block.time[0], block.time[-1], slots, endpoint=False)))
    slot = np.repeat(np.arange(len(edges)), np.diff(edges, append=len(block)))
    kept = [np.array([0, len(block) - 1])]
    for values in block.columns.values():
        for extreme in (np.fmin, np.fmax):
            rows = np.flatnonzero(values == extreme.reduceat(values, edges)[slot])
            kept.append(rows[np.diff(slot[rows], prepend=-1) > 0])
    return np.unique(np.concatenate(kept))


def _unsampled(means: Block, periods: Frame, sampled: Floats) -> Block:
    """The means of the periods in which no sample was read."""
    if not (len(means) and len(sampled) and len(periods)):
        return means
    own = np.clip(periods["start"].searchsorted(means.time, "right") - 1, 0, None)
    return means[sampled.searchsorted(periods["start"][own]) == sampled.searchsorted(periods["end"][own])]


def _with_values(block: Block, names: Sequence[str]) -> Block:
    """The rows in which any of these channels has a value."""
    return block[np.any([known(block.column(name)) for name in names], axis=0)] if len(block) else block


def _marks(periods: Frame) -> Record:
    statuses = periods.text("status").tolist()
    return {
        **{name: [iso(time) for time in periods[name].tolist()] for name in ("start", "end")},
        "status": statuses,
        "words": {name: REASONS[name].words for name in set(statuses) - {VALID} if name in REASONS},
    }


def channel_choices(history: History) -> Record:
    """The `channels` that have values, each with its name, label and unit, and the `record`'s first and last time.

    A sounder's flags, which have no unit, are left out.
    """
    whole, labels = history.extent(), {name: channel_label(name) for name in history.channels()}
    return {
        "channels": [{"name": name, "label": label, "unit": unit} for name, (label, unit) in labels.items() if unit],
        "record": whole and [iso(time) for time in whole],
    }


def channel_chart(history: History, names: Sequence[str], span: Span) -> Record:
    """The `channels`' values at each `time`, and the span's `periods`.

    `basis` lists what the values are: "samples", the "means" of periods, or both. `thinned` is "extremes" if only the
    lowest and highest of each stretch are given, "spread" if not all were even read, and otherwise None.
    """
    periods, periods_thinned = history.periods(span, ("start", "end", "status"), _MOST_PERIODS)
    samples, samples_thinned = history.samples(span, names)
    samples, means = _with_values(samples, names), _with_values(history.means(span, names, _MOST_PERIODS), names)
    means = _unsampled(means[(means.time >= span.start) & (means.time < span.end)], periods, samples.time)
    block = Block.join([part for part in (means, samples) if len(part)])
    if len(means) and len(samples):
        block = block[np.argsort(block.time, kind="stable")]
    thinned = "spread" if samples_thinned or (periods_thinned and len(means)) else None
    if len(block) > MOST_POINTS:
        block, thinned = block[extremes(block, MOST_POINTS)], thinned or "extremes"
    return {
        "start": iso(span.start),
        "end": iso(span.end),
        "basis": [name for name, part in (("samples", samples), ("means", means)) if len(part)],
        "thinned": thinned,
        "time": [iso(time) for time in block.time.tolist()],
        "channels": {name: listed(block.column(name), 6) for name in names},
        "periods": _marks(periods) | {"thinned": periods_thinned},
    }
