"""Added resistance in waves. Angles are off the bow, so that 0 is a head sea."""

from dataclasses import dataclass

import numpy as np

from monitor.physics.constants import GRAVITY, Floats, Quantity

HEAD_SECTOR = np.radians(45)
"""Both STAWAVE methods hold only for seas this near the bow."""

MEAN_PERIOD_PER = {"mean": 1.0, "peak": 0.834, "zero_crossing": 1.073}
"""The mean period T1 of a JONSWAP sea, in each of the periods that instruments report."""


def height_limit(head_limit: float, angle: Floats) -> Floats:
    """The highest sea [m] that can be corrected for (Carchen et al., eq. 6). No angle gives the strictest."""
    off_head = head_limit / (1 + 0.5 * np.nan_to_num(np.cos(angle) ** 2, nan=1))
    return np.where(np.abs(angle) <= np.radians(20), head_limit, off_head)


def encounter_frequency(hertz: Floats, closing_speed: float) -> Floats:
    """At what frequency [Hz] a ship meets deep-water waves, when it moves against them at this speed [m/s]."""
    return hertz + 2 * np.pi * hertz**2 * closing_speed / GRAVITY


def ittc_spectrum(omega: Floats, height: Quantity, mean_period: Quantity) -> Floats:
    """The two-parameter spectrum [m² s/rad]."""
    return 173 * height**2 / (mean_period**4 * omega**5) * np.exp(-691 / (mean_period * omega) ** 4)


def jonswap(omega: Floats, height: Quantity, mean_period: Quantity) -> Floats:
    """The JONSWAP spectrum [m² s/rad], with a peak factor of 3.3."""
    peak = 2 * np.pi * MEAN_PERIOD_PER["peak"] / mean_period
    ratio = omega / peak
    sharpening = 3.3 ** np.exp(-(((ratio - 1) / np.where(ratio <= 1, 0.07, 0.09)) ** 2) / 2)
    return 0.6557 * 5 / 16 * height**2 / (peak * ratio**5) * np.exp(-1.25 / ratio**4) * sharpening


def in_irregular_sea(omega: Floats, spectrum: Floats, per_amplitude_squared: Floats) -> Floats:
    """Mean resistance [N], integrating over the last axis."""
    return 2 * np.asarray(np.trapezoid(spectrum * per_amplitude_squared, omega))


def stawave1(height: Quantity, beam: float, bow_length: float, density: Quantity) -> Floats:
    """Mean added resistance [N] in head seas of significant height [m] (ITTC 7.5-04-01-01.1).

    For a ship that barely heaves or pitches.
    """
    return density * GRAVITY * np.square(height) * beam * np.sqrt(beam / bow_length) / 16


def stawave2(
    omega: Floats,
    speed: Quantity,
    length: float,
    beam: float,
    draught: Quantity,
    block: float,
    gyradius: float,
) -> tuple[Floats, Floats]:
    """The motion and reflection parts in regular head waves, per squared amplitude and density [m²/s²]."""
    from scipy.special import ive, kve

    froude = speed / np.sqrt(GRAVITY * length)
    tuning = omega * np.sqrt(length / GRAVITY) * gyradius ** (1 / 3) * froude**0.143 / 1.17
    b = np.where(tuning < 1, 11.0, -8.5)
    d = np.where(tuning < 1, 14.0, -566 * (length / beam) ** -2.66)
    size = 60.3 * block**1.34 * froude**1.5 * np.exp(-3.5 * froude)
    motion = 4 * GRAVITY * beam**2 / length * size * tuning**b * np.exp(b / d * (1 - tuning**d))

    depth = 1.5 * omega**2 / GRAVITY * draught
    reflected = 1 / (1 + (kve(1, depth) / (np.pi * ive(1, depth))) ** 2 * np.exp(-4 * depth))
    speed_factor = 0.692 * (speed / np.sqrt(draught * GRAVITY)) ** 0.769 + 1.81 * block**6.95
    return motion, GRAVITY * beam * speed_factor * reflected / 2


def stawave2_holds(length: float, beam: float, draught: float, block: float) -> bool:
    return 75 <= length <= 350 and 4 <= length / beam <= 9 and 2.2 <= beam / draught <= 9 and 0.5 <= block <= 0.9


def _weights(values: Floats, grid: Floats) -> Floats:
    """Each grid point's share in a linear interpolation, along a new last axis."""
    return np.stack([np.interp(values, grid, unit) for unit in np.eye(len(grid))], axis=-1)


@dataclass(frozen=True)
class TransferFunction:
    """A ship's own added resistance per squared amplitude [N/m²], by speed, angle and frequency.

    It is linear between its points and keeps its end values, but for falling to nothing in very long waves.
    """

    speeds: Floats
    angles: Floats
    omegas: Floats
    values: Floats

    def __call__(self, omega: Floats, speed: Floats, angle: Floats, *, spread: bool) -> Floats:
        """One row for each speed and angle. With `spread`, the sea's energy fans out as cos²."""
        fan = np.linspace(-np.pi / 2, np.pi / 2, 19) if spread else np.zeros(1)
        share = np.cos(fan) ** 2 / np.sum(np.cos(fan) ** 2)
        off_bow = np.abs(np.angle(np.exp(1j * (angle[:, None] + fan))))
        by_angle = np.einsum("pfa,f->pa", _weights(off_bow, self.angles), share)
        at_points = np.einsum("ps,pa,saw->pw", _weights(speed, self.speeds), by_angle, self.values)
        fading = np.minimum(omega / self.omegas[0], 1) ** 4
        return np.einsum("pw,ow->po", at_points, _weights(omega, self.omegas)) * fading
