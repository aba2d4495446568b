//! The parameters of the three models of straight wires.

use std::ops::{Index, IndexMut};

use crate::math::stats::TINY;
use crate::model::blade::{Bundle, Wire};

/// One thing for each parameter: its value, its limits or its scale.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Wires<T = f64> {
    /// The pattern phase of the first wire's approaching flash.
    pub(crate) flash_phase: T,
    pub(crate) max_doppler_hz: T,
    /// One wire's flash at the centre of a burst, over the noise: approaching, then receding.
    pub(crate) gain_db: [T; 2],
    pub(crate) spread_deg: T,
    pub(crate) taper: T,
    pub(crate) curvature: T,
    /// Periods that the track lacks over the recording. It is moved into the track after each fit.
    pub(crate) tilt: T,
}

/// The lowest and highest value of each parameter; equal for one that is held.
pub(crate) type Limits = Wires<[f64; 2]>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum WireParameter {
    FlashPhase,
    MaxDoppler,
    GainApproaching,
    GainReceding,
    Spread,
    Taper,
    Curvature,
    Tilt,
}

impl WireParameter {
    /// In the order of the solvers' vectors.
    pub(crate) const ALL: &[Self] = &[
        Self::FlashPhase,
        Self::MaxDoppler,
        Self::GainApproaching,
        Self::GainReceding,
        Self::Spread,
        Self::Taper,
        Self::Curvature,
        Self::Tilt,
    ];

    /// Whether it changes a blade of `count` wires.
    pub(crate) fn matters(self, count: usize) -> bool {
        match self {
            Self::Spread | Self::Taper => count > 1,
            Self::Curvature => count > 2,
            _ => true,
        }
    }
}

impl<T> Index<WireParameter> for Wires<T> {
    type Output = T;

    fn index(&self, parameter: WireParameter) -> &T {
        let Self {
            flash_phase,
            max_doppler_hz,
            gain_db: [approaching, receding],
            spread_deg,
            taper,
            curvature,
            tilt,
        } = self;
        [flash_phase, max_doppler_hz, approaching, receding, spread_deg, taper, curvature, tilt]
            [parameter as usize]
    }
}

impl<T> IndexMut<WireParameter> for Wires<T> {
    fn index_mut(&mut self, parameter: WireParameter) -> &mut T {
        let Self {
            flash_phase,
            max_doppler_hz,
            gain_db: [approaching, receding],
            spread_deg,
            taper,
            curvature,
            tilt,
        } = self;
        [flash_phase, max_doppler_hz, approaching, receding, spread_deg, taper, curvature, tilt]
            [parameter as usize]
    }
}

impl Limits {
    /// The parameters that may change, and that change a blade of `count` wires.
    pub(crate) fn free(&self, count: usize) -> Vec<WireParameter> {
        let is_free =
            |&parameter: &WireParameter| parameter.matters(count) && self[parameter][0] < self[parameter][1];
        WireParameter::ALL.iter().copied().filter(is_free).collect()
    }
}

impl Wires {
    /// The nearest values inside the limits.
    pub(crate) fn within(mut self, limits: &Limits) -> Self {
        for &parameter in WireParameter::ALL {
            self[parameter] = self[parameter].max(limits[parameter][0]).min(limits[parameter][1]);
        }
        self
    }

    /// The limits that hold each value.
    pub(crate) fn held(&self) -> Limits {
        let mut limits = Limits::default();
        WireParameter::ALL.iter().for_each(|&parameter| limits[parameter] = [self[parameter]; 2]);
        limits
    }

    /// With `values` for `parameters`.
    pub(crate) fn with(mut self, parameters: &[WireParameter], values: &[f64]) -> Self {
        parameters.iter().zip(values).for_each(|(&parameter, &value)| self[parameter] = value);
        self
    }

    pub(crate) fn amplified(self, gain_db: f64) -> Self {
        Self { gain_db: self.gain_db.map(|own_db| own_db + gain_db), ..self }
    }

    pub(crate) fn layout(&self, count: usize) -> Vec<Wire> {
        Bundle { wires: count, spread_deg: self.spread_deg, taper: self.taper, curvature: self.curvature }
            .layout()
    }
}

/// A blade of `count` wires. One wire is `single`, and three with no spread are `parallel`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WireFit {
    pub(crate) count: usize,
    pub(crate) wires: Wires,
    pub(crate) misfit: f64,
}

impl WireFit {
    /// Itself, or `other` if that fits better.
    pub(super) fn or_better(self, other: Self) -> Self {
        if other.misfit < self.misfit { other } else { self }
    }

    /// The bundle with `head` more wires before its first and `tail` more after its last, at the same
    /// spacing and on the same parabola; negative numbers take wires away. The misfit is left unknown.
    pub(crate) fn resized(&self, head: isize, tail: isize, period_deg: f64) -> Option<Self> {
        let count = self.count.checked_add_signed(head + tail).filter(|count| *count > 0 && self.count > 1)?;
        let gaps = (self.count - 1) as f64;
        let (first, last) = (-head as f64 / gaps, 1.0 + tail as f64 / gaps);
        let length = |u: f64| 1.0 - self.wires.taper * u * (1.0 - self.wires.curvature * (1.0 - u));
        // A wire that is too short to show could not grow.
        let lost = |u: f64| 1.0 - (length(u) / length(first)).max(0.15);
        let wires = Wires {
            flash_phase: self.wires.flash_phase + first * self.wires.spread_deg / period_deg,
            max_doppler_hz: self.wires.max_doppler_hz * length(first),
            spread_deg: self.wires.spread_deg * (last - first),
            taper: lost(last),
            curvature: if lost(last) > TINY {
                2.0 - 4.0 * lost((first + last) / 2.0) / lost(last)
            } else {
                0.0
            },
            ..self.wires
        };
        Some(Self { count, wires, misfit: f64::MAX })
    }
}
