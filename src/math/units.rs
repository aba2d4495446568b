//! Decibels and degrees.

/// The natural logarithm of a power ratio of one decibel.
pub(crate) const LN_PER_DB: f64 = std::f64::consts::LN_10 / 10.0;
pub(crate) const TURN_DEG: f64 = 360.0;
pub(crate) const RIGHT_ANGLE_DEG: f64 = 90.0;

/// The power ratio of a level.
pub(crate) fn power(level_db: f64) -> f64 {
    (LN_PER_DB * level_db).exp()
}

pub(crate) fn amplitude(level_db: f64) -> f64 {
    power(level_db / 2.0)
}

/// The level of a power ratio.
pub(crate) fn decibels(ratio: impl Into<f64>) -> f64 {
    ratio.into().ln() / LN_PER_DB
}

/// From 0 up to, but never at, a whole turn.
pub(crate) fn within_turn_deg(angle_deg: f64) -> f64 {
    angle_deg.rem_euclid(TURN_DEG) % TURN_DEG
}
