//! How the window spreads a flash over the frames.
//!
//! A brief flash shows as the square of the window. A longer one is that, convolved with the
//! logistic density: bell-shaped, with tails that fall evenly in decibels as a blade's do.

use super::Window;

/// The natural logarithm of a flash's standard deviation in bursts. The narrowest is invisible
/// beside the window; the widest is many bursts.
pub(crate) const LN_WIDTHS: [f32; 2] = [-4.0, 3.5];
const WIDTH_STEPS: usize = 30;
const TIME_STEPS: usize = 96;
/// A flash has fallen by 50 dB at this many of its widths.
const REACH_WIDTHS: f32 = 7.0;

/// A flash of unit energy against time, for each width.
pub(crate) struct FlashShapes(Vec<[f32; TIME_STEPS + 2]>);

/// A flash's power in one frame, and its slopes.
pub(crate) struct FlashLevel {
    pub(crate) power: f32,
    pub(crate) by_bursts: f32,
    pub(crate) by_ln_width: f32,
}

/// How many bursts from its centre a flash of this width shows.
pub(crate) fn reach_bursts(width_bursts: f32) -> f32 {
    0.5 + REACH_WIDTHS * width_bursts
}

impl FlashShapes {
    pub(crate) fn new(window: Window) -> Self {
        const PIECES: usize = 64;
        let times: [f32; PIECES] = std::array::from_fn(|piece| (piece as f32 + 0.5) / PIECES as f32 - 0.5);
        let weights = times.map(|time| window.at(time.into()).powi(2) as f32);
        let shape = |step: usize| {
            let width = (LN_WIDTHS[0] + (LN_WIDTHS[1] - LN_WIDTHS[0]) * step as f32 / WIDTH_STEPS as f32).exp();
            let scale = width * 3_f32.sqrt() / std::f32::consts::PI;
            std::array::from_fn(|time_step| {
                let away = reach_bursts(width) * time_step as f32 / TIME_STEPS as f32;
                let density = |(time, weight): (&f32, &f32)| {
                    let tail = (-(away - time).abs() / scale).exp();
                    weight * tail / (scale * (1.0 + tail).powi(2) * PIECES as f32)
                };
                if time_step < TIME_STEPS { times.iter().zip(&weights).map(density).sum() } else { 0.0 }
            })
        };
        Self((0..=WIDTH_STEPS + 1).map(shape).collect())
    }

    /// The flash `bursts` after its centre.
    #[inline(always)]
    pub(crate) fn at(&self, bursts: f32, ln_width: f32) -> FlashLevel {
        let per_ln = WIDTH_STEPS as f32 / (LN_WIDTHS[1] - LN_WIDTHS[0]);
        let ln_width = ln_width.clamp(LN_WIDTHS[0], LN_WIDTHS[1]);
        let per_reach = reach_bursts(ln_width.exp()).recip();
        let time = (bursts.abs() * per_reach).min(1.0) * TIME_STEPS as f32;
        let width = (ln_width - LN_WIDTHS[0]) * per_ln;
        let (column, row) = ((time as usize).min(TIME_STEPS), (width as usize).min(WIDTH_STEPS));
        let (along, across) = (time - column as f32, width - row as f32);
        let on_row = |row: &[f32; TIME_STEPS + 2]| {
            let slope = row[column + 1] - row[column];
            (row[column] + along * slope, slope)
        };
        let ((narrow, narrow_slope), (wide, wide_slope)) = (on_row(&self.0[row]), on_row(&self.0[row + 1]));
        let per_step = narrow_slope + across * (wide_slope - narrow_slope);
        FlashLevel {
            power: narrow + across * (wide - narrow),
            by_bursts: per_step * TIME_STEPS as f32 * per_reach * bursts.signum(),
            by_ln_width: (wide - narrow) * per_ln - per_step * time * (1.0 - 0.5 * per_reach),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The square of a Hann window has an area of 3/8 of a burst.
    #[test]
    fn every_width_has_the_energy_of_the_window() {
        let shapes = FlashShapes::new(Window::Hann);
        for ln_width in [-4.0, -1.3, 0.1, 2.0] {
            let area: f32 =
                (-8000..8000).map(|step| 0.01 * shapes.at(0.01 * step as f32, ln_width).power).sum();
            assert!((area / 0.375 - 1.0).abs() < 0.01, "{ln_width}: {area}");
        }
    }
}
