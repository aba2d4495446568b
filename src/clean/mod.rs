//! Takes the turbines out of a recording.
//!
//! The recording is cut into windows. A first pass finds each window's [`rotors`]. A second reads a few range cells at a
//! time, [`predict`]s which of their cells of time and Doppler the rotors fill, and turns those down.

mod cell;
mod predict;
mod pulses;
mod rotors;
mod windows;

use std::path::Path;

use ndarray::{Array2, aview1};
use serde::Serialize;

use crate::config::Config;
use crate::error::Error;
use crate::io::{self, About, Channel, CleanedFile, Loaded, RangeFile, Source};
use crate::job::{self, Written};
use crate::math::stats::extremes;
use crate::math::units::decibels;
use crate::report::plot::{HeatMaps, Panel};
use crate::report::{describe_radar, file_name};
use crate::signal::Spectrogram;
use crate::threads::OnThreads;
use pulses::Bursts;
use rotors::Rotor;

/// Pulses, or cells of spectrograms, that are read at once, and that are cleaned at once.
const READ_VALUES: usize = 1 << 24;
const CLEANED_VALUES: usize = 1 << 21;

/// What cleaning achieved.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Cleaned {
    /// The most that were cleaned at one time.
    pub turbines: usize,
    /// By how much the power fell in the cells that they fill.
    pub suppression_db: f64,
    /// In the range cell where it is largest: the share of the moving cells of time and Doppler that were turned down by
    /// over 7 dB, so that a target 20 dB over the noise stays under a threshold of 13 dB.
    pub hidden_share: f64,
    /// The names of those that were given, in the order of their axis.
    pub channels: Vec<String>,
    /// Whether the recording says so of itself.
    pub synthetic: bool,
    /// What was left in, and why.
    pub warnings: Vec<String>,
}

impl Config {
    /// Does what `bladefit clean` does: writes the recording without its turbines to the HDF5 file `out`, and draws it
    /// before and after as the PNG file `picture`.
    ///
    /// # Errors
    /// As [`Self::fit`], or if no rotor's period and track are sure. Nothing is written then.
    pub fn clean(&self, source: &Source, out: &Path, picture: Option<&Path>) -> Result<Cleaned, Error> {
        if !io::is_hdf5_name(out) {
            return Err(Error::setting("out", out.display(), "a name that ends in .h5"));
        }
        if source.file().is_some_and(|file| {
            io::parts(file)
                .iter()
                .any(|part| [Some(out), picture].iter().flatten().any(|path| job::same_file(part, path)))
        }) {
            return Err(Error::setting("out", out.display(), "another file than the recording"));
        }
        Written::Cleaned.spare(out)?;
        picture.map_or(Ok(()), |path| Written::Picture.spare(path))?;
        let mut config = self.clone().for_fitting();
        config.read.radar_constant_db = None;
        let name = source.name();
        let (about, span_s, values) = RangeFile::with(source, &config.read_options(), |file| {
            let about = About {
                cells: file.cells,
                ranges_m: file.ranges_m,
                channels: self
                    .read
                    .channels
                    .iter()
                    .flatten()
                    .map(|channel| io::channel_name(channel))
                    .collect(),
                origin: file.origin.map_or(String::new(), |origin| origin + "; ") + job::CLEANED,
                start_unix_s: self.reference.start_unix_s(name)?.or(file.start_unix_s),
            };
            Ok((about, file.span_s, file.values_per_cell))
        })?;
        if about.cells > 1 {
            config.site.range_m = None;
        }
        let mut cleaned = Cleaned {
            channels: about.channels.clone(),
            synthetic: job::is_synthetic(Some(&about.origin)),
            ..Cleaned::default()
        };
        cleaned
            .warnings
            .extend(self.reference.log.as_ref().map(|_| "The turbine's log is not used in cleaning.".into()));
        let windows = windows::find(source, &mut config, span_s, [about.cells, values], &mut cleaned.warnings)?;
        cleaned.turbines = windows.iter().map(|(_, rotors)| rotors.len()).max().unwrap_or(0);

        let mut run = Run {
            bursts: Bursts::new(config.radar.burst.unwrap_or(2)),
            sums: Array2::zeros((about.cells, 4)),
            strongest: None,
        };
        out.parent().map_or(Ok(()), job::create_folder)?;
        let staged = CleanedFile::stage(out, &about, |written| {
            windows.iter().try_for_each(|(part, rotors)| {
                match RangeFile::with(source, &part.read_options(), |file| run.clean(&file, rotors, written)) {
                    // A window may lie wholly in a gap.
                    Err(Error::File { cause, .. }) if rotors.is_empty() => {
                        cleaned.warnings.push(format!("A window is missing from the result too: {cause}."));
                        Ok(())
                    }
                    done => done,
                }
            })
        })?;
        cleaned.suppression_db = decibels(run.sums.column(0).sum() / run.sums.column(1).sum()).max(0.0);
        cleaned.hidden_share = extremes(&run.sums.column(2) / &run.sums.column(3))[1];
        if let Some((path, (_, cell, [before, after]))) = picture.zip(run.strongest) {
            let figure = HeatMaps {
                note: format!("Range cell {cell}; {}", describe_radar(&before.radar)),
                panels: vec![
                    Panel::new("Before", before.power.view()),
                    Panel::new("After", after.power.view()),
                ],
                ..HeatMaps::of(&before, file_name(&name.display().to_string()), cleaned.synthetic)
            };
            io::write_bytes(path, &figure.png()?)?;
        }
        staged.publish().map(|()| cleaned)
    }

    /// Each channel of each range cell by itself.
    #[doc(hidden)]
    pub fn load_cells(&self, source: &Source) -> Result<Vec<Loaded>, Error> {
        RangeFile::with(source, &self.read_options(), |file| {
            let loaded = |Channel { recording, .. }| Loaded {
                start_unix_s: file.start_unix_s,
                ranges_m: file.ranges_m.clone(),
                ..Loaded::new(recording, Vec::new(), file.origin.clone())
            };
            let cells = Vec::from_iter(0..file.cells);
            Ok(file.channels(&Vec::from_iter(cells.chunks(1)))?.into_iter().flatten().map(loaded).collect())
        })
    }
}

struct Run {
    bursts: Bursts,
    /// By range cell, as in [`cell::Outcome`].
    sums: Array2<f64>,
    /// The most clutter in one window, with its range cell and its pictures.
    strongest: Option<(f64, usize, [Spectrogram; 2])>,
}

impl Run {
    fn clean(
        &mut self,
        file: &RangeFile<'_>,
        rotors: &[Rotor],
        written: &mut CleanedFile<'_>,
    ) -> Result<(), Error> {
        let (all, values) = (Vec::from_iter(0..file.cells), file.values_per_cell.max(1));
        for cells in all.chunks(READ_VALUES.div_ceil(values)) {
            let mut read: Vec<_> =
                cells.iter().zip(file.channels(&cells.chunks(1).collect::<Vec<_>>())?).collect();
            for some in read.chunks_mut(CLEANED_VALUES.div_ceil(values)) {
                let outcomes = some.iter_mut().par_map(|(cell, channels)| {
                    let near: Vec<&Rotor> = rotors.iter().filter(|rotor| rotor.cells.contains(cell)).collect();
                    (!near.is_empty()).then(|| cell::clean(channels, &near, self.bursts)).transpose()
                });
                for (&(&cell, ref channels), outcome) in some.iter().zip(outcomes) {
                    written.add_cell(cell, channels)?;
                    let Some(cell::Outcome { clutter, gains, sums, pictures }) = outcome? else { continue };
                    written.add_clutter(cell, &clutter, &gains)?;
                    self.sums.row_mut(cell).scaled_add(1.0, &aview1(&sums));
                    if self.strongest.as_ref().is_none_or(|(most, ..)| sums[0] > *most) {
                        self.strongest = Some((sums[0], cell, pictures));
                    }
                }
            }
        }
        Ok(())
    }
}
