//! Fig. 7: the Enercon E82, fitted on four synthetic stand-ins whose truth is known.

use std::f64::consts::TAU;

use super::check::Check;
use super::embedded::{EmbeddedConfig, config};
use super::page::Page;
use crate::error::Error;
use crate::fit::outcome::Fit;
use crate::io;
use crate::load::load;
use crate::math::number::rounded;
use crate::model::Model;
use crate::pipeline::fit;
use crate::report::figure::{Figure, View};
use crate::report::plot::ColourMap;
use crate::report::plot::print::{Format, Style};
use crate::report::{Comparison, folded_png};
use crate::result::Parameter;
use crate::result::settings::FitSettings;
use crate::signal::Recording;
use crate::threads::join;

/// The paper's turbine idles at this speed. It states no azimuth.
const IDLING: Motion = Motion { rotation_hz: 0.03, azimuth_deg: 30.0 };
/// Relative.
const ROTATION_TOLERANCE: f64 = 1e-3;

struct Motion {
    /// The mean over the recording.
    rotation_hz: f64,
    azimuth_deg: f64,
}

struct StandIn {
    heading: &'static str,
    description: &'static str,
    config: EmbeddedConfig,
    file: &'static [u8],
    motion: Motion,
    length_m: f64,
    wavelength_m: f64,
    /// Relative. A real blade's tip is faint, so its edge is known less well than a wire's.
    doppler_tolerance: f64,
    /// The checks that only this recording allows, from its bundle's fit and its profile's.
    blade_checks: fn(&Fit, &Fit) -> Vec<Check>,
}

const AS_PUBLISHED: StandIn = StandIn {
    heading: "As published: wires of 82 m",
    description: "The paper's own model: each blade is six wires 3° apart, whose lengths fall along a parabola. \
                  The bundle is the true model here, so all its parameters have a truth. The paper states no \
                  azimuth, wire count or taper; those are this project's choice. The profile is one chain of wires, so it \
                  cannot draw separate flashes at one Doppler, and scores poorly here.",
    config: config!("e82-as-published"),
    file: include_bytes!("../../data/e82-as-published.h5"),
    motion: IDLING,
    length_m: 82.0,
    wavelength_m: 0.1,
    doppler_tolerance: 0.01,
    blade_checks: |bundle, _| {
        let found = &bundle.result.parameters;
        vec![
            Check::count("Wires", 6, value(&found.wire_count)),
            Check::near("Spread (degrees)", 15.0, value(&found.spread_deg), 0.5),
            Check::near("Taper", 0.8, value(&found.taper), 0.03),
            Check::near("Curvature", -1.0, value(&found.curvature), 0.2),
            Check::at_least("Explained by the bundle", 0.97, explained(bundle, Model::Bundle)),
            bundle_beats_parallel_wires(bundle),
        ]
    },
};

const PHYSICAL: StandIn = StandIn {
    heading: "Physical: aerofoil blades of 41 m",
    description: "Physical optics on a twisted, tapered aerofoil, pitched 20° as when idling. Only the motion has a \
                  truth here. No bundle matches such a blade, whose flash is curved and differs between its two \
                  edges; the profile model follows both.",
    config: config!("e82-idling"),
    file: include_bytes!("../../data/e82-idling.h5"),
    motion: IDLING,
    length_m: 41.0,
    wavelength_m: 0.0904,
    doppler_tolerance: 0.03,
    blade_checks: |bundle, profile| {
        let held_out = profile.result.quality.explained_held_out.unwrap_or(f64::NAN);
        vec![
            Check::at_least("Explained by the profile", 0.85, explained(profile, Model::Profile)),
            Check::at_least("The same on periods that it was not fitted to", 0.85, held_out),
            bundle_beats_parallel_wires(bundle),
        ]
    },
};

const WORKING: StandIn = StandIn {
    heading: "Working: a whole turbine, aliased",
    description: "Three bent aerofoil blades with tips, fittings and a hub, on a tilted shaft, in gusts about 14.3 rpm. \
                  The radar has PARSAX's wavelength and the paper's PRF of 1 kHz, so the tip's Doppler is 2.2 times \
                  the Nyquist limit and every flash fills the band. The bursts are 32 pulses long, which keeps the tip \
                  traces sharp; the azimuth comes from those.",
    config: config!("e82-working"),
    file: include_bytes!("../../data/e82-working.h5"),
    motion: Motion { rotation_hz: 0.237_916, azimuth_deg: 34.652 },
    length_m: 41.0,
    wavelength_m: 0.0904,
    doppler_tolerance: 0.03,
    blade_checks: |bundle, profile| {
        let warnings = bundle.result.warnings.iter().filter(|warning| warning.code == "aliased");
        vec![
            Check::count("Warnings that the Doppler aliases", 1, warnings.count() as f64),
            Check::at_least("Explained by the profile", 0.85, explained(profile, Model::Profile)),
        ]
    },
};

const MESH: StandIn = StandIn {
    heading: "Faceted: what wires can and cannot draw",
    description: "A turbine of the second simulator, with faceted glass-fibre blades, at 10.2 rpm in L band. Wires draw when \
                  the approaching flash comes and how far it reaches, which is what the rotation and the azimuth rest on. They \
                  do not draw its dark gap, the short and early receding flash, or the curved traces between the \
                  flashes, and the bundle is hardly better than one wire. The profile draws most of these.",
    config: config!("e82-mesh"),
    file: include_bytes!("../../data/e82-mesh.h5"),
    motion: Motion { rotation_hz: 0.169_729, azimuth_deg: 23.0 },
    length_m: 41.39,
    wavelength_m: 0.23,
    doppler_tolerance: 0.03,
    blade_checks: |_, profile| {
        vec![Check::at_least("Explained by the profile", 0.85, explained(profile, Model::Profile))]
    },
};

pub(super) fn page() -> Result<Page, Error> {
    let mut page = Page::new("e82.md", "The Enercon E82 (Fig. 7)");
    page.paragraph(
        "**All four recordings here are synthetic.** The paper's PARSAX recording is not public, and this project holds \
         no measured turbine. So this report shows that the fit recovers a known truth, and how far wires can follow \
         a realistic blade. It does not show agreement with a real E82. The recordings come from the Python reference \
         scripts, which share no code with the fit.",
    );
    page.paragraph(
        "**Why 82 m, and why 41 m.** The paper gives its wires a length of 82 m, which is the E82's rotor \
         *diameter*; a blade's tip is 41 m from the hub. A flash shows only L·cos φ, so a length that is twice too \
         large still matches a recording, at a wrong azimuth: 41 m at 30° looks like 82 m at 64.3°. The paper's \
         0.03 Hz is 1.8 rpm, an idling turbine; a working E82 reaches 18 rpm.",
    );
    page.paragraph(
        "To make the same comparison from a real recording:\n\n    \
         bladefit fit recording.h5 --blade-length 41 --model profile",
    );
    for stand_in in [AS_PUBLISHED, PHYSICAL, WORKING, MESH] {
        stand_in.report(&mut page)?;
    }
    Ok(page)
}

impl StandIn {
    fn report(&self, page: &mut Page) -> Result<(), Error> {
        page.heading(self.heading);
        let name = self.config.name;
        page.paragraph(&format!(
            "{} Recording: `data/{name}.h5`. Config: `{}`.",
            self.description,
            self.config.path()
        ));
        let (recording, settings) = self.load()?;
        let profile_settings = FitSettings { model: Model::Profile, ..settings.clone() };
        let fits = join(|| fit(recording.clone(), &settings), || fit(recording.clone(), &profile_settings));
        let (bundle, profile) = match fits {
            (Ok(bundle), Ok(profile)) => (bundle, profile),
            // A fit that gives up is a failed check, and must not cost the other reports.
            (Err(error), _) | (_, Err(error)) => {
                page.paragraph(&format!("The fit failed: {error}"));
                page.add_checks(vec![Check::count("The fit finishes (1 is yes)", 1, 0.0)]);
                return Ok(());
            }
        };

        if name == AS_PUBLISHED.config.name {
            figure_7(page, &bundle)?;
        } else {
            let mut comparison = Comparison::new(&profile);
            comparison.title = format!("Enercon E82. {}", self.heading);
            comparison.synthetic = true;
            page.picture(
                name,
                "The recording, three parallel wires, the bundle and the profile",
                comparison.png()?,
            );
        }
        if profile.folded_period().is_some_and(|folded| folded.is_unwrapped)
            && let Some(png) = folded_png(&profile, true)?
        {
            page.picture(
                &format!("{name}-folded"),
                "One period, unwrapped over several bands, with the fitted tip trace",
                png,
            );
        }
        // A third decimal keeps a share short of 1 from reading as 1.
        let score = |label: &str, share: f64| [label.to_owned(), rounded(share, 2 + i32::from(share > 0.99))];
        page.rows(
            ["Model", "Share of the pattern explained"],
            [
                score("One wire", explained(&bundle, Model::Single)),
                score("Three parallel wires", explained(&bundle, Model::Parallel)),
                score("Bundle", explained(&bundle, Model::Bundle)),
                score("Profile", explained(&profile, Model::Profile)),
                score(
                    "Profile, on held-out periods",
                    profile.result.quality.explained_held_out.unwrap_or(f64::NAN),
                ),
            ],
        );

        page.paragraph("The bundle's fit (found) against the truth (expected), given only the blade length:");
        let mut checks = self.motion_checks(&bundle);
        checks.extend((self.blade_checks)(&bundle, &profile));
        page.add_checks(checks);
        Ok(())
    }

    /// Reads the built-in file as a user's would be read.
    fn load(&self) -> Result<(Recording, FitSettings), Error> {
        let config = self.config.parse()?;
        let folder = tempfile::tempdir().map_err(Error::system(std::env::temp_dir(), "create a folder in"))?;
        let path = folder.path().join(format!("{}.h5", self.config.name));
        io::write_bytes(&path, self.file)?;
        Ok((load(&path, &config.read_options())?.recording, config.fit_settings()))
    }

    fn motion_checks(&self, fit: &Fit) -> Vec<Check> {
        let found = &fit.result.parameters;
        let Motion { rotation_hz, azimuth_deg } = self.motion;
        let cos_azimuth = azimuth_deg.to_radians().cos();
        let tip_hz = 2.0 * TAU * rotation_hz * self.length_m * cos_azimuth / self.wavelength_m;
        // What the other two tolerances leave for the azimuth.
        let nearer_deg =
            (cos_azimuth * (1.0 + ROTATION_TOLERANCE + self.doppler_tolerance)).acos().to_degrees();
        vec![
            Check::near(
                "Rotation (Hz)",
                rotation_hz,
                value(&found.rotation_hz),
                ROTATION_TOLERANCE * rotation_hz,
            ),
            Check::near(
                "Maximum Doppler (Hz)",
                tip_hz,
                value(&found.max_doppler_hz),
                self.doppler_tolerance * tip_hz,
            ),
            Check::near("Azimuth (degrees)", azimuth_deg, value(&found.azimuth_deg), azimuth_deg - nearer_deg),
        ]
    }
}

/// The paper's layout, one column wide.
fn figure_7(page: &mut Page, fit: &Fit) -> Result<(), Error> {
    let view = View { time_span_s: Some([0.0, 35.0]), ..View::default() };
    let figure = Figure { synthetic: true, ..fit.figure(&view)? };
    let png = Style { colour_map: ColourMap::Jet, dpi: 200, ..Style::default() }.draw(&figure, Format::Png)?;
    page.picture("fig7-e82", "The recording above three parallel wires and the bundle", png);
    page.paragraph(
        "This is the layout of the paper's Fig. 7, 88 mm wide. For print, name a `.pdf` and add `--table e82.tex`:\n\n    \
         bladefit fit data/e82-as-published.h5 --blade-length 82 --out e82\n    \
         bladefit plot e82 --time-span 0:35 --colour-map jet --dpi 200 --out fig7-e82.png",
);
    Ok(())
}

/// The claim of the paper's Fig. 7, which is of an idling turbine.
fn bundle_beats_parallel_wires(fit: &Fit) -> Check {
    let gain = explained(fit, Model::Bundle) - explained(fit, Model::Parallel);
    Check::at_least("Explained: the bundle less three parallel wires", 0.01, gain)
}

fn value(parameter: &Parameter) -> f64 {
    parameter.value.unwrap_or(f64::NAN)
}

fn explained(fit: &Fit, model: Model) -> f64 {
    fit.result.quality.explained_by_model.get(&model).copied().unwrap_or(f64::NAN)
}
