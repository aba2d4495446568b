//! What the recording shows when it is folded on one period about one hub: its flashes. A reading
//! decides nothing; it gives hypotheses their starting values.

use super::flash::Flash;
use super::fold::Fold;
use super::offset::Offset;
use super::ridge::Window;
use crate::estimate::cells::Cells;
use crate::estimate::track::Track;
use crate::math::stats::wrap;
use crate::model::geometry::Side;

/// A flash comes this close, in periods, to where a straight blade puts it.
const BEND_PERIODS: f64 = 0.24;
/// The root turns into an aerofoil within this share of the span.
const ROOT_SHARE: f64 = 0.4;

pub(crate) struct Reading {
    /// The track's periods in one of the fold's.
    pub(crate) multiple: f64,
    /// The track, counted in the fold's periods.
    pub(crate) track: Track,
    pub(crate) offset: Offset,
    pub(crate) fold: Fold,
    /// The best flash of each side, at any phase.
    pub(crate) flashes: [Flash; 2],
    /// A flash runs through the Nyquist limit, so the fold goes on round the band.
    pub(crate) wraps: bool,
    /// The last column that a flash is followed to.
    pub(crate) last: isize,
}

impl Reading {
    pub(crate) fn new(cells: &Cells, track: &Track, multiple: f64, offset: Offset) -> Self {
        let (track, nyquist) = (track.lengthened(multiple), cells.grid.around as isize / 2);
        let fold_to =
            |last: isize| Fold::new(cells, &track, offset.doppler_hz, (last + 1) as f64 * cells.grid.step_hz);
        let (mut fold, mut last) = (fold_to(nyquist), nyquist);
        let mut flashes = Side::BOTH.map(|side| Flash::find(cells, &fold, side, nyquist, None));
        // Where both sides flash at once, and only once a period, what comes in from the other end is the other
        // side's. That would end before the limit, though.
        let take_turns = wrap(flashes[0].phase - flashes[1].phase).abs() > BEND_PERIODS;
        let resumes = |flash: &Flash| {
            !cells.mirrored
                && flash.resumes(cells, &fold, nyquist, 0.0)
                && (take_turns
                    || flash.end >= nyquist
                    || (multiple == 1.0 && flash.resumes(cells, &fold, nyquist, 0.5)))
        };
        let wraps = flashes.iter().any(|flash| flash.crosses(cells, &fold, nyquist) || resumes(flash));
        if wraps {
            last = (2 * nyquist - (cells.guard_hz / fold.step_hz).ceil() as isize - 1).max(nyquist);
            fold = fold_to(last);
            // Past the Nyquist limit lies the other side's flash too, so each is followed at its own phase.
            flashes = flashes.map(|flash| {
                Flash::find(
                    cells,
                    &fold,
                    flash.ridge.side,
                    last,
                    Some(Window { phase: flash.phase, reach: BEND_PERIODS, root: 0 }),
                )
            });
        }
        Self { multiple, track, offset, fold, flashes, wraps, last }
    }

    /// The reading of the brightest flashes alone, if they end well short of the others.
    pub(crate) fn brightest(&self, cells: &Cells) -> Option<Self> {
        const WELL_SHORT: f64 = 0.8;
        let (fold, last) = (self.fold.brightest()?, cells.grid.around as isize / 2);
        let flashes = Side::BOTH.map(|side| Flash::find(cells, &fold, side, last, None));
        let bright = Self { track: self.track.clone(), fold, flashes, wraps: false, last, ..*self };
        let furthest =
            self.flashes.iter().filter(|flash| flash.is_seen()).map(|flash| flash.end.min(last)).max()?;
        let furthest = if self.wraps { last } else { furthest };
        (bright.lead().is_seen() && (bright.lead().end as f64) < WELL_SHORT * furthest as f64).then_some(bright)
    }

    /// The flash that shows more of the blade, or shows it better.
    pub(crate) fn lead(&self) -> &Flash {
        &self.flashes[usize::from(self.flashes[1].merit() > self.flashes[0].merit())]
    }

    /// One side's best flash near `phase`, out to `last`.
    pub(crate) fn flash_near(&self, cells: &Cells, side: Side, phase: f64, last: isize) -> Flash {
        let root = if self.wraps { 0 } else { (ROOT_SHARE * self.lead().end as f64) as isize };
        Flash::find(
            cells,
            &self.fold,
            side,
            last.min(self.last),
            Some(Window { phase, reach: BEND_PERIODS, root }),
        )
    }

    /// Where a flash ends. The window carries a strong one on for up to a main lobe.
    pub(crate) fn flash_end_hz(&self, cells: &Cells, flash: &Flash) -> f64 {
        let blur_cells = (0.15 * f64::from(flash.level).ln_1p()).min(0.4 * cells.response.main_lobe_cells);
        (flash.end as f64 * self.fold.step_hz - blur_cells * cells.radar.cell_hz()).max(cells.radar.cell_hz())
    }
}

#[cfg(test)]
mod tests {
    use crate::estimate::synthetic::Scene;
    use crate::math::stats::wrap;

    #[test]
    fn an_odd_rotor_flashes_in_turn_and_an_even_one_on_both_sides_at_once() {
        for (blades, apart) in [(3, 0.5), (2, 0.0)] {
            let reading = Scene { blades, ..Scene::default() }.record().reading();
            let [approaching, receding] = reading.flashes.map(|flash| flash.phase);
            assert!(wrap(approaching).abs() < 0.02 && wrap(receding - apart).abs() < 0.02, "{blades} blades");
        }
    }

    #[test]
    fn only_a_flash_that_passes_the_nyquist_limit_wraps() {
        for (max_doppler_hz, wraps) in [(100.0, false), (440.0, false), (580.0, true), (1500.0, true)] {
            let reading = Scene { max_doppler_hz, ..Scene::default() }.record().reading();
            assert_eq!(reading.wraps, wraps, "{max_doppler_hz} Hz");
        }
    }

    #[test]
    fn the_two_sides_of_an_even_rotor_are_not_taken_for_one_wrapped_flash() {
        assert!(!Scene { max_doppler_hz: 440.0, blades: 2, ..Scene::default() }.record().reading().wraps);
    }

    #[test]
    fn a_flash_wraps_although_the_blade_is_dark_at_the_limit() {
        let scene = Scene { max_doppler_hz: 800.0, dark: (0.55, 0.7), ..Scene::default() };
        assert!(scene.record().reading().wraps);
        assert!(!Scene { dark: (0.55, 1.0), ..scene }.record().reading().wraps);
    }
}
