//! Proposes hypotheses: which periods, hubs, blade counts and tips are worth a fit.

use std::sync::OnceLock;

use rayon::prelude::*;

use crate::estimate::Known;
use crate::estimate::background::Background;
use crate::estimate::cells::Cells;
use crate::estimate::doppler::offset::Offset;
use crate::estimate::doppler::reading::Reading;
use crate::estimate::doppler::traces::{Trace, TraceFold};
use crate::estimate::doppler::wrapped_traces::LineFold;
use crate::fit::objective::sample::Sample;
use crate::fit::profile::ProfileFit;
use crate::fit::profile::start::{MOST_NYQUIST_LIMITS, highest_hz};
use crate::math::stats::wrap;
use crate::model::geometry::Side;
use crate::result::settings::FitSettings;

/// The period search may have found the pattern's half or its double: an odd rotor's sides can look
/// alike, and frames can miss every second flash.
const MULTIPLES: [f64; 2] = [2.0, 0.5];
/// A period must fit into the recording this often, and hold this many frames.
const FEWEST_PERIODS: f64 = 1.7;
const FEWEST_FRAMES: f64 = 2.0;
/// The largest blade count that is told apart from its neighbours.
pub(crate) const MOST_COUNTED: usize = 8;

/// A trace with less than this share of the clearest one's significance may be its sidelobe.
const FAINT_TRACE: f32 = 0.2;
/// Tips that are tried: in the band, and aliased.
const MOST_TIPS: [usize; 2] = [2, 3];
/// A tip's trace peaks within this share of a turn of a flash.
const NEAR_FLASH_TURNS: f64 = 0.06;
/// The fit finds its way over this share of a turn between a trace's peak and the flash.
const SAME_ANGLE_TURNS: f64 = 0.015;

/// The tip of a flash that wraps is at least at this share of the band.
const LEAST_WRAPPED: f64 = 0.45;

/// The fit finds its way over this much in the tip's Doppler.
fn near_hz(cells: &Cells, fit: &ProfileFit) -> f64 {
    (1.5 * cells.radar.cell_hz()).max(0.02 * fit.max_doppler_hz)
}

/// The recording folded on one period about one hub.
pub(super) struct Source {
    pub(super) reading: Reading,
    fold: TraceFold,
    /// For each blade count from 1.
    traces: Vec<OnceLock<Vec<Trace>>>,
}

impl Source {
    fn new(sample: &Sample<'_>, reading: Reading) -> Self {
        let cells = sample.objective.cells;
        let nyquist_hz = cells.grid.band_hz() / 2.0;
        let reach_hz = if reading.wraps { MOST_NYQUIST_LIMITS } else { 1.1 } * nyquist_hz;
        let fold =
            TraceFold::new(cells, &sample.objective.floor, &reading.track, reading.offset.doppler_hz, reach_hz);
        Self { reading, fold, traces: vec![OnceLock::new(); crate::result::settings::MOST_BLADES] }
    }

    fn at(sample: &Sample<'_>, (multiple, offset): (f64, Offset)) -> Self {
        Self::new(sample, Reading::new(sample.objective.cells, &sample.track, multiple, offset))
    }

    /// The same on the sample's present track.
    pub(super) fn refolded(&self, sample: &Sample<'_>) -> Self {
        let cells = sample.objective.cells;
        let reading = Reading::new(cells, &sample.track, self.reading.multiple, self.reading.offset);
        Self::new(
            sample,
            self.reading.fold.is_brightest().then(|| reading.brightest(cells)).flatten().unwrap_or(reading),
        )
    }

    /// The track's own period about the likeliest hub, and all that differ from that in one way.
    pub(super) fn about_the_track(sample: &Sample<'_>, background: &Background, known: &Known) -> Vec<Self> {
        let (cells, track) = (sample.objective.cells, &sample.track);
        let likeliest = known.likeliest_offset(cells, background);
        let first = Reading::new(cells, track, 1.0, likeliest);
        let shows = |multiple: &f64| {
            track.periods() / multiple >= FEWEST_PERIODS
                && multiple / track.mean_rate_hz() >= FEWEST_FRAMES * cells.frame_s
        };
        let periods = MULTIPLES.into_iter().filter(shows).map(|multiple| (multiple, likeliest));
        let hubs = known
            .other_offsets(cells, background, &first.fold, likeliest)
            .into_iter()
            .map(|offset| (1.0, offset));
        let others: Vec<(f64, Offset)> = periods.chain(hubs).collect();
        let brightest = first.brightest(cells).map(|reading| Self::new(sample, reading));
        let (first, others) = rayon::join(
            || Self::new(sample, first),
            || others.into_par_iter().map(|other| Self::at(sample, other)).collect::<Vec<_>>(),
        );
        std::iter::once(first).chain(brightest).chain(others).collect()
    }

    /// The sources not yet among `sources` that share the period or the hub of `sources[leader]`.
    pub(super) fn beside(sample: &Sample<'_>, sources: &[Self], leader: usize) -> Vec<Self> {
        let place = |source: &Self| (source.reading.multiple, source.reading.offset);
        let (multiple, offset) = place(&sources[leader]);
        let mut places: Vec<(f64, Offset)> = sources.iter().map(place).collect();
        for (other_multiple, other_offset) in sources.iter().map(place) {
            for new in [(multiple, other_offset), (other_multiple, offset)] {
                if !places.iter().any(|known| known.0 == new.0 && known.1.doppler_hz == new.1.doppler_hz) {
                    places.push(new);
                }
            }
        }
        places[sources.len()..].par_iter().map(|&place| Self::at(sample, place)).collect()
    }

    pub(super) fn traces(&self, blades: usize) -> &[Trace] {
        self.traces[blades - 1].get_or_init(|| self.fold.find(blades))
    }

    fn find_all_traces(&self) {
        (1..=MOST_COUNTED).into_par_iter().for_each(|blades| _ = self.traces(blades));
    }

    fn clarity(&self, blades: usize) -> f32 {
        self.traces(blades).first().map_or(0.0, |trace| trace.significance)
    }

    /// The given count, or else the odd and the even one whose traces show best.
    pub(super) fn likeliest_counts(&self, known: &Known) -> Vec<usize> {
        let clearest = |usual: usize| {
            self.find_all_traces();
            let alike = (1..=MOST_COUNTED).filter(|blades| blades % 2 == usual % 2);
            alike.fold(
                usual,
                |best, blades| if self.clarity(blades) > self.clarity(best) { blades } else { best },
            )
        };
        known.blades.map_or_else(|| vec![clearest(3), clearest(2)], |blades| vec![blades])
    }

    /// The counts that could beat `leader`'s. If a count is given, only those that could contradict it.
    pub(super) fn rival_counts(&self, leader: &ProfileFit, known: &Known) -> Vec<usize> {
        /// A blade this unlikely may be one of a count with the other parity.
        const STRAINED: f64 = -2.0;
        let Some(given) = known.blades else { return (1..=MOST_COUNTED).collect() };
        self.find_all_traces();
        let clearest = (1..=MOST_COUNTED)
            .fold(given, |best, blades| if self.clarity(blades) > self.clarity(best) { blades } else { best });
        let other_parity =
            (leader.ln_attitude_prior() < STRAINED).then_some(if given % 2 == 1 { 2 } else { 3 });
        std::iter::once(clearest).chain(other_parity.filter(|blades| *blades != clearest)).collect()
    }

    /// Starts from the clearest wrapped traces of the whole turn, but for those that one of `fitted` has
    /// for its tip. Their steep stretches need a better track than the first.
    pub(super) fn wrapped_starts(
        &self,
        sample: &Sample<'_>,
        fitted: &[&ProfileFit],
        settings: &FitSettings,
    ) -> Vec<ProfileFit> {
        let (cells, reading) = (sample.objective.cells, &self.reading);
        let Some(blades) = fitted.first().map(|fit| fit.blades).filter(|_| reading.wraps) else {
            return Vec::new();
        };
        let reach_hz = highest_hz(cells, reading, blades, settings);
        let lines =
            LineFold::new(cells, &sample.objective.floor, &reading.track, reading.offset.doppler_hz, reach_hz);
        let mut traces = lines.find(blades, None);
        traces.retain(|trace| trace.max_doppler_hz > LEAST_WRAPPED * cells.grid.band_hz());
        let is_new = |trace: &Trace| !fitted.iter().any(|fit| self.is_tip_of(trace, fit, cells));
        let traces = traces.into_iter().take(MOST_TIPS[0]).filter(is_new);
        traces.map(|trace| ProfileFit::first(sample, reading, blades, Some(trace), settings)).collect()
    }

    fn is_tip_of(&self, trace: &Trace, fit: &ProfileFit, cells: &Cells) -> bool {
        let apart = wrap(trace.phase - fit.placement.flash_phase / self.reading.multiple);
        (trace.max_doppler_hz - fit.max_doppler_hz).abs() < near_hz(cells, fit)
            && apart.abs() < SAME_ANGLE_TURNS * fit.blades as f64
    }

    /// A start for each place where the tip may be: the outermost traces, and the end of the flash.
    pub(super) fn starts(&self, sample: &Sample<'_>, blades: usize, settings: &FitSettings) -> Vec<ProfileFit> {
        let (cells, traces) = (sample.objective.cells, self.traces(blades));
        let from_flash = ProfileFit::first(sample, &self.reading, blades, None, settings);

        // A trace that the flash passes is a fitting's. An aliased flash says only that the tip is past the limit.
        let least_hz = if self.reading.wraps {
            LEAST_WRAPPED * cells.grid.band_hz()
        } else {
            0.85 * from_flash.max_doppler_hz - near_hz(cells, &from_flash)
        };
        let highest_hz = highest_hz(cells, &self.reading, blades, settings);
        // A flash that fills the band does not tell its side.
        let flash_phases = self
            .reading
            .flashes
            .iter()
            .flat_map(|flash| Side::BOTH.map(|side| flash.phase - side.delay(blades)));
        let by_flash = |trace: &Trace| {
            flash_phases.clone().any(|phase| wrap(trace.phase - phase).abs() < NEAR_FLASH_TURNS * blades as f64)
        };
        let is_tip = |trace: &&Trace| {
            (least_hz..highest_hz).contains(&trace.max_doppler_hz)
                && trace.significance > FAINT_TRACE * self.clarity(blades)
                && (!self.reading.wraps || by_flash(trace))
        };
        let mut tips: Vec<Trace> =
            traces.iter().filter(is_tip).take(MOST_TIPS[usize::from(self.reading.wraps)]).copied().collect();
        // Of two on the same blade, the inner is a fitting.
        if let [first, second] = tips[..]
            && !self.reading.wraps
            && wrap(first.phase - second.phase).abs() < 0.05
        {
            tips = vec![if first.max_doppler_hz > second.max_doppler_hz { first } else { second }];
        }
        let is_needed = !tips.iter().any(|trace| self.is_tip_of(trace, &from_flash, cells));
        let from_traces = tips
            .into_iter()
            .map(|trace| ProfileFit::first(sample, &self.reading, blades, Some(trace), settings));
        from_traces.chain(is_needed.then_some(from_flash)).collect()
    }
}
