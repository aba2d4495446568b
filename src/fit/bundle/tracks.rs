//! Finds the best bundle together with the track on which it fits best.

use rayon::prelude::*;

use super::count::{Candidates, REFINE};
use super::limits::{natural, natural_counts};
use super::parameters::{Limits, WireFit, Wires};
use super::problem::WireContext;
use crate::estimate::cells::Cells;
use crate::estimate::track::Track;
use crate::fit::lock::{self, FEW_PERIODS, creep_alike, mirrored};
use crate::fit::timing::{MOST_RETIMINGS, advance};
use crate::math::stats::arg_max;

/// Once the track has moved this share of a burst, the bundle is searched for afresh.
const STALE_BURSTS: f64 = 0.12;
const MOST_SEARCHES: usize = 3;
/// Two tracks whose misfits differ by less than this share cannot be told apart.
pub(crate) const SAME_MISFIT: f64 = 0.01;
/// Other tracks that are searched in full, unless they are within this share of a burst of the first.
const MOST_RESTARTS: usize = 3;
/// A track with this many times the least misfit may only lack a wire.
const MISSED_WIRE: f64 = 2.0;
/// On the coarse objective, tracks that differ by more than this ratio are told apart.
const SAME_GLANCE: f64 = 1.3;
/// Wires that explain this share of the echo have reproduced the recording.
pub(crate) const REPRODUCED: f64 = 0.85;
/// The period search itself is never out by more than this over the recording.
const WIDEST_SLIP_FRAMES: f64 = 6.0;
/// A wire may be missing, or made up, at either end of a fan.
const NEAR_COUNTS: usize = 2;
const SAME_TRACK_BURSTS: f64 = 0.04;
/// With few periods other rates are tried too, in steps of this many bursts a period and by
/// no more than this share.
const RATE_STEP_BURSTS: f64 = 0.5;
const LARGEST_RATE_CHANGE: f64 = 0.06;

const RIPPLE_STEPS: [[f64; 3]; 7] = [
    [0.0, 0.0, 0.5],
    [0.0, 0.0, 1.0],
    [0.0, 0.0, 1.5],
    [1.0, 0.0, 0.0],
    [0.0, 1.0, 0.0],
    [0.5, -0.5, 0.0],
    [0.5, 0.5, 0.0],
];

/// The outcome of a search, on the track of its context.
#[derive(Clone)]
pub(crate) struct Searched<'a> {
    pub(crate) context: WireContext<'a>,
    pub(crate) candidates: Candidates,
    /// The best of the candidates, refined on the exact model.
    pub(crate) leader: WireFit,
    /// The least standard error of the rate, as a share of it, that covers other rates which fit as well.
    pub(crate) rate_doubt: f64,
}

impl<'a> Searched<'a> {
    /// The best bundle on the context's own track.
    pub(crate) fn new(context: WireContext<'a>, guess: &Wires, limits: &Limits) -> Self {
        let candidates = Candidates::search(&context, natural_counts(), guess, limits);
        let start = candidates.start(&context);
        let leader = context.approach(&start, limits, REFINE);
        Self { context, candidates, leader, rate_doubt: 0.0 }
    }

    /// The best bundle on another model's `track`, searched for afresh if that is far from this one's.
    pub(crate) fn on_track(&self, track: &Track, guess: &Wires) -> Self {
        let mut context = self.context.clone();
        context.sample.follow(track.clone());
        let natural = natural(guess, context.period_deg());
        if self.context.sample.distance_bursts(track) > STALE_BURSTS {
            return Self::new(context, guess, &natural);
        }
        let leader = context.solve(self.leader.count, &self.leader.wires, &natural, super::ROUGH);
        Self { context, leader, ..self.clone() }
    }

    /// With `other` for its leader, if that fits better. It is on the same track.
    pub(super) fn or(self, other: WireFit) -> Self {
        if other.misfit < self.leader.misfit { Self { leader: other, ..self } } else { self }
    }

    /// Lets the bundle draw its own track, from this one and from those that look like it.
    pub(super) fn with_best_track(self, guess: &Wires, limits: &Limits) -> Self {
        let start = Some(self.context.sample.track.clone()).filter(|start| !start.drifts);
        let first = self.descend(guess, limits);
        let (cells, track) = (first.context.sample.objective.cells, &first.context.sample.track);
        let steady = straightened(cells, track).or(start.filter(|_| track.drifts));
        let rates = [lock::creeping_tracks(cells, steady.as_ref().unwrap_or(track)), other_rates(cells, track)]
            .concat();
        let mut tracks = first.most_promising(rates, guess, limits);
        // A wrong bundle can flatter the mirror image of the true creep, and a glance may not undo that.
        let mirror = mirrored(cells, steady.as_ref().unwrap_or(track));
        let is_new =
            |mirror: &Track| !tracks.iter().chain([track]).any(|other| creep_alike(cells, other, mirror));
        tracks.extend(mirror.filter(is_new).into_iter().chain(steady));
        let mut rivals = first.restarts(tracks, guess, limits);
        rivals.insert(0, first);
        let leader = &rivals[arg_max(rivals.iter().map(|rival| -rival.leader.misfit))];
        rivals.extend(leader.restarts(
            leader.most_promising(leader.slipped_tracks(), guess, limits),
            guess,
            limits,
        ));
        // A track is judged with all its wires, and the search may have missed one.
        let least = rivals.iter().map(|rival| rival.leader.misfit).fold(f64::MAX, f64::min);
        rivals.retain(|rival| rival.leader.misfit <= MISSED_WIRE * least);
        if rivals.len() > 1 {
            let complete = |rival: &mut Self| {
                rival.leader = rival.candidates.choose(rival.leader, true, &rival.context, limits).best
            };
            rivals.par_iter_mut().for_each(complete);
        }
        let mut best = rivals.swap_remove(arg_max(rivals.iter().map(|rival| -rival.leader.misfit)));
        best.cross_ripples(limits);
        let lock_doubt = best.lock_to_frames();

        let rate_hz = |searched: &Self| searched.context.sample.track.mean_rate_hz();
        let as_good =
            rivals.iter().filter(|other| other.leader.misfit < (1.0 + SAME_MISFIT) * best.leader.misfit);
        // Of two rates that are equally likely, either is this far from the truth, as a root mean square.
        let spread = |other: &Self| (rate_hz(other) / rate_hz(&best) - 1.0).abs() / std::f64::consts::SQRT_2;
        let rate_doubt = as_good.map(spread).fold(lock_doubt, f64::max);
        Self { rate_doubt, ..best }
    }

    fn reproduces(&self) -> bool {
        self.context.sample.explained_share(&self.context.tracked(self.leader.count, &self.leader.wires))
            > REPRODUCED
    }

    /// The best bundle near each of `tracks`.
    fn restarts(&self, tracks: Vec<Track>, guess: &Wires, limits: &Limits) -> Vec<Self> {
        let restart = |track: Track| {
            let mut context = self.context.clone();
            context.sample.follow(track);
            let loosened = context.loosened(limits);
            let carried = context.approach(&self.leader, &loosened, REFINE);
            Self::new(context, guess, &loosened).or(carried).descend(guess, limits)
        };
        tracks.into_par_iter().map(restart).collect()
    }

    /// The track of a fan can slip from each wire to the next, steadily where the frames miss some. If this one
    /// does not reproduce the recording, these are the steady tracks that stay within the fan's width.
    fn slipped_tracks(&self) -> Vec<Track> {
        let (context, sample) = (&self.context, &self.context.sample);
        let cells = sample.objective.cells;
        let frame_deg = cells.frame_s * sample.track.mean_rate_hz() * context.period_deg();
        let width_frames = self.leader.wires.spread_deg.abs() / frame_deg;
        let reach_frames = (width_frames + 1.0).min(WIDEST_SLIP_FRAMES);
        // A track that strays further has followed a real change of speed.
        let is_near_steady = sample.track.departure() * context.period_deg() < reach_frames * frame_deg;
        if !(lock::has_gaps(cells) || sample.track.drifts)
            || width_frames < 1.0
            || !is_near_steady
            || self.reproduces()
        {
            return Vec::new();
        }
        lock::tracks_within(cells, &sample.track.straightened(), reach_frames)
    }

    /// The few of `tracks` on which a bundle fits best at first sight.
    fn most_promising(&self, tracks: Vec<Track>, guess: &Wires, limits: &Limits) -> Vec<Track> {
        if tracks.is_empty() {
            return tracks;
        }
        // A bundle that reproduces the recording has about the right number of wires.
        let (fewest, most) = natural_counts().into_inner();
        let reach = if self.reproduces() { NEAR_COUNTS } else { most };
        let counts =
            self.leader.count.saturating_sub(reach).max(fewest)..=(self.leader.count + reach).min(most);
        let glance = |track: Track| {
            let mut context = self.context.clone();
            context.sample.follow(track);
            (Candidates::glance(&context, counts.clone(), guess, limits), context.sample.track)
        };
        let mut tracks: Vec<(f64, Track)> = tracks.into_par_iter().map(glance).collect();
        tracks.sort_by(|a, b| a.0.total_cmp(&b.0));
        let least = tracks.first().map_or(0.0, |first| first.0);
        tracks.retain(|(misfit, _)| *misfit <= SAME_GLANCE * least);
        let mut chosen: Vec<Track> = Vec::new();
        for (_, track) in tracks.into_iter().take(MOST_RESTARTS) {
            let is_near = |other: &Track| creep_alike(self.context.sample.objective.cells, other, &track);
            if self.context.sample.distance_bursts(&track) > SAME_TRACK_BURSTS && !chosen.iter().any(is_near) {
                chosen.push(track);
            }
        }
        chosen
    }

    /// The nearest track on which a bundle fits best.
    fn descend(mut self, guess: &Wires, limits: &Limits) -> Self {
        for search in 1..=MOST_SEARCHES {
            let searched_on = self.context.sample.track.clone();
            self.retime(limits);
            if search == MOST_SEARCHES || self.context.sample.distance_bursts(&searched_on) < STALE_BURSTS {
                break;
            }
            let (kept, loosened) = (self.leader, self.context.loosened(limits));
            self = Self::new(self.context, guess, &loosened);
            if kept.misfit < self.leader.misfit {
                self.leader = kept;
                break;
            }
        }
        self
    }

    /// The end of a burst cuts the sidelobes of a strong flash, which ripples the misfit in time with a
    /// period of one over the maximum Doppler. This tries the neighbouring troughs.
    fn cross_ripples(&mut self, limits: &Limits) {
        let Self { context, leader, .. } = self;
        let (cells, track) = (context.sample.objective.cells, &context.sample.track);
        if track.drifts || !cells.radar.window.ends_abruptly() {
            return;
        }
        let (ripple, loosened) = (track.mean_rate_hz() / leader.wires.max_doppler_hz, context.loosened(limits));
        // Ripples by which the first wire, the last wire and the end of the recording come later.
        let moved = |wires: &Wires, [first, last, end]: [f64; 3]| Wires {
            flash_phase: wires.flash_phase + first * ripple,
            spread_deg: wires.spread_deg + (last - first) * ripple * context.period_deg(),
            tilt: wires.tilt - 2.0 * end * ripple,
            ..*wires
        };
        for _ in 0..MOST_SEARCHES {
            let steps = RIPPLE_STEPS.into_iter().flat_map(|step| [step, step.map(|ripples| -ripples)]);
            let starts: Vec<Wires> = steps.map(|step| moved(&leader.wires, step).within(&loosened)).collect();
            let misfits: Vec<f64> =
                starts.par_iter().map(|wires| context.misfit(leader.count, wires)).collect();
            let best = arg_max(misfits.iter().map(|misfit| -misfit));
            if misfits[best] > (1.0 - SAME_MISFIT) * leader.misfit {
                break;
            }
            *leader = context.solve(leader.count, &starts[best], &loosened, REFINE);
        }
        let track = context.sample.track.tilted(std::mem::take(&mut leader.wires.tilt));
        context.sample.follow(track);
    }

    /// Flashes that creep very slowly fit as well creeping the other way. Where no creep at all is within
    /// the error too, that is the middle of the two. Returns the share by which the rate was moved.
    fn lock_to_frames(&mut self) -> f64 {
        /// Two standard deviations.
        const CHI_SQUARE: f64 = 4.0;
        let Self { context, leader, .. } = self;
        let (sample, rate_hz) = (&context.sample, context.sample.track.mean_rate_hz());
        let Some(mirror) = mirrored(sample.objective.cells, &sample.track) else { return 0.0 };
        let mut locked = context.clone();
        locked.sample.follow(sample.track.with_mean_rate(rate_hz.midpoint(mirror.mean_rate_hz())));
        let dispersion = sample.dispersion(&sample.all(), &context.tracked(leader.count, &leader.wires), None);
        let misfit = locked.misfit(leader.count, &leader.wires);
        if misfit > context.misfit(leader.count, &leader.wires) + CHI_SQUARE * dispersion {
            return 0.0;
        }
        (*context, leader.misfit) = (locked, misfit);
        (context.sample.track.mean_rate_hz() / rate_hz - 1.0).abs()
    }

    fn retime(&mut self, limits: &Limits) {
        let Self { context, leader, .. } = self;
        for round in 1..=MOST_RETIMINGS {
            let middle = leader.wires.flash_phase + leader.wires.spread_deg / 2.0 / context.period_deg();
            let rotor = context.tracked(leader.count, &leader.wires);
            leader.wires.tilt = 0.0;
            if !advance(&mut context.sample, rotor, middle) || round == MOST_RETIMINGS {
                break;
            }
            *leader = context.solve(leader.count, &leader.wires, &context.loosened(limits), REFINE);
        }
        *leader = context.solve(leader.count, &leader.wires, limits, REFINE);
    }
}

/// Flashes that creep through the frames mislead a wrong model by turns, which looks like drift.
fn straightened(cells: &Cells, track: &Track) -> Option<Track> {
    (track.drifts && track.departure() < cells.frame_s * track.mean_rate_hz()).then(|| track.straightened())
}

/// With only a few periods, one wire of a bundle is easily matched with the next. These are the
/// rates at which the period is a little longer or shorter.
fn other_rates(cells: &Cells, track: &Track) -> Vec<Track> {
    let step_s = RATE_STEP_BURSTS * cells.radar.burst_s().max(cells.frame_s);
    let changes =
        [-3.0, -2.0, -1.0, 1.0, 2.0, 3.0].into_iter().map(|steps| steps * step_s * track.mean_rate_hz());
    let few = track.periods() < FEW_PERIODS;
    changes
        .filter(|change| few && change.abs() < LARGEST_RATE_CHANGE)
        .map(|change| track.tilted(change * track.periods()))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    #[test]
    fn a_bundle_corrects_the_rate_of_its_track() {
        let scene = Scene { tail: &[(8.0, 0.7), (16.0, 0.4)], ..Scene::default() };
        let recorded = scene.record();
        let (mut context, guess) = recorded.wire_context();
        context.sample.follow(recorded.track.with_mean_rate(1.002 / scene.period_s()));
        let limits = natural(&guess, context.period_deg());
        let best = Searched::new(context, &guess, &limits).with_best_track(&guess, &limits);
        let error = best.context.sample.track.mean_rate_hz() * scene.period_s() - 1.0;
        assert!(error.abs() < 5e-5 && best.leader.count == 3, "{error}, {:?}", best.leader);
    }
}
