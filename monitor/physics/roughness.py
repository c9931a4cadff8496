"""From a surface's roughness to its friction. Lengths are in metres."""

from collections.abc import Callable, Iterable

import numpy as np

from monitor.physics.constants import Floats, Quantity

KAPPA = 0.41

RoughnessFunction = Callable[[Floats], Floats]
"""ΔU⁺ against k⁺. Each goes with a length scale of its own, and they are never mixed."""

CLASSES_UM = {
    "new_coating": 30,
    "light_slime": 100,
    "heavy_slime": 300,
    "small_shell_or_weed": 1000,
    "medium_shell": 3000,
    "heavy_shell": 10_000,
}
"""k_s of what a diver would see (Schultz 2007)."""

BARNACLES_UM = {
    1.25: {10: 24, 20: 63, 40: 149, 50: 194},
    2.5: {10: 84, 20: 165, 40: 388, 50: 460},
    5.0: {10: 174, 20: 489},
}
"""k_G by height in mm and coverage in per cent (Demirel et al. 2017, as used by Song)."""


def barnacles(k_plus: Floats) -> Floats:
    """For k_G."""
    return np.log1p(k_plus) / KAPPA


def schultz(k_plus: Floats) -> Floats:
    """For k_s: coatings, slime, weed and shell. Smooth below k⁺ = 3, and fully rough above 15."""
    blend = np.sin(np.pi / 2 * np.log(np.clip(k_plus, 3, 15) / 3) / np.log(5))
    return np.maximum(np.log(0.26 * np.maximum(k_plus, 3)) / KAPPA * blend, 0)


def schoenherr(reynolds: Quantity) -> Floats:
    friction = np.full(np.shape(reynolds), 0.002)
    for _ in range(25):
        friction = (0.242 / np.log10(reynolds * friction)) ** 2
    return friction


def added_friction(
    roughness: Quantity, function: RoughnessFunction, length: float, speed: Quantity, viscosity: float
) -> Floats:
    """ΔC_F of a flat plate over a smooth one, by Granville's similarity law."""
    reynolds = speed * length / viscosity
    friction = smooth = schoenherr(reynolds)
    for _ in range(12):
        shear = np.sqrt(friction / 2)
        k_plus = roughness / length * reynolds * shear * (1 - shear / KAPPA)
        friction = schoenherr(reynolds * np.exp(-KAPPA * function(k_plus)))
    return friction - smooth


def patchy_friction(
    patches: Iterable[tuple[float, float, float]],
    function: RoughnessFunction,
    length: float,
    speed: float,
    viscosity: float,
) -> float:
    """Each patch is its share of the wetted area, its roughness, and its flow speed over the ship's."""
    return sum(
        share * ratio**2 * float(added_friction(roughness, function, length, ratio * speed, viscosity))
        for share, roughness, ratio in patches
    )


def townsin(gauge_height: float, length: float, speed: float, viscosity: float) -> float:
    """ΔC_F of paint, from a hull roughness gauge. Fed with k_s it would give under half of the truth."""
    return 0.044 * ((gauge_height / length) ** (1 / 3) - 10 * (speed * length / viscosity) ** (-1 / 3)) + 0.000125


def class_of(ks_um: float) -> str:
    return min(CLASSES_UM, key=lambda name: abs(np.log(max(ks_um, 1) / CLASSES_UM[name])))
