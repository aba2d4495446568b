//! The paper's cases, simulated and checked against their closed forms.
//!
//! What a check finds is measured on the signal by [`measure`]. What it expects comes from the paper's
//! numbers and [`closed_form`]. Neither of those two uses the other, or the model.

mod calibration;
mod check;
mod closed_form;
mod dipoles;
mod e82;
mod embedded;
mod harmonics;
mod measure;
mod page;
mod wires;

use crate::error::Error;
use crate::threads::OnThreads;
use page::Page;

/// The name of the page that lists the others.
pub(crate) const INDEX: &str = "validation.md";
pub(crate) const INDEX_MARK: &str = "They are written by `bladefit validate";
pub(crate) use page::FIGURES;

/// The radar of every figure in the paper.
const WAVELENGTH_M: f64 = 0.1;

/// Every report, with its checks done.
pub(crate) struct Validation {
    pages: Vec<Page>,
}

impl Validation {
    pub(crate) fn run() -> Result<Self, Error> {
        let builders = [dipoles::page, wires::page, harmonics::page, e82::page, calibration::page];
        Ok(Self { pages: builders.par_map(|build| build()).into_iter().collect::<Result<_, _>>()? })
    }

    pub(crate) fn checks(&self) -> usize {
        self.pages.iter().map(|page| page.checks().count()).sum()
    }

    pub(crate) fn failures(&self) -> usize {
        self.pages.iter().map(Page::failures).sum()
    }

    /// Every check as a line of a table for the terminal.
    pub(crate) fn table(&self) -> String {
        self.pages.iter().map(Page::table).collect()
    }

    /// Each file's name within the reports' folder, and its content.
    pub(crate) fn files(&self) -> Vec<(String, Vec<u8>)> {
        let mut files: Vec<_> = self.pages.iter().flat_map(Page::files).collect();
        files.push((INDEX.into(), self.index().into_bytes()));
        files
    }

    fn index(&self) -> String {
        let mut text = String::from(
            "# Validation\n\n\
             These reports rebuild the figures of Krasnov and Yarovoy, \"Radar micro-Doppler of wind turbines: \
             simulation and analysis using rotating linear wire structures\" (Int. J. Microwave and Wireless \
             Technologies, 2015), and check them. The last is an example of a calibration. **Every signal in them is synthetic.** Each \"found\" is measured \
             on the signal, and each \"expected\" comes from the paper, a closed form or a known truth.\n\n\
             | Report | Checks | Failed |\n|---|--:|--:|\n",
        );
        for page in &self.pages {
            let (checks, failures) = (page.checks().count(), page.failures());
            text += &format!("| [{}]({}) | {checks} | {failures} |\n", page.title, page.file);
        }
        format!("{text}\n{INDEX_MARK} --out reports`; do not edit them.\n")
    }
}
