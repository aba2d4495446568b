//! The wire kernel against the same closed form on scalar libm: `cargo bench --bench kernel`.

use std::hint::black_box;
use std::time::Instant;

use num_complex::{Complex32, Complex64};

// The kernel is not public API, so the benchmark compiles its source directly.
#[allow(dead_code, unused_imports)]
#[path = "../src/model/kernel.rs"]
mod kernel;
#[allow(dead_code, unused_imports)]
#[path = "../src/math"]
mod math {
    pub(crate) mod stats;
    mod vectors;
    pub(crate) use vectors::{vectorised, widest};
}

use kernel::{Angles, HubWire, add_wire, add_wire_inlined};

/// As many as the simulator works on at a time.
const PULSES: usize = 512;
const WIRE: HubWire = HubWire { lag_rad: 0.1, length_wavelengths: 410.0, cos_azimuth: 0.8, broadside: 41.0 };

fn scalar(wire: &HubWire, angles: Angles<'_>, echo: &mut [Complex64]) {
    let (sin_lag, cos_lag) = wire.lag_rad.sin_cos();
    for ((sample, cos), sin) in echo.iter_mut().zip(angles.cos).zip(angles.sin) {
        let cos_psi = wire.cos_azimuth * (cos * cos_lag + sin * sin_lag);
        let x = std::f64::consts::TAU * wire.length_wavelengths * cos_psi;
        let (sin_x, cos_x) = x.sin_cos();
        let sinc = if x == 0.0 { 1.0 } else { sin_x / x };
        *sample += Complex64::new(cos_x, sin_x) * ((1.0 - cos_psi * cos_psi) * wire.broadside * sinc);
    }
}

/// The fastest of many rounds, which other work on the machine can only slow.
fn nanoseconds_per_pulse(mut run: impl FnMut()) -> f64 {
    const CALLS: u32 = 100;
    let mut round = || {
        let start = Instant::now();
        (0..CALLS).for_each(|_| run());
        start.elapsed().as_secs_f64() * 1e9 / f64::from(CALLS) / PULSES as f64
    };
    (0..300).map(|_| round()).fold(f64::MAX, f64::min)
}

fn baseline(wire: &HubWire, angles: Angles<'_>, echo: &mut [Complex32]) {
    add_wire_inlined(cfg!(target_arch = "aarch64"), wire, angles, echo);
}

fn main() {
    // One whole turn, so that libm meets the phases that a recording has.
    let turn = (0..PULSES).map(|pulse| (std::f64::consts::TAU * pulse as f64 / PULSES as f64).sin_cos());
    let (sin, cos): (Vec<f64>, Vec<f64>) = turn.unzip();
    let angles = Angles { cos: &cos, sin: &sin };

    let mut echo = vec![Complex64::ZERO; PULSES];
    let reference = nanoseconds_per_pulse(|| scalar(black_box(&WIRE), angles, black_box(&mut echo)));
    println!("| instruction set | ns a wire and pulse | times faster |\n|---|--:|--:|");
    println!("| scalar libm, in f64 | {reference:.2} | |");
    for (name, add) in [("baseline", baseline as fn(&_, Angles<'_>, &mut _)), ("the widest here", add_wire)] {
        let mut echo = vec![Complex32::ZERO; PULSES];
        let time = nanoseconds_per_pulse(|| add(black_box(&WIRE), angles, black_box(&mut echo)));
        println!("| {name} | {time:.2} | {:.0} |", reference / time);
    }
}
