"""Added resistance in waves. Angles are off the bow, so that 0 is a head sea."""

from dataclasses import dataclass

import numpy as np

from monitor.physics.constants import GRAVITY, Floats, Quantity

HEAD_SECTOR = np.radians(45)
"""Both STAWAVE methods hold only for seas within this angle [rad] of the bow."""

MEAN_PERIOD_PER = {"mean": 1.0, "peak": 0.834, "zero_crossing": 1.073}
"""The mean period T1 of a JONSWAP sea, divided by each kind of period that instruments report."""


def height_limit(head_limit: float, angle: Quantity) -> Floats:
    """Highest significant wave height [m] that can be corrected for, at an angle [rad] off the bow.

    `head_limit` [m] holds within 20° of the bow (Carchen et al., eq. 6). An angle of NaN gives the strictest limit.
    """
    off_head = head_limit / (1 + 0.5 * np.nan_to_num(np.cos(angle) ** 2, nan=1))
    return np.where(np.abs(angle) <= np.radians(20), head_limit, off_head)


def encounter_frequency(hertz: Quantity, closing_speed: float) -> Floats:
    """Frequency [Hz] at which a ship meets deep-water waves of frequency `hertz` [Hz].

    `closing_speed` [m/s] is the part of the ship's speed that is directed against the waves.
    """
    return hertz + 2 * np.pi * np.square(hertz) * closing_speed / GRAVITY


def ittc_spectrum(omega: Quantity, height: Quantity, mean_period: Quantity) -> Floats:
    """Spectral density [m² s/rad] of the ITTC two-parameter spectrum, at a frequency `omega` [rad/s] above 0.

    Takes the significant height [m] and the mean period T1 [s].
    """
    return 173 * height**2 / (mean_period**4 * omega**5) * np.exp(-691 / (mean_period * omega) ** 4)


def jonswap(omega: Quantity, height: Quantity, mean_period: Quantity) -> Floats:
    """Spectral density [m² s/rad] of the JONSWAP spectrum with a peak factor of 3.3, at `omega` [rad/s] above 0.

    Takes the significant height [m] and the mean period T1 [s].
    """
    peak = 2 * np.pi * MEAN_PERIOD_PER["peak"] / mean_period
    ratio = omega / peak
    sharpening = 3.3 ** np.exp(-(((ratio - 1) / np.where(ratio <= 1, 0.07, 0.09)) ** 2) / 2)
    return 0.6557 * 5 / 16 * height**2 / (peak * ratio**5) * np.exp(-1.25 / ratio**4) * sharpening


def in_irregular_sea(omega: Floats, spectrum: Floats, per_amplitude_squared: Floats) -> Floats:
    """Mean added resistance [N] in an irregular sea, as the sum of that in regular waves (ITTC 7.5-04-01-01.2).

    The spectrum [m² s/rad] times the resistance per squared wave amplitude [N/m²] is integrated over the last axis,
    whose frequencies `omega` [rad/s] must rise and span the spectrum.
    """
    return 2 * np.asarray(np.trapezoid(spectrum * per_amplitude_squared, omega))


def stawave1(height: Quantity, beam: float, bow_length: float, density: Quantity) -> Floats:
    """Mean added resistance [N] in head seas of significant height [m], by STAWAVE-1 (ITTC 7.5-04-01-01.1).

    Takes the beam [m], the length [m] from the bow to where the waterline reaches 95 % of the beam, and the water's
    density [kg/m³]. Holds within `HEAD_SECTOR`, for a ship that barely heaves or pitches.
    """
    return density * GRAVITY * np.square(height) * beam * np.sqrt(beam / bow_length) / 16


def stawave2(
    omega: Quantity,
    speed: Quantity,
    length: float,
    beam: float,
    draught: Quantity,
    block: float,
    gyradius: float,
) -> tuple[Floats, Floats]:
    """The motion and reflection parts of added resistance in regular head waves, by STAWAVE-2 (ITTC 7.5-04-01-01.2).

    Each is divided by the squared wave amplitude and the water's density [m²/s²]: multiply by the density for N/m².
    Takes the wave frequency [rad/s], the speed [m/s], the length between perpendiculars, beam and draught [m], the
    block coefficient, and the pitch radius of gyration over the length (usually 0.25). Holds within `HEAD_SECTOR`, at
    Froude numbers of 0.10 to 0.30, for hulls that pass `stawave2_holds`.
    """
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
    """Whether a hull of this length, beam and draught [m] and block coefficient is within STAWAVE-2's range."""
    return 75 <= length <= 350 and 4 <= length / beam <= 9 and 2.2 <= beam / draught <= 9 and 0.5 <= block <= 0.9


def _weights(values: Floats, grid: Floats) -> Floats:
    """Each grid point's share in a linear interpolation, along a new last axis."""
    return np.stack([np.interp(values, grid, unit) for unit in np.eye(len(grid))], axis=-1)


@dataclass(frozen=True)
class TransferFunction:
    """A ship's own table of added resistance in regular waves, by speed, angle and frequency.

    It is linear between its points and keeps its end values beyond them, except that it falls to zero as ω⁴ below its
    lowest frequency.
    """

    speeds: Floats
    """Speeds through the water [m/s], rising."""
    angles: Floats
    """Angles off the bow [rad], rising within 0 to π. They serve both sides."""
    omegas: Floats
    """Wave frequencies [rad/s], rising."""
    values: Floats
    """Added resistance per squared wave amplitude [N/m²], indexed by speed, angle and frequency."""

    def __call__(self, omega: Floats, speed: Floats, angle: Floats, *, spread: bool) -> Floats:
        """Added resistance per squared wave amplitude [N/m²], with a column for each frequency `omega` [rad/s].

        There is a row for each pair of speed [m/s] and angle [rad]. With `spread`, the sea's energy is spread as cos²
        over 90° to either side of that angle.
        """
        fan = np.linspace(-np.pi / 2, np.pi / 2, 19) if spread else np.zeros(1)
        share = np.cos(fan) ** 2 / np.sum(np.cos(fan) ** 2)
        off_bow = np.abs(np.angle(np.exp(1j * (angle[:, None] + fan))))
        by_angle = np.einsum("pfa,f->pa", _weights(off_bow, self.angles), share)
        at_points = np.einsum("ps,pa,saw->pw", _weights(speed, self.speeds), by_angle, self.values)
        fading = np.minimum(omega / self.omegas[0], 1) ** 4
        return np.einsum("pw,ow->po", at_points, _weights(omega, self.omegas)) * fading
