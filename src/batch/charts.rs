//! The overview's charts as files of their own.

use std::path::Path;

use super::names::CHARTS;
use super::overview::CHART_NAMES;
use crate::error::Error;
use crate::io;
use crate::job::{Written, create_folder, refuse_link};
use crate::report::calibration;
use crate::report::page::Picture;

const MARK: &str = "<!-- Drawn by bladefit -->\n";

/// Writes these charts, and removes those that an earlier table had besides.
pub(super) fn store(out: &Path, pictures: &[(&str, Picture)]) -> Result<(), Error> {
    let (folder, kind) = (out.join(CHARTS), Written::Text(MARK));
    refuse_link(&folder)?;
    for name in CHART_NAMES.into_iter().chain(calibration::chart_names()) {
        let path = folder.join(name).with_extension("svg");
        if let Some((_, Picture::Svg(svg))) = pictures.iter().find(|(drawn, _)| *drawn == name) {
            kind.spare(&path)?;
            create_folder(&folder)?;
            io::write_bytes(&path, format!("{MARK}{svg}").as_bytes())?;
        } else {
            kind.remove(&path)?;
        }
    }
    Ok(())
}
