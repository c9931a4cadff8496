"""What a ship's events and inspections did, in the form in which a fleet pools them."""

from monitor.insight.assessment import EventEffects
from monitor.insight.model.free_fit import BY_THOROUGHNESS, FreeFit, occasions_of
from monitor.insight.model.outcome.levels import is_measured_around, widening_for_weather


def event_effects(fit: FreeFit) -> EventEffects:
    """The effects of the occasions that have enough measurements on both sides, and no damage."""
    observed = fit.observed
    occasions = [
        each
        for each in occasions_of(observed)
        if each.kind in BY_THOROUGHNESS and is_measured_around(observed, each.row)
    ]
    if not occasions:
        return EventEffects()
    kinds = [each.kind for each in occasions]
    mean, covariance = fit.effects(occasions, sorted(set(kinds)))
    return EventEffects(kinds, mean, covariance * widening_for_weather(observed) ** 2)
