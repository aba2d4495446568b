//! What a batch's folder holds.

pub(crate) const SUMMARY: &str = "summary.csv";
pub(crate) const OVERVIEW: &str = "index.html";
pub(super) const SETTINGS: &str = "batch.toml";
pub(super) const CHARTS: &str = "charts";
pub(super) const FITS: &str = "fits";
pub(crate) const CALIBRATION: &str = "calibration.json";
