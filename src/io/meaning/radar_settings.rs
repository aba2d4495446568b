//! The radar settings that the options or the file state, under whatever names.

use super::metadata::{Entry, entries};
use crate::io::contents::{Array, Contents, Notes, Value};
use crate::io::fault::{Outcome, one_line, quoted, refuse, rounded};
use crate::io::label::{is_in, words};
use crate::io::options::ReadOptions;
use crate::io::timestamp::unix_s;
use crate::io::unit::Unit;
use crate::io::write::{FORMAT_KEY, FORMAT_VERSION};
use crate::signal::{Pixel, SPEED_OF_LIGHT_M_S, Window};

// Names without their punctuation and unit. One that ends in `*` matches as a prefix.
const WAVELENGTH: &str =
    "wavelength lambda lambda0 lam lamda wl λ radarwavelength carrierwavelength wellenlänge";
const CARRIER: &str = "fc carrier carrierfreq* fcarrier fcenter fcentre centerfreq* centrefreq* rf rffreq* radarfreq* \
                       txfreq* transmitfreq* operatingfreq* trägerfrequenz";
/// These name a carrier only if their value is a radio frequency.
const MAYBE_CARRIER: &str = "frequency freq f0 fo cf frequenz";
const PRF: &str = "prf radarprf pulserepetitionfreq* pulserepetitionrate pulserate sweeprepetitionfreq* srf";
const PULSE_INTERVAL: &str = "pri prt ts tsweep sweeptime sweepperiod sweepinterval chirpperiod chirpinterval tchirp \
                              pulseinterval pulseperiod pulserepetitioninterval pulserepetitiontime pulserepetitionperiod";
const SAMPLE_RATE: &str =
    "fs sr srate rate fsamp* samprate samplerate samplingrate samplefreq* samplingfreq* abtastrate";
const ROW_INTERVAL: &str =
    "dt deltat timestep frameperiod frameinterval sampleinterval samplinginterval sampleperiod wfincrement";
const FRAME_RATE: &str = "framerate fps";
const BURST: &str = "burst burstlength burstsize nperseg windowlength windowlen windowsize winlength winlen winsize wlen \
                     nwin nwindow segmentlength pulsesperburst window win";
const HOP: &str = "hop hoplength hopsize nhop stride";
const OVERLAP: &str = "overlap noverlap overlaplength";
const FFT: &str = "fft nfft fftlength fftlen fftsize fftpoints mfft";
const WINDOW: &str = "window win windowtype windowname windowfunction taper";
/// No radar works below this.
const LOWEST_CARRIER_HZ: f64 = 1e6;

/// Each is the option if that is given, or else the file's value.
#[derive(Debug, Default)]
pub(super) struct Stated {
    pub(super) wavelength_m: Option<f64>,
    pub(super) prf_hz: Option<f64>,
    /// The PRF of a recording of pulses, but that of the converter in some others.
    pub(super) sample_rate_hz: Option<f64>,
    /// From one frame or pulse to the next.
    pub(super) row_s: Option<f64>,
    pub(super) burst: Option<usize>,
    pub(super) hop: Option<usize>,
    pub(super) fft: Option<usize>,
    pub(super) window: Option<Window>,
    /// Of the values, of time and of Doppler, where the arrays have none of their own.
    pub(super) units: [Option<Unit>; 3],
    pub(super) first_pulse_s: Option<f64>,
    pub(super) start_unix_s: Option<f64>,
    pub(super) mirrored: bool,
    /// Our own files pass on that their window was guessed.
    pub(super) window_is_guess: bool,
    pub(super) pixel: Option<Pixel>,
    pub(super) is_ours: bool,
    pub(super) origin: Option<String>,
}

impl Stated {
    pub(super) fn gather(
        contents: &Contents,
        data: &Array,
        options: &ReadOptions,
        notes: &mut Notes,
    ) -> Outcome<Self> {
        let mut file = Entries { all: entries(contents, data), notes };
        let version = file.number(&words(FORMAT_KEY).concat());
        if let Some(version) = version.filter(|version| *version > FORMAT_VERSION as f64) {
            return refuse(format!("it is in layout {version} of a newer bladefit"), "Update bladefit");
        }
        let own_burst = file.count(BURST, options.burst)?.or(file.taper().map(|weights| weights.len()));
        let burst = options.burst.or(own_burst);
        // The file's hop and FFT length go with its own burst.
        let keeps_burst = own_burst.is_none() || burst == own_burst || !data.complex;
        let overlap = file.number(OVERLAP).zip(own_burst.or(burst)).and_then(|(overlap, burst)| {
            burst
                .checked_sub(if overlap < 1.0 { overlap * burst as f64 } else { overlap }.round() as usize)
                .filter(|hop| *hop > 0)
        });
        let unit = |names| file.text(names).and_then(|text| Unit::parse(&text));
        let units =
            ["units unit scale", "timeunits timeunit", "dopplerunit* frequencyunit* velocityunit*"].map(unit);
        Ok(Self {
            wavelength_m: options.wavelength_m.map_or_else(|| file.wavelength_m(), |given| Ok(Some(given)))?,
            prf_hz: options.prf_hz.map_or_else(|| file.prf_hz(), |given| Ok(Some(given)))?,
            sample_rate_hz: file.quantity(
                SAMPLE_RATE,
                "--prf",
                options.prf_hz.is_some(),
                in_si(Unit::Frequency),
            )?,
            row_s: file
                .quantity(ROW_INTERVAL, "--prf", options.prf_hz.is_some(), in_si(Unit::Time))?
                .or(file.number(FRAME_RATE).filter(|hz| *hz > 0.0).map(f64::recip)),
            burst,
            hop: options.hop.or(file.count(HOP, options.hop)?.or(overlap).filter(|_| keeps_burst)),
            fft: options.fft.or(file.count(FFT, options.fft)?.filter(|_| keeps_burst)),
            window: options.window.or_else(|| file.window()),
            units,
            first_pulse_s: file.number("firstpulse"),
            start_unix_s: file
                .number("startunix")
                .or_else(|| unix_s(&file.text("datetime starttime wfstarttime timecoveragestart")?)),
            mirrored: file.number("mirrored") == Some(1.0),
            window_is_guess: file.number("guessedwindow").is_some() && options.window.is_none(),
            pixel: file
                .number("plotcolumns")
                .zip(file.number("plotrows"))
                .map(|(columns, rows)| Pixel { time_share: columns.recip(), doppler_share: rows.recip() }),
            is_ours: version.is_some(),
            origin: file.text("origin").or_else(|| file.text("source description")).map(|text| one_line(&text)),
        })
    }
}

/// Converts a number to SI units, if it has no unit or one of this `kind`.
fn in_si(kind: fn(f64) -> Unit) -> impl Fn(f64, Option<Unit>) -> Option<f64> {
    move |number, unit| match unit {
        Some(Unit::Frequency(size) | Unit::Time(size) | Unit::Length(size)) if unit == Some(kind(size)) => {
            Some(number * size)
        }
        other => other.is_none().then_some(number),
    }
}

/// The file's entries, nearest to the data first.
struct Entries<'a, 'n> {
    all: Vec<Entry<'a>>,
    notes: &'n mut Notes,
}

impl<'a> Entries<'a, '_> {
    fn named(&self, names: &str) -> impl Iterator<Item = &Entry<'a>> {
        self.all.iter().filter(move |entry| entry.keys.iter().any(|key| is_in(key, names)))
    }

    fn text(&self, names: &str) -> Option<String> {
        self.named(names)
            .find_map(|entry| if let Ok(Value::Text(text)) = entry.value { Some(text.clone()) } else { None })
    }

    fn number(&self, names: &str) -> Option<f64> {
        self.named(names).find_map(|entry| Some(entry.number()?.0))
    }

    /// The nearest positive value. Two that are as near must agree, unless an option has `settled` it.
    fn quantity(
        &mut self,
        names: &str,
        flag: &str,
        settled: bool,
        convert: impl Fn(f64, Option<Unit>) -> Option<f64>,
    ) -> Outcome<Option<f64>> {
        let value = |entry: &Entry| {
            entry
                .number()
                .and_then(|(number, unit)| convert(number, unit))
                .filter(|value| value.is_normal() && *value > 0.0)
        };
        let mut found = self.named(names).filter_map(|entry| Some((entry, value(entry)?)));
        let Some((first, value)) = found.next() else { return Ok(None) };
        let rival =
            found.find(|(other, rival)| other.distance == first.distance && (rival / value - 1.0).abs() > 1e-3);
        drop(found);
        let line = match rival {
            _ if settled => return Ok(Some(value)),
            Some((other, rival)) => {
                let cause =
                    format!("{} is {value} but {} is {rival}", quoted(&first.name), quoted(&other.name));
                return refuse(cause, format!("Say which holds with {flag}"));
            }
            None => format!(
                "{} gives {flag} {}",
                quoted(&first.name),
                rounded(if names == PULSE_INTERVAL { 1.0 / value } else { value })
            ),
        };
        if names != SAMPLE_RATE && names != ROW_INTERVAL {
            self.notes.read(line);
        }
        Ok(Some(value))
    }

    fn count(&mut self, names: &str, given: Option<usize>) -> Outcome<Option<usize>> {
        let flag = format!("--{}", names.split(' ').next().unwrap_or_default());
        // A burst or an FFT of 1 is a switch or a code, not a length.
        let least = if names == HOP { 1.0 } else { 2.0 };
        let whole = |number: f64, unit: Option<Unit>| {
            (unit.is_none() && number.fract() == 0.0 && (least..1e9).contains(&number)).then_some(number)
        };
        Ok(self.quantity(names, &flag, given.is_some(), whole)?.map(|count| count as usize))
    }

    fn prf_hz(&mut self) -> Outcome<Option<f64>> {
        match self.quantity(PRF, "--prf", false, in_si(Unit::Frequency))? {
            Some(prf_hz) => Ok(Some(prf_hz)),
            None => Ok(self.quantity(PULSE_INTERVAL, "--prf", false, in_si(Unit::Time))?.map(f64::recip)),
        }
    }

    fn wavelength_m(&mut self) -> Outcome<Option<f64>> {
        if let Some(wavelength_m) = self.quantity(WAVELENGTH, "--wavelength", false, in_si(Unit::Length))? {
            return Ok(Some(wavelength_m));
        }
        let radio = |number, unit| in_si(Unit::Frequency)(number, unit).filter(|hz| *hz >= LOWEST_CARRIER_HZ);
        for names in [CARRIER, MAYBE_CARRIER] {
            if let Some(carrier_hz) = self.quantity(names, "--carrier", false, radio)? {
                return Ok(Some(SPEED_OF_LIGHT_M_S / carrier_hz));
            }
        }
        // Radars lie between 0.3 and 300 GHz, so a small bare number has only one reading.
        let bare = self.named(CARRIER).find_map(Entry::number);
        let Some((small @ 0.3.., None)) = bare else {
            return Ok(None);
        };
        let (hz, unit) = if small < 300.0 { (1e9, "GHz") } else { (1e6, "MHz") };
        self.notes.assume(format!("the carrier, {small}, is in {unit}; --carrier sets it"));
        Ok(Some(SPEED_OF_LIGHT_M_S / (small * hz)))
    }

    /// The window's own weights.
    fn taper(&self) -> Option<Vec<f64>> {
        self.named(WINDOW)
            .find_map(|entry| entry.value.err()?.to_vec().ok().filter(|weights| weights.len() >= 4))
    }

    fn window(&mut self) -> Option<Window> {
        let window = match self.text(WINDOW) {
            Some(text) => window_named_in(&text).or_else(|| {
                self.notes.assume(format!(
                    "the file's window, {}, is none that is known, and the nearest stands for it",
                    quoted(&text)
                ));
                None
            })?,
            None => {
                let weights = self.taper()?;
                let peak = weights.iter().copied().fold(0.0, f64::max);
                let misfit = |window: &Window| -> f64 {
                    window
                        .weights(weights.len())
                        .iter()
                        .zip(&weights)
                        .map(|(ours, theirs)| (ours - theirs / peak).powi(2))
                        .sum()
                };
                Window::ALL.into_iter().min_by(|a, b| misfit(a).total_cmp(&misfit(b)))?
            }
        };
        self.notes.read(format!("the file gives --window {window}"));
        Some(window)
    }
}

/// The whole name must be known: Bartlett–Hann and Blackman–Nuttall are neither of their halves.
fn window_named_in(text: &str) -> Option<Window> {
    const BESIDE_NAMES: &str = "window windows win taper function symmetric periodic sym true false scipy signal np numpy get \
                                torch von point points sample samples term of length a the n";
    let is_name = |word: &String| !is_in(word, BESIDE_NAMES) && word.contains(char::is_alphabetic);
    text.parse().ok().or_else(|| words(text).into_iter().filter(is_name).collect::<String>().parse().ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_window_is_found_among_other_words() {
        let texts =
            ["Blackman-Harris window", "blackman, symmetric", "scipy.signal.windows.hann(128)", "kaiser"];
        let windows = [Some(Window::BlackmanHarris), Some(Window::Blackman), Some(Window::Hann), None];
        assert_eq!(texts.map(window_named_in), windows);
        assert_eq!(["Bartlett-Hann", "Blackman-Nuttall", "not hann"].map(window_named_in), [None; 3]);
    }
}
