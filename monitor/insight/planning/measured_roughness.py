"""The roughness that would explain a measured loss, and whether divers found the same."""

from collections.abc import Mapping
from typing import Any

from drivers.units import DAY
from monitor.config import Ship
from monitor.insight.assessment import Assessment, Estimate, Level
from monitor.insight.planning.hull_cost import ROUGHEST_UM, HullCost
from monitor.insight.warnings import warning
from monitor.physics.roughness import CLASSES_UM, class_of


def roughness_of(
    levels: Mapping[str, Level | Estimate], assessment: Assessment, cost: HullCost, ship: Ship
) -> dict[str, Any] | None:
    """The hull's k_s [µm] and fouling class: by thrust if that is sound, or else from the extra power.

    None with no level, or against a state that was not clean, which says nothing of how rough the hull is.
    """
    if not assessment.reference.is_clean:
        return None
    if "p_k_hull" in levels and "delta_cf" in levels and not ship.config.sea_trial:
        basis = "delta_cf"
        sizes = [cost.roughness_at_friction(end / (1 - ship.thrust_deduction)) for end in levels[basis][:3]]
    elif "p_k_corrected" in levels:
        basis, propeller = "p_k", levels["p_k_propeller"].value if "p_k_propeller" in levels else 0
        sizes = [cost.roughness_at_power(end - propeller) for end in levels["p_k_corrected"][:3]]
    else:
        return None
    return {
        "ks_um": dict(zip(Estimate._fields, sizes, strict=True)),
        "class": dict(zip(Estimate._fields, map(class_of, sizes), strict=True)),
        "from": basis,
        "hull_alone": "p_k_hull" in levels,
    }


def roughness_warnings(roughness: Mapping[str, Any] | None) -> list[dict[str, Any]]:
    """A warning if the roughness is beyond the model's range."""
    if not roughness or roughness["ks_um"]["value"] < ROUGHEST_UM:
        return []
    message = f"The loss is beyond the roughness model's range of up to {ROUGHEST_UM:,} µm. Look for another cause."
    return [warning("roughness_out_of_range", message)]


def inspections_of(assessment: Assessment, cost: HullCost, ship: Ship) -> list[dict[str, Any]]:
    """What divers found, beside what was measured just before."""
    out, names = [], {"p_k_corrected", *assessment.latest} & assessment.series.keys()
    for event in (each for each in assessment.logged if each.finding):
        found = {name: assessment.level_at(name, event.date.timestamp() / DAY - 1e-3) for name in names}
        measured = roughness_of({name: level for name, level in found.items() if level}, assessment, cost, ship)
        order = [CLASSES_UM[measured["class"][end]] for end in ("low", "high")] if measured else None
        agrees = order and order[0] <= CLASSES_UM[event.finding or ""] <= order[1]
        out.append({"date": f"{event.date:%Y-%m-%d}", "found": event.finding, "measured": measured, "agrees": agrees})
    return out
