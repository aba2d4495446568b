//! What a finite range does to the tip's Doppler.
//!
//! The tip is further off than the hub, and turns the line of sight as it moves. So its Doppler is that of a
//! distant blade with an apparent length A, where L cos φ · D = A · √(D² + L² − A²) at the range D.
//! Any one unit of length serves.

/// Cone and bending put a tip about this share of its radius out of the rotor plane, to either side.
pub(crate) const OUT_OF_PLANE: f64 = 0.05;

/// A for a blade of this length.
pub(crate) fn apparent_length(length: f64, cos_azimuth: f64, range: f64) -> f64 {
    length * cos_azimuth / stretch(length / range, cos_azimuth)
}

/// L cos φ over A, for a blade that is `nearness` times as long as the range.
pub(crate) fn stretch(nearness: f64, cos_azimuth: f64) -> f64 {
    let tip_distance = |side: f64| (1.0 + nearness * (nearness + 2.0 * side * cos_azimuth)).max(0.0).sqrt();
    tip_distance(1.0).midpoint(tip_distance(-1.0))
}

/// L cos φ.
pub(crate) fn projected_length(apparent: f64, length: f64, range: f64) -> f64 {
    apparent * (1.0 + (length * length - apparent * apparent) / (range * range)).sqrt()
}

/// L; NaN if no blade shows this much from there.
pub(crate) fn blade_length(apparent: f64, cos_azimuth: f64, range: f64) -> f64 {
    let share = (apparent / range).powi(2);
    apparent * ((1.0 - share) / (cos_azimuth * cos_azimuth - share)).sqrt()
}
