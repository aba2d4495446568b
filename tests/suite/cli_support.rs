//! A scratch folder with synthetic recordings, and the binary to run in it.

use std::f64::consts::TAU;
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use bladefit::{Pulses, Transform};
use num_complex::{Complex32, Complex64};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

pub const LENGTH_M: f64 = 10.0;
pub const AZIMUTH_DEG: f64 = 40.0;
const WAVELENGTH_M: f64 = 0.1;
const PRF_HZ: f64 = 1000.0;

pub struct Scratch(tempfile::TempDir);

pub struct Run {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// The binary, with arguments that are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_bladefit"));
        command.current_dir(self.0.path()).args(arguments.split(' '));
        command
    }

    /// Runs the binary, and asserts its exit status.
    #[track_caller]
    pub fn expect(&self, code: i32, arguments: &str) -> Run {
        let output = self.command(arguments).output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        let run = Run { code: output.status.code().unwrap(), out, err };
        assert_eq!(run.code, code, "bladefit {arguments}\n{}{}", run.out, run.err);
        run
    }
}

pub fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &to.join(entry.file_name()));
        } else {
            fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

/// A spectrogram, in our CSV layout, of three single-wire blades in noise. Each stretch is a
/// duration and a rotation in Hz; at 0 Hz there is only noise.
pub fn recording(stretches: &[(f64, f64)]) -> String {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut angle = 0.3;
    let mut samples = Vec::new();
    for &(duration_s, rotation_hz) in stretches {
        for _ in 0..(duration_s * PRF_HZ) as usize {
            angle += TAU * rotation_hz / PRF_HZ;
            let wire = |blade: u8| {
                let cos_psi = AZIMUTH_DEG.to_radians().cos() * (angle + TAU * f64::from(blade) / 3.0).cos();
                let x = TAU / WAVELENGTH_M * LENGTH_M * cos_psi;
                Complex64::cis(x) * (1.0 - cos_psi * cos_psi) * x.sin() / x
            };
            let echo = (0..3).map(wire).sum::<Complex64>() * if rotation_hz > 0.0 { 200.0 } else { 0.0 };
            let noise = Complex32::new(random.sample(StandardNormal), random.sample(StandardNormal));
            samples.push(Complex32::new(echo.re as f32, echo.im as f32) + noise);
        }
    }
    let mut transform = Transform::default();
    (transform.burst, transform.hop, transform.fft) = (Some(64), Some(64), Some(64));
    let spectrogram = Pulses::new(vec![samples], PRF_HZ).unwrap().spectrogram(&transform).unwrap();

    let mut text = format!(
        "# origin: synthetic\n# wavelength_m: {WAVELENGTH_M}\n# prf_hz: {PRF_HZ}\n# burst_length: 64\n\
         # window: hamming\n# units: dB\ntime_s"
    );
    spectrogram.doppler_hz().iter().for_each(|doppler_hz| write!(text, ",{doppler_hz}").unwrap());
    for (time_s, frame) in spectrogram.time_s().iter().zip(spectrogram.power().rows()) {
        write!(text, "\n{time_s}").unwrap();
        frame.iter().for_each(|power| write!(text, ",{:.2}", 10.0 * power.log10()).unwrap());
    }
    text + "\n"
}
