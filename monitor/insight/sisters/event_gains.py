"""What each kind of event gains, and for how long, pooled over the ships of a fleet.

Each kind has a mean step, about which its occasions scatter, and a mean fade: growth in the next half year beyond the
usual. A ship's estimates share errors, so they are weighed with their whole covariance (generalised least squares).
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from monitor.insight.assessment import Z95, Estimate
from monitor.insight.assessment import EventEffects as EventEffects
from monitor.insight.model.free_fit import BY_THOROUGHNESS, FADE_DAYS

_USUAL_SCATTER = {"dry_dock": 0.06, "hull_cleaning": 0.04, "propeller_polish": 0.02, "inspection": 0.02}
"""The scale of the half-normal prior on how far one occasion's step differs from the mean of its kind."""
_SCATTERS = np.linspace(0.125, 3.875, 16)
"""The multiples of that scale that are weighed."""
_FADE_SD, _PACE_SD = 0.01, 1e-4
"""How far one ship's fade, and her growth in a day, differ from the fleet's."""
_LONGEST_DAYS = 5 * 365


class PooledGain(NamedTuple):
    """What one kind of event does on average over a fleet. Intervals are 95 %."""

    kind: str
    """`dry_dock`, `hull_cleaning`, `propeller_polish`, or `inspection`, which is the control and should gain nothing.
    Jobs that were done together count once, under the first of these."""
    count: int  # type: ignore[assignment]
    """How many occasions had enough measurements on both sides."""
    gain: Estimate
    """The share of the power that is saved just afterwards, so 0.05 is 5 %. A loss is negative."""
    lasts_days: Estimate | None
    """Until the ship needs as much power as just before. None unless it is sure that there is a gain and that it is
    gone within five years."""
    ships: int = 0


class _Pooled(NamedTuple):
    """For each set of scatters that was tried: the fleet's steps, fades and pace, and the restricted log likelihood."""

    mean: Floats
    covariance: Floats
    log_likelihood: Floats


def _pooled(ships: Sequence[EventEffects], kinds: list[str], scatters: Floats) -> _Pooled:
    """`scatters` are by set and kind."""
    size, sets = 2 * len(kinds) + 1, len(scatters)
    deviations = np.hstack([scatters, np.tile([*[_FADE_SD] * len(kinds), _PACE_SD], (sets, 1))])
    products, log_determinant = np.zeros((sets, size + 1, size + 1)), np.zeros(sets)
    for own, mean, covariance in ships:
        places = [*map(kinds.index, own), *(len(kinds) + kinds.index(kind) for kind in sorted(set(own))), size - 1]
        root = np.linalg.cholesky(covariance + deviations[:, places, None] ** 2 * np.eye(len(places)))
        whitened = np.linalg.solve(root, np.column_stack([np.eye(size)[places], mean])[None])
        products += whitened.swapaxes(1, 2) @ whitened
        log_determinant += 2 * np.log(np.einsum("sii->si", root)).sum(axis=1)
    covariance, score = np.linalg.inv(products[:, :-1, :-1]).astype(float), products[:, :-1, -1]
    mean = np.einsum("sij,sj->si", covariance, score)
    unexplained = products[:, -1, -1] - np.vecdot(mean, score)
    return _Pooled(mean, covariance, (np.linalg.slogdet(covariance)[1] - log_determinant - unexplained) / 2)


def _lasting(mean: Floats, covariance: Floats) -> Estimate | None:
    """The days until the fouling is back where it was, from the step, fade and pace.

    The interval has the days on which that cannot be ruled out (Fieller's method).
    """
    days = np.arange(_LONGEST_DAYS + 1.0)
    weights = np.column_stack([np.ones(len(days)), np.minimum(days / FADE_DAYS, 1), days])
    level, half = weights @ mean, Z95 * np.sqrt(np.vecdot(weights @ covariance, weights))
    if level[0] + half[0] >= 0 or level[-1] - half[-1] <= 0:
        return None
    return Estimate(*(float(days[np.argmax(level + sign * half >= 0)]) for sign in (0, 1, -1)))


def pooled_gains(effects: Iterable[EventEffects]) -> list[PooledGain]:
    """The gain of each kind of event that these ships have had, from the most thorough to the inspections."""
    ships = [each for each in effects if each.kinds]
    kinds = [kind for kind in BY_THOROUGHNESS if any(kind in each.kinds for each in ships)]
    usual, out = np.array([_USUAL_SCATTER[kind] for kind in kinds]), {}
    scatters = usual.copy()
    # Each kind is averaged over its own scatter, with those of the others as last estimated.
    for place, kind in [*enumerate(kinds)] * 2:
        tried = np.tile(scatters, (len(_SCATTERS), 1))
        tried[:, place] = _SCATTERS * usual[place]
        found, own = _pooled(ships, kinds, tried), [place, len(kinds) + place, -1]
        logs = found.log_likelihood - _SCATTERS**2 / 2
        weights = np.exp(logs - np.logaddexp.reduce(logs))
        scatters[place], mean = np.sqrt(weights @ tried[:, place] ** 2), weights @ found.mean[:, own]
        off = found.mean[:, own] - mean
        covariance = np.tensordot(weights, found.covariance[:, own][:, :, own], 1) + off.T * weights @ off
        step, least, most = Estimate.of(mean[0], covariance[0, 0])
        gain = Estimate(*(-float(np.expm1(each)) for each in (step, most, least)))
        counts = [each.kinds.count(kind) for each in ships]
        out[kind] = PooledGain(kind, sum(counts), gain, _lasting(mean, covariance), sum(map(bool, counts)))
    return [*out.values()]
