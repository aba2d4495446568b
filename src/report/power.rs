//! The RCS against angle, velocity and time, and the channels side by side.

use ndarray::ArrayView2;

use super::page::Picture;
use super::plot::{Chart, HeatMaps, Panel, Scale, Series};
use crate::error::Error;
use crate::fit::outcome::Fit;
use crate::math::number::significant;

/// For each curve of the RCS: its file, that file's header, its chart's title, and the titles of its axes.
pub(crate) const CURVES: [[&str; 5]; 3] = [
    [
        "rcs-angle.csv",
        "angle_deg,rcs_dbsm",
        "RCS against the rotor's angle",
        "Angle of blade 0 (°)",
        "RCS (dBsm)",
    ],
    [
        "rcs-spectrum.csv",
        "velocity_m_s,rcs_dbsm_per_m_s",
        "RCS by radial velocity",
        "Velocity (m/s)",
        "RCS in each m/s (dBsm)",
    ],
    ["rcs-time.csv", "share_of_time_above,rcs_dbsm", "Time above each RCS", "Share of the time", "RCS (dBsm)"],
];

/// Each file's name and content.
pub(super) fn tables(fit: &Fit) -> Vec<(&'static str, Vec<u8>)> {
    let table = |([name, header, ..], (x, y)): ([&'static str; 5], &(Vec<f64>, Vec<f64>))| {
        let row = |(x, y): (&f64, &f64)| {
            format!(
                "{},{}\n",
                significant(*x, 6),
                if y.is_finite() { format!("{y:.2}") } else { String::new() }
            )
        };
        (name, format!("{header}\n{}", x.iter().zip(y).map(row).collect::<String>()).into())
    };
    CURVES.into_iter().zip(fit.evidence.rcs.iter().flatten()).map(table).collect()
}

pub(super) fn pictures(fit: &Fit) -> Result<Vec<(&'static str, Picture)>, Error> {
    let (mut pictures, synthetic) = (Vec::new(), fit.result.is_synthetic());
    for ([name, _, title, x_label, y_label], (x, y)) in
        CURVES.into_iter().zip(fit.evidence.rcs.iter().flatten())
    {
        let x_scale = if name == CURVES[2][0] { Scale::Logarithmic } else { Scale::Linear };
        let (series, size) = (vec![Series::line("", x.clone(), y.clone())], Some([760, 460]));
        let chart = Chart {
            title: title.into(),
            x_label,
            y_label,
            series,
            x_scale,
            size,
            synthetic,
            ..Chart::default()
        };
        if y.iter().any(|level| level.is_finite()) {
            pictures.push((name, Picture::Svg(chart.svg()?)));
        }
    }
    let Some((_, first)) = fit.evidence.channel_folds.first() else { return Ok(pictures) };
    let shape = (first.levels_db.len() / first.doppler_hz.len(), first.doppler_hz.len());
    let shares: Vec<f64> = (0..shape.0).map(|step| (step as f64 + 0.5) / shape.0 as f64).collect();
    let panels = fit.evidence.channel_folds.iter().filter_map(|(name, fold)| {
        Some(Panel::new(name, ArrayView2::from_shape(shape, &fold.levels_db).ok()?))
    });
    let figure = HeatMaps {
        title: "One period in each channel".into(),
        panels: panels.collect(),
        side_by_side: true,
        centres: [&shares, &first.doppler_hz],
        labels: [Some("Share of the period"), None],
        synthetic,
        ..HeatMaps::default()
    };
    pictures.push(("channels", Picture::Png(figure.png()?)));
    Ok(pictures)
}
