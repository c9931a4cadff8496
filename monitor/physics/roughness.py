"""From a surface's roughness to its friction. Lengths are in metres."""

from collections.abc import Callable, Iterable

import numpy as np

from monitor.physics.constants import Floats, Quantity

KAPPA = 0.41
"""Von Kármán's constant [-]."""

RoughnessFunction = Callable[[Floats], Floats]
"""The velocity loss ΔU⁺ [-] against the roughness Reynolds number k⁺ [-].

Each function goes with a length scale of its own, k_G or k_s, and the two must never be mixed.
"""

CLASSES_UM = {
    "new_coating": 30,
    "light_slime": 100,
    "heavy_slime": 300,
    "small_shell_or_weed": 1000,
    "medium_shell": 3000,
    "heavy_shell": 10_000,
}
"""Equivalent sand roughness k_s [µm] of each class of fouling that a diver would see (Schultz 2007)."""

BARNACLES_UM = {
    1.25: {10: 24, 20: 63, 40: 149, 50: 194},
    2.5: {10: 84, 20: 165, 40: 388, 50: 460},
    5.0: {10: 174, 20: 489},
}
"""Roughness length k_G [µm] by barnacle height [mm] and coverage [%] (Demirel et al. 2017, as used by Song)."""


def barnacles(k_plus: Quantity) -> Floats:
    """Roughness function ΔU⁺ [-] of barnacles, at a k⁺ [-] based on k_G (as used by Song). See `BARNACLES_UM`."""
    return np.log1p(k_plus) / KAPPA


def schultz(k_plus: Quantity) -> Floats:
    """Roughness function ΔU⁺ [-] of coatings, slime, weed and shell, at a k⁺ [-] based on k_s (after Schultz).

    The surface is smooth below k⁺ = 3, and fully rough above 15.
    """
    blend = np.sin(np.pi / 2 * np.log(np.clip(k_plus, 3, 15) / 3) / np.log(5))
    return np.maximum(np.log(0.26 * np.maximum(k_plus, 3)) / KAPPA * blend, 0)


def schoenherr(reynolds: Quantity) -> Floats:
    """Friction coefficient C_F [-] of a smooth plate in turbulent flow at a Reynolds number, by Schoenherr's line."""
    friction = np.full(np.shape(reynolds), 0.002)
    for _ in range(25):
        friction = (0.242 / np.log10(reynolds * friction)) ** 2
    return friction


def added_friction(
    roughness: Quantity, function: RoughnessFunction, length: float, speed: Quantity, viscosity: float
) -> Floats:
    """ΔC_F [-] of a rough flat plate over a smooth one in turbulent flow, by Granville's similarity law.

    Takes the roughness [m] on the length scale of `function`, the plate's length [m], the speed [m/s] and the kinematic
    viscosity [m²/s].
    """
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
    """ΔC_F [-] of a hull that is fouled in patches, as their mean by area (Song, with de Haas's local speeds).

    Each patch is its share of the wetted area, its roughness [m], and its flow speed over the ship's. The other
    arguments are those of `added_friction`. The result is low for patches at the bow, and high for those at the stern.
    """
    return sum(
        share * ratio**2 * float(added_friction(roughness, function, length, ratio * speed, viscosity))
        for share, roughness, ratio in patches
    )


def townsin(gauge_height: float, length: float, speed: float, viscosity: float) -> float:
    """ΔC_F [-] of paint, by Townsin's formula, from the height [m] that a hull roughness gauge reads.

    Takes the hull's length [m], the speed [m/s] and the kinematic viscosity [m²/s]. It is not for fouling: fed with k_s
    it would give under half of the truth.
    """
    return 0.044 * ((gauge_height / length) ** (1 / 3) - 10 * (speed * length / viscosity) ** (-1 / 3)) + 0.000125


def class_of(ks_um: float) -> str:
    """The name in `CLASSES_UM` that is nearest, by ratio, to an equivalent sand roughness k_s [µm]."""
    return min(CLASSES_UM, key=lambda name: abs(np.log(max(ks_um, 1) / CLASSES_UM[name])))
