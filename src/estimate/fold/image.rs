//! The mirror image that a receiver with unequal I and Q channels adds, at the opposite Doppler.

use ndarray::Array2;

use super::{Fold, KNEE};
use crate::math::stats::{SortByNumber, distinct, quantile};

/// From this level on a cell is bright enough for its image to show.
const BRIGHT_LEVEL: f32 = 2.0;
/// Of the bright cells, these shares are taken to have nothing but an image opposite them.
const LOW_QUANTILES: [f64; 2] = [0.1, 0.35];
/// An image is the same share of every cell, to within this factor.
const SAME_SHARE: f32 = 3.0;
/// Stronger than this (−2 dB), it cannot be told from the other side's flash.
const STRONGEST: f32 = 0.6;
/// A flash that lights this share of the band is aliased, and lies opposite itself.
const FILLED: f64 = 0.8;
/// This many times the image is taken away, as its share is known only roughly.
const MARGIN: f32 = 1.5;

impl Fold {
    /// With the image taken away, if one shows.
    pub(super) fn without_image(self) -> Self {
        let Some(share) = self.image_share() else { return self };
        let level = |(row, column): (usize, usize)| {
            let image = MARGIN * share * self.echo(row, self.columns.mirror(column)).max(0.0);
            let own = self.levels[[row, column]];
            ((self.echo(row, column) - image).max(0.0) / (KNEE * self.floors[column])).ln_1p().min(own)
        };
        Self { levels: Array2::from_shape_fn(self.levels.dim(), level), image: Some(share), ..self }
    }

    fn image_share(&self) -> Option<f32> {
        let half = self.half_lap() as isize;
        let cells =
            (-half..half).flat_map(|steps| (0..self.rows()).map(move |row| (row, self.columns.index(steps))));
        let bright = cells.filter(|&(row, column)| self.levels[[row, column]] > BRIGHT_LEVEL);
        let columns = distinct(bright.clone().map(|(_, column)| column), |column| column as f64);
        let pairs = bright
            .map(|(row, column)| [column, self.columns.mirror(column)].map(|column| self.echo(row, column)));
        let mut pairs: Vec<[f32; 2]> = pairs.filter(|[own, opposite]| own > opposite).collect();
        pairs.sort_by_number(|pair| -f64::from(pair[0]));
        let mut shares: Vec<f32> =
            pairs[..pairs.len().div_ceil(2)].iter().map(|[own, opposite]| opposite / own).collect();
        let [low, high] = LOW_QUANTILES.map(|share| quantile(&mut shares, share));
        (high < STRONGEST.min(SAME_SHARE * low) && (columns.len() as f64) < FILLED * self.lap as f64)
            .then_some(high)
    }
}

#[cfg(test)]
mod tests {
    use crate::estimate::synthetic::Scene;

    #[test]
    fn a_receivers_image_is_measured_and_taken_out_and_none_is_invented() {
        assert_eq!(Scene::default().record().fold().image, None);
        let fold = Scene { image: 0.1, ..Scene::default() }.record().fold();
        let share = fold.image.unwrap();
        assert!((0.007..0.013).contains(&share), "{share}");
        let flash = fold.columns.index((200.0 / fold.columns.step_hz) as isize);
        assert!(fold.echo(0, fold.columns.mirror(flash)) < 0.002 * fold.echo(0, flash));
    }
}
