//! Reads our own layouts.

use std::collections::HashMap;
use std::path::Path;

use ndarray::Array2;
use num_complex::Complex32;
use rust_hdf5::H5File;

use super::{Loaded, ReadOptions};
use crate::signal::SPEED_OF_LIGHT_M_S;
use crate::{Error, Pulses, Radar, Spectrogram, Transform};

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

pub(crate) fn read_text(path: &Path) -> Result<String, Error> {
    let bytes =
        std::fs::read(path).map_err(|source| Error::System { path: path.into(), action: "read", source })?;
    Ok(encoding_rs::UTF_8.decode(&bytes).0.into_owned())
}

pub(super) fn load(path: &Path, options: &ReadOptions) -> Result<Loaded, Error> {
    read(path, options).map_err(|cause| Error::File {
        path: path.into(),
        cause: cause.to_string(),
        mend: "Give a file in bladefit's own layout".into(),
    })
}

fn read(path: &Path, options: &ReadOptions) -> Outcome<Loaded> {
    let mut keys = HashMap::new();
    let (mut time, mut doppler, mut levels, mut iq) = (vec![], vec![], vec![], vec![]);
    if path.extension().is_some_and(|end| end == "csv") {
        for line in read_text(path)?.lines() {
            if let Some((key, value)) = line.strip_prefix("# ").and_then(|line| line.split_once(": ")) {
                keys.insert(key.to_string(), value.to_string());
            } else if let Some(header) = line.strip_prefix("time_s,") {
                doppler = header.split(',').map(str::parse).collect::<Result<_, _>>()?;
            } else if let Some((first, rest)) = line.split_once(',') {
                time.push(first.parse()?);
                levels.extend(rest.split(',').map(str::parse).collect::<Result<Vec<f32>, _>>()?);
            }
        }
    } else {
        let file = H5File::options().no_locking().open(path)?;
        for name in file.attr_names()? {
            let attribute = file.attr(&name)?;
            let number = attribute.read_numeric_as::<f64>().ok().and_then(|all| all.first().copied());
            let count = attribute.read_numeric_as::<i64>().ok().and_then(|all| all.first().copied());
            let number = number.or(count.map(|count| count as f64));
            keys.insert(name, number.map_or_else(|| attribute.read_string(), |value| Ok(value.to_string()))?);
        }
        if let Ok(data) = file.dataset("spectrogram").or_else(|_| file.dataset("measured")) {
            levels = data.read_raw()?;
            (time, doppler) = (file.dataset("time")?.read_raw()?, file.dataset("doppler")?.read_raw()?);
        } else {
            let data = file.dataset("iq")?;
            let (samples, cells) =
                (data.read_raw::<rust_hdf5::Complex32>()?, *data.shape().get(1).unwrap_or(&1));
            let cell =
                |cell| samples.iter().skip(cell).step_by(cells).map(|z| Complex32::new(z.re, z.im)).collect();
            iq = (0..cells).map(cell).collect();
        }
    }
    let number = |key: &str| keys.get(key).and_then(|value| value.parse::<f64>().ok());
    let prf_hz = options.prf_hz.or(number("prf_hz")).ok_or("no prf_hz")?;
    let burst = options.burst.or(number("burst_length").map(|burst| burst as usize));
    let window = options.window.or(keys.get("window").and_then(|name| name.parse().ok()));
    let carrier = number("carrier_hz").map(|hz| SPEED_OF_LIGHT_M_S / hz);
    let wavelength_m = options.wavelength_m.or(number("wavelength_m")).or(carrier);
    let recording = if iq.is_empty() {
        let burst_length = burst.ok_or("no burst_length")?;
        let radar = Radar { prf_hz, burst_length, window: window.unwrap_or_default(), wavelength_m };
        let levels = Array2::from_shape_vec((time.len(), doppler.len()), levels)?;
        Spectrogram::new(levels.mapv_into(|db| 10_f32.powf(db / 10.0)), time, doppler, radar)?.into()
    } else {
        let mut pulses = Pulses::new(iq, prf_hz)?;
        pulses.wavelength_m = wavelength_m;
        pulses.transform = Transform { burst, hop: options.hop, fft: options.fft, window };
        pulses.into()
    };
    Ok(Loaded { recording, assumed: vec![], origin: keys.remove("origin") })
}
