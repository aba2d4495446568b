//! The blade that a simulation asks for.

use super::{Notes, Simulation};
use crate::error::Error;
use crate::model::Model;
use crate::model::blade::{Blade, Bundle, Wire};
use crate::model::profile::{Profile, Station};

/// The paper's wires are 3° apart. It gives no count or lengths; these draw a tail like its Fig. 7.
const WIRE_STEP_DEG: f64 = 3.0;
const DEFAULT_WIRES: usize = 6;
const DEFAULT_TAPER: f64 = 0.8;
const DEFAULT_CURVATURE: f64 = -1.0;
const DEFAULT_PARALLEL_LENGTHS: [f64; 3] = [1.0, 0.75, 0.5];
/// Radius, lag, width and strength of an invented blade: curved, and strongest near the root.
const DEFAULT_APPROACHING: [[f64; 4]; 4] =
    [[0.05, 0.0, 2.0, 6.0], [0.25, 0.0, 0.8, 3.0], [0.7, 1.5, 0.3, -3.0], [1.0, 4.0, 0.3, -9.0]];
const DEFAULT_RECEDING: [[f64; 4]; 4] =
    [[0.05, 0.0, 2.0, 3.0], [0.25, -1.0, 1.0, -6.0], [0.7, -2.5, 0.4, -12.0], [1.0, -5.0, 0.4, -18.0]];

/// The blade of the chosen model. `replayed` is a fit's own shape, which is taken as it is.
pub(super) fn of_model(
    simulation: &Simulation,
    replayed: Option<Blade>,
    notes: &mut Notes,
) -> Result<(Model, Blade), Error> {
    let scene = &simulation.scene;
    let implied = if scene.profile.is_some() {
        Some(Model::Profile)
    } else {
        scene.parallel_lengths.and(Some(Model::Parallel))
    };
    let model = notes.given_or("model", simulation.model.or(implied), Model::default());
    let others: Vec<_> = shape_settings(simulation)
        .into_iter()
        .filter(|(owner, ..)| *owner != model)
        .map(|(_, name, given)| (name, given))
        .collect();
    notes.unused(&others, &format!("the model is {model}"));
    let blade = match (replayed, model) {
        (Some(blade), _) => blade,
        (None, Model::Single) => Blade::Wires(vec![Wire::from_hub(0.0, 1.0)]),
        (None, Model::Parallel) => parallel(scene.parallel_lengths, notes)?,
        (None, Model::Bundle) => Blade::Wires(bundle(simulation, notes).layout()),
        (None, Model::Profile) => Blade::Profile(scene.profile.clone().unwrap_or_else(|| {
            notes.assumed.push("profile = an invented curved blade (default)".into());
            Profile {
                approaching: stations(DEFAULT_APPROACHING),
                receding: stations(DEFAULT_RECEDING),
                ..Profile::default()
            }
        })),
    };
    check(&blade)?;
    Ok((model, blade))
}

/// Each setting that shapes a blade: the model it belongs to, its name, and whether it was given.
pub(super) fn shape_settings(simulation: &Simulation) -> [(Model, &'static str, bool); 6] {
    [
        (Model::Bundle, "wires", simulation.wires.is_some()),
        (Model::Bundle, "spread_deg", simulation.spread_deg.is_some()),
        (Model::Bundle, "taper", simulation.taper.is_some()),
        (Model::Bundle, "curvature", simulation.curvature.is_some()),
        (Model::Parallel, "parallel_lengths", simulation.scene.parallel_lengths.is_some()),
        (Model::Profile, "profile", simulation.scene.profile.is_some()),
    ]
}

fn bundle(simulation: &Simulation, notes: &mut Notes) -> Bundle {
    let wires = notes.given_or("wires", simulation.wires, DEFAULT_WIRES);
    if wires == 1 {
        return Bundle { wires, spread_deg: 0.0, taper: 0.0, curvature: 0.0 };
    }
    Bundle {
        wires,
        spread_deg: notes.given_or("spread_deg", simulation.spread_deg, WIRE_STEP_DEG * (wires - 1) as f64),
        taper: notes.given_or("taper", simulation.taper, DEFAULT_TAPER),
        curvature: notes.given_or("curvature", simulation.curvature, DEFAULT_CURVATURE),
    }
}

fn parallel(lengths: Option<[f64; 3]>, notes: &mut Notes) -> Result<Blade, Error> {
    let lengths = lengths.unwrap_or_else(|| {
        notes.assumed.push(format!("parallel_lengths = {DEFAULT_PARALLEL_LENGTHS:?} (default)"));
        DEFAULT_PARALLEL_LENGTHS
    });
    if !lengths.contains(&1.0) || !lengths.iter().all(|length| *length > 0.0 && *length <= 1.0) {
        let needed = "three fractions of the blade length above 0, the longest of them 1";
        return Err(Error::setting("parallel_lengths", format!("{lengths:?}"), needed));
    }
    Ok(Blade::Wires(lengths.map(|length| Wire::from_hub(0.0, length)).to_vec()))
}

fn stations(rows: [[f64; 4]; 4]) -> Vec<Station> {
    rows.map(|[radius, lag_deg, width_deg, strength_db]| Station { radius, lag_deg, width_deg, strength_db })
        .to_vec()
}

/// Shapes come from config files and results, which anyone may have edited.
fn check(blade: &Blade) -> Result<(), Error> {
    match blade {
        Blade::Wires(wires) => {
            let within = |wire: &Wire| wire.start.abs() <= 1.0 && wire.end.abs() <= 1.0;
            if wires.is_empty() || !wires.iter().all(within) {
                return Err(Error::data(
                    "the blade has no wires, or one that reaches beyond the tip",
                    "Give each wire's start and end as fractions of the blade length",
                ));
            }
            Ok(())
        }
        Blade::Profile(profile) => super::profile_limits::check(profile),
    }
}
