"""What a real site and a real receiver do to a scene's echo."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import interpolate

from echoes import Bundle, Complex, Real, SurfaceBlade, noise, rotor_angle
from scenes import Scene


@cache
def one_turn(blade: Bundle | SurfaceBlade, azimuth_deg: float, wavelength_m: float) -> interpolate.CubicSpline:
    """A blade's echo against its angle. Physical optics takes seconds, so it is done once a blade."""
    angle = np.linspace(0, 2 * np.pi, int(160 * blade.length_m / wavelength_m) + 1)
    return interpolate.CubicSpline(angle, blade.echo(angle, azimuth_deg, wavelength_m))


@dataclass(frozen=True)
class Site:
    """Levels in dB are a cell's, over the noise, unless the comment says otherwise."""

    parked: bool = False
    lost_side: int = 0  # the sign of the Doppler side that is missing
    offset_hz: float = 0.0  # shifts every echo, the tower's too
    hum_db: float | None = None  # lines at multiples of 50 Hz, on both sides
    spur_db: float | None = None  # one line at a random Doppler
    image_db: float | None = None  # the I/Q mirror image, over the echo
    notch_hz: float | None = None  # the corner of a clutter filter
    slope_db: float = 0.0  # the receiver's gain falls by this much from zero Doppler to the band's ends
    pulses_per_s: float = 0.0  # another radar's, at random times
    scan_s: float | None = None  # another radar's beam sweeps past this often
    fading_db: float = 0.0  # slow, either way
    shadow_db: float = 0.0  # the loss of the lower blade while the tower hides it
    unequal_db: float = 0.0  # the blades' strengths span this much either way
    dropped: float = 0.0  # the share of frames that is lost
    gap_s: float = 0.0  # one stretch that is lost
    neighbour: Scene | None = None  # a second turbine in the cell
    aircraft_db: float | None = None

    def rotor(self, scene: Scene, time: Real, rng: np.random.Generator) -> Complex:
        """The blades' echo, scaled as Scene.rotor scales it."""
        angle = rotor_angle(time, scene.rotation_hz, rng.uniform(0, 360), scene.wander, rng)
        turn = one_turn(scene.blade, scene.azimuth_deg, scene.wavelength_m)
        echo = np.zeros(time.size, complex)
        for blade, strength_db in enumerate(np.linspace(-self.unequal_db, self.unequal_db, scene.blades)):
            own = (angle + 2 * np.pi * blade / scene.blades) % (2 * np.pi)
            # The lower blade is broadside as it passes the tower, which hides it for about 6 degrees.
            hidden_db = self.shadow_db * np.exp(-(((own - 1.5 * np.pi - 0.02) / 0.05) ** 2))
            echo += turn(own) * 10 ** ((strength_db - hidden_db) / 20) * (-np.sin(own) * self.lost_side <= 0)
        moving = np.abs(scene.doppler_hz) > 3 * scene.prf_hz / scene.burst
        return echo * np.sqrt(10 ** (scene.snr_db / 10) / scene.spectrogram(echo)[:, moving].max())

    def echoes(self, scene: Scene, time: Real, rng: np.random.Generator) -> Complex:
        """Everything that comes back through the antenna, and the noise."""
        bare = replace(scene, tower_db=None, rain_db=None).surroundings()
        echo = scene.surroundings() - bare
        if not self.parked:
            echo += self.rotor(scene, time, rng)
        if self.neighbour:
            echo += Site().rotor(self.neighbour, time, rng)
        if self.aircraft_db is not None:
            since = time - rng.uniform(0, time[-1])
            phase = rng.uniform(-300, 300) * since + rng.uniform(-5, 5) * since**2
            echo += line(scene, self.aircraft_db) * np.exp(-((since / rng.uniform(1, 8)) ** 2) + 2j * np.pi * phase)
        swells = sum(np.sin(2 * np.pi * (time / rng.uniform(8, 40) + rng.random())) for _ in range(3))
        echo *= 10 ** (self.fading_db * swells / np.abs(swells).max() / 20)
        return echo * np.exp(2j * np.pi * self.offset_hz * time) + bare

    def interference(self, scene: Scene, time: Real, rng: np.random.Generator) -> Complex:
        total = np.zeros(time.size, complex)
        if self.hum_db is not None:
            for order in range(1, 7):
                total += 2 * line(scene, self.hum_db) / order * np.cos(2 * np.pi * (50.02 * order * time + rng.random()))
        if self.spur_db is not None:
            total += line(scene, self.spur_db) * np.exp(2j * np.pi * rng.uniform(60, 300) * rng.choice([-1, 1]) * time)
        hits = rng.integers(0, time.size, rng.poisson(self.pulses_per_s * time[-1]))
        if self.scan_s:
            hits = np.append(hits, (np.arange(rng.random(), time[-1], self.scan_s) * scene.prf_hz).astype(int))
        total[hits] += noise(hits.size, rng) * np.sqrt(scene.burst * 10**3.5)
        return total

    def receive(self, scene: Scene, iq: Complex) -> Complex:
        if self.image_db is not None:
            iq = iq + 10 ** (self.image_db / 20) * iq.conj()
        doppler = np.fft.fftfreq(iq.size, 1 / scene.prf_hz)
        gain = 10 ** (-self.slope_db * np.abs(2 * doppler / scene.prf_hz) / 20)
        if self.notch_hz is not None:
            gain *= doppler**4 / np.hypot(doppler**4, self.notch_hz**4)
        return np.fft.ifft(np.fft.fft(iq) * gain)

    def record(self, scene: Scene) -> tuple[Real, Real]:
        """The spectrogram's power, and the times of the frames that were kept."""
        rng = np.random.default_rng([scene.seed, 5])
        time = np.arange(round(scene.seconds * scene.prf_hz)) / scene.prf_hz
        cells = [self.echoes(scene, time, rng) + self.interference(scene, time, rng)]
        cells += [noise(time.size, rng) for _ in range(scene.looks - 1)]
        power = np.mean([scene.spectrogram(self.receive(scene, cell)) for cell in cells], axis=0)
        frame_time = scene.frame_times(len(power))
        in_gap = np.abs(frame_time - 0.4 * scene.seconds) < self.gap_s / 2
        kept = (rng.random(len(power)) >= self.dropped) & ~in_gap
        return power[kept], frame_time[kept]


def line(scene: Scene, level_db: float) -> float:
    """The amplitude of a steady tone whose cell has about this level."""
    return float(np.sqrt(10 ** (level_db / 10) / scene.burst))
