//! Asks for memory before a step needs it, since an allocation that fails ends the whole process.

use crate::error::Error;

/// Refuses unless `copies` arrays of this many frames and bins fit into the memory.
pub(crate) fn check([frames, bins]: [usize; 2], copies: usize) -> Result<(), Error> {
    let cells = frames.saturating_mul(bins).saturating_mul(copies);
    let mut trial = Vec::<f32>::new();
    let reserved = trial.try_reserve_exact(cells);
    // Without this, the compiler may leave out an allocation that is never used.
    std::hint::black_box(&trial);
    reserved.map_err(|_| {
        let gigabytes = cells as f64 * size_of::<f32>() as f64 / 1e9;
        Error::data(
            format!(
                "{frames} frames of {bins} bins need {gigabytes:.1} GB, which is more memory than there is"
            ),
            "Give a longer --hop, a shorter --fft, or select a part with --from and --to",
        )
    })
}
