//! Follows the pattern outwards from a moment at which its phase and speed are known, through any change
//! of speed down to a standstill.
//!
//! It is a beam search: the Viterbi algorithm on phase and speed, keeping only the likeliest states. Each state
//! carries its own acceleration, so that a ramp goes on at no cost.

use super::pattern::{Pattern, Place, SCALES};
use crate::estimate::period::template::LEVELS;
use crate::math::stats::SortByNumber;
use crate::threads::join;

const STEPS_PER_PERIOD: f64 = 4.0;
const KEPT_STATES: usize = 300;
/// A state this far behind the best one does not catch up.
const HOPELESS_NATS: f32 = 25.0;
/// What a step can add to, or take from, the expected change of speed, in units of the agility, with its cost in nats.
const SURGES: &[(f64, f32)] =
    &[(0.0, 0.0), (1.0, 0.5), (-1.0, 0.5), (2.0, 1.5), (-2.0, 1.5), (4.0, 4.0), (-4.0, 4.0)];
/// The share of a surge that the acceleration keeps, and the share of that which a step loses.
const MOMENTUM: [f64; 2] = [0.25, 0.03];
/// A flash is matched at this share of the pattern's strength, as its level changes with speed and yaw.
pub(super) const STRENGTH: f32 = 0.7;
const FASTEST: f64 = 4.0;

/// What a path is sought with.
#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    pub(super) pattern: &'a Pattern<'a>,
    /// The pattern's, at a speed of 1.
    pub(super) period_s: f64,
    /// The Doppler scale at that speed, for each frame.
    pub(super) projections: &'a [f64],
    /// The usual change of speed in a step.
    pub(super) agility: f64,
    pub(super) nats_per_gain: f32,
}

/// The rotor in one frame.
#[derive(Clone, Copy, Debug)]
pub(super) struct Waypoint {
    pub(super) place: Place,
    pub(super) speed: f64,
}

#[derive(Clone, Copy)]
struct State {
    phase: f64,
    speed: f64,
    acceleration: f64,
    score: f32,
    before: u16,
}

impl Search<'_> {
    /// Every frame's waypoint, and the logarithm of the path's likelihood.
    pub(super) fn through(&self, start: Waypoint) -> (Vec<Waypoint>, f32) {
        let frames = self.pattern.levels.time_s.len();
        let ((mut path, earlier), (rest, later)) = join(
            || self.one_way(start, &Vec::from_iter((0..start.place.frame).rev()), -1.0),
            || self.one_way(start, &Vec::from_iter(start.place.frame..frames), 1.0),
        );
        path.reverse();
        path.extend(rest);
        (path, earlier + later)
    }

    fn one_way(&self, start: Waypoint, frames: &[usize], direction: f64) -> (Vec<Waypoint>, f32) {
        let time_s = &self.pattern.levels.time_s;
        let step_periods = STEPS_PER_PERIOD.recip().max(self.pattern.levels.frame_s / self.period_s);
        let steps_to =
            |frame: usize| (time_s[frame] - time_s[start.place.frame]).abs() / self.period_s / step_periods;
        let turn = direction * step_periods;
        let mut beam = vec![State {
            phase: start.place.phase,
            speed: start.speed,
            acceleration: 0.0,
            score: 0.0,
            before: 0,
        }];
        // For each step, every kept state's speed and the state before it.
        let mut history: Vec<Vec<(f32, u16)>> = Vec::new();
        let (mut left, mut total, mut gains) = (frames, 0.0, vec![0.0; SCALES * LEVELS]);
        while !left.is_empty() {
            let step = history.len();
            let within;
            (within, left) = left.split_at(left.partition_point(|&frame| steps_to(frame) as usize <= step));
            let mut states = self.branches(&beam);
            if let Some(&first) = within.first() {
                let scale = |state: &State| Pattern::step(state.speed * self.projections[first]);
                let scales: Vec<usize> = states.iter().map(scale).collect();
                crate::stop::check();
                for &frame in within {
                    let elapsed = turn * steps_to(frame).fract();
                    gains.fill(f32::NAN);
                    for (state, &scale) in states.iter_mut().zip(&scales) {
                        let level = Pattern::level(state.phase + elapsed * state.speed);
                        let gain = &mut gains[scale * LEVELS + level];
                        if gain.is_nan() {
                            *gain = self.pattern.match_at(frame, [scale, level]).gain(STRENGTH);
                        }
                        state.score += self.nats_per_gain * *gain;
                    }
                }
            }
            states.iter_mut().for_each(|state| state.phase += turn * state.speed);
            beam = self.likeliest(states);
            let best = beam[0].score;
            total += best;
            beam.iter_mut().for_each(|state| state.score -= best);
            history.push(beam.iter().map(|state| (state.speed as f32, state.before)).collect());
        }

        let (mut state, mut phase) = (0, beam[0].phase);
        let mut starts = vec![(0.0, 0.0); history.len()];
        for (start, states) in starts.iter_mut().zip(&history).rev() {
            let (speed, before) = states[state];
            (state, phase) = (before.into(), phase - turn * f64::from(speed));
            *start = (phase, f64::from(speed));
        }
        let waypoint = |&frame: &usize| {
            let (phase, speed) = starts[steps_to(frame) as usize];
            let phase = phase + turn * speed * steps_to(frame).fract();
            Waypoint { place: Place { frame, phase, scale: speed * self.projections[frame] }, speed }
        };
        (frames.iter().map(waypoint).collect(), total)
    }

    fn branches(&self, beam: &[State]) -> Vec<State> {
        let mut states = Vec::with_capacity(beam.len() * SURGES.len());
        for (before, state) in (0..).zip(beam) {
            for (surge, cost) in SURGES {
                let surge = surge * self.agility * state.speed.max(1.0);
                let speed = (state.speed + state.acceleration + surge).clamp(0.0, FASTEST);
                let acceleration = (state.acceleration + MOMENTUM[0] * surge) * (1.0 - MOMENTUM[1]);
                let acceleration = if speed > 0.0 { acceleration } else { 0.0 };
                states.push(State { speed, acceleration, score: state.score - cost, before, ..*state });
            }
        }
        states
    }

    /// The best state at each phase and speed, best first.
    fn likeliest(&self, mut states: Vec<State>) -> Vec<State> {
        let speed_step = 2.0 * self.agility;
        let mut taken = vec![0_u64; (FASTEST / speed_step) as usize + 1];
        let is_first = |state: &State| {
            let (levels, level) =
                (&mut taken[(state.speed / speed_step) as usize], Pattern::level(state.phase));
            let before = *levels;
            *levels |= 1 << level;
            *levels != before
        };
        states.sort_by_number(|state| -f64::from(state.score));
        states.truncate(1 + states[1..].partition_point(|state| state.score > states[0].score - HOPELESS_NATS));
        states.into_iter().filter(is_first).take(KEPT_STATES).collect()
    }
}
