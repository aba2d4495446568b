//! The radar's record beside the turbine's own log.

use serde::{Deserialize, Serialize};

use super::{Parameter, Warning};

/// How the log's values differ from the radar's: the log's minus the radar's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Difference {
    /// Rows that were compared.
    pub(crate) rows: usize,
    pub(crate) bias: f64,
    /// About zero, so it includes the bias.
    pub(crate) rms: f64,
}

/// What was compared and how it differs: `calibration` in `result.json`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Agreement {
    pub(crate) log: String,
    pub(crate) speed_column: String,
    pub(crate) direction_column: Option<String>,
    /// The time from one row to the next.
    pub(crate) row_s: f64,
    /// The clock offset at which the two were compared.
    pub(crate) shift_s: f64,
    pub(crate) speed_rpm: Option<Difference>,
    pub(crate) direction_deg: Option<Difference>,
}

/// A row of the log, and the radar's mean over its interval.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Pair {
    /// The interval's middle, on the radar's clock.
    pub(crate) time_s: f64,
    pub(crate) log: f64,
    pub(crate) radar: f64,
    pub(crate) sigma: f64,
    /// How far the part of the interval that the radar missed is expected to move the mean.
    pub(crate) scatter: f64,
}

/// One quantity against the radar's time, for drawing. NaN breaks a line.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Traces {
    pub(crate) log: Vec<[f64; 2]>,
    pub(crate) radar: Vec<[f64; 2]>,
    pub(crate) pairs: Vec<Pair>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Calibration {
    pub(crate) clock_offset_s: Parameter,
    pub(crate) speed_ratio: Parameter,
    pub(crate) direction_offset_deg: Parameter,
    pub(crate) agreement: Agreement,
    pub(crate) assumed: Vec<String>,
    pub(crate) warning: Option<Warning>,
    /// UTC at the traces' time zero.
    pub(crate) start_unix_s: Option<f64>,
    pub(crate) speed_rpm: Traces,
    /// Continued past 0 and 360 about the log's usual direction.
    pub(crate) direction_deg: Traces,
}

impl Calibration {
    pub(crate) fn parameters(&self) -> [(&'static str, &Parameter); 3] {
        [
            ("clock_offset_s", &self.clock_offset_s),
            ("speed_ratio", &self.speed_ratio),
            ("direction_offset_deg", &self.direction_offset_deg),
        ]
    }
}

impl Difference {
    pub(crate) fn of(pairs: &[Pair]) -> Option<Self> {
        let mean = |power: i32| {
            pairs.iter().map(|pair| (pair.log - pair.radar).powi(power)).sum::<f64>() / pairs.len() as f64
        };
        (!pairs.is_empty()).then(|| Self { rows: pairs.len(), bias: mean(1), rms: mean(2).sqrt() })
    }
}
