//! What a simulation needs besides the turbine and the radar: the config's `[simulate]` table.

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::model::profile::Profile;
use crate::setting::{Rule, names};

/// More than any radar lays over one turbine.
const MOST_RANGE_CELLS: usize = 4096;
/// The search for a list's symmetry grows with the square of its length.
const MOST_LISTED_WIRES: usize = 1000;

/// What turns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", try_from = "String")]
#[non_exhaustive]
pub enum Structure {
    /// Reflecting blades that turn about one end.
    #[default]
    Blades,
    /// A reflecting wire that turns about its middle.
    Centred,
    /// A radiating centre-fed dipole that turns about its feed.
    Dipole,
}

names!(Structure as "structure": Blades = "blades", Centred = "centred" | "centered", Dipole = "dipole");

/// What is sent and what is received, for a level view.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE", try_from = "String")]
#[non_exhaustive]
pub enum Polarisation {
    /// Horizontal.
    Hh,
    /// Crossed, either way.
    Hv,
    /// Vertical.
    Vv,
}

names!(Polarisation as "polarisation": Hh = "HH", Hv = "HV" | "VH", Vv = "VV");

impl Polarisation {
    /// A wire's factor over the paper's, which is the sum of the horizontal and the vertical one.
    pub(super) fn share(self, azimuth_rad: f64, angle_rad: f64) -> f64 {
        let (level, upright) = (azimuth_rad.sin() * angle_rad.cos(), angle_rad.sin());
        let factor = match self {
            Self::Hh => level * level,
            Self::Hv => level * upright,
            Self::Vv => upright * upright,
        };
        factor / (level * level + upright * upright).max(f64::MIN_POSITIVE)
    }
}

/// A straight reflecting wire on a line through the hub.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct FreeWire {
    /// Its angle ahead of the blade's, in the sense of rotation.
    #[serde(default)]
    pub angle_deg: f64,
    /// From the hub; negative on the far side of it.
    #[serde(default)]
    pub start_m: f64,
    /// From the hub.
    pub end_m: f64,
    /// Amplitude per unit length; a plain wire has 1.
    #[serde(default = "plain_strength")]
    pub strength: f64,
}

fn plain_strength() -> f64 {
    1.0
}

impl FreeWire {
    /// A wire of strength 1.
    pub fn new(angle_deg: f64, start_m: f64, end_m: f64) -> Self {
        Self { angle_deg, start_m, end_m, strength: plain_strength() }
    }
}

/// The structure, its surroundings and the length of the recording.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Scene {
    /// Blades if absent.
    pub structure: Option<Structure>,
    /// The level angle between where the rotor faces and the radar. With the site, it sets the azimuth.
    pub yaw_deg: Option<f64>,
    /// The length of the recording.
    pub duration_s: Option<f64>,
    /// The strongest moving cell of the spectrogram over the mean noise. No noise if absent.
    pub snr_db: Option<f64>,
    /// The tower's line over the strongest moving cell. No tower if absent.
    pub tower_db: Option<f64>,
    /// The largest departure of the speed from its mean, as a fraction of it.
    pub speed_variation: Option<f64>,
    /// Makes that variation one sine of this period instead of seeded gusts.
    pub speed_period_s: Option<f64>,
    /// Range cells, centred on the hub, whose spectrograms are averaged.
    pub range_cells: Option<usize>,
    /// Spreads the echo over range cells of c / (2 · bandwidth). If absent, one cell holds it all.
    pub bandwidth_hz: Option<f64>,
    /// The level of a receding blade over that of an approaching one.
    pub receding_gain_db: Option<f64>,
    /// The level of the mirror image that the receiver's I/Q imbalance makes. No image if absent.
    pub image_db: Option<f64>,
    /// Of wires. If absent, their echo is the paper's, which is the sum of HH and VV.
    pub polarisation: Option<Polarisation>,
    /// For a replay: the echo's moving power and the noise are the recording's, in its own units.
    pub match_power: Option<bool>,
    /// The three wires of the `parallel` model, as fractions of the blade length.
    pub parallel_lengths: Option<[f64; 3]>,
    /// Wires that make up each blade, in place of a blade model.
    #[serde(rename = "wire", skip_serializing_if = "Vec::is_empty")]
    pub wires: Vec<FreeWire>,
    /// The stations of the `profile` model.
    pub(crate) profile: Option<Profile>,
}

impl Scene {
    /// Refuses values outside their physical range.
    pub(crate) fn check(&self) -> Result<(), Error> {
        // Twice this, for a tower over a strong echo, still fits the spectrogram's single precision.
        let level = Rule::Within(-150.0, 150.0);
        Rule::Positive.check("duration_s", self.duration_s)?;
        Rule::Within(-360.0, 360.0).check("yaw_deg", self.yaw_deg)?;
        level.check("snr_db", self.snr_db)?;
        level.check("tower_db", self.tower_db)?;
        Rule::Share.check("speed_variation", self.speed_variation)?;
        Rule::Positive.check("speed_period_s", self.speed_period_s)?;
        Rule::Within(1.0, MOST_RANGE_CELLS as f64)
            .check("range_cells", self.range_cells.map(|count| count as f64))?;
        Rule::Positive.check("bandwidth_hz", self.bandwidth_hz)?;
        level.check("receding_gain_db", self.receding_gain_db)?;
        Rule::Within(-150.0, 0.0).check("image_db", self.image_db)?;
        self.check_wires()
    }

    fn check_wires(&self) -> Result<(), Error> {
        if self.wires.len() > MOST_LISTED_WIRES {
            let needed = format!("at most {MOST_LISTED_WIRES}");
            return Err(Error::setting("the number of listed wires", self.wires.len(), needed));
        }
        for (index, &FreeWire { angle_deg, start_m, end_m, strength }) in self.wires.iter().enumerate() {
            if start_m == end_m || ![angle_deg, start_m, end_m, strength].iter().all(|value| value.is_finite())
            {
                return Err(Error::setting(
                    &format!("wire {}", index + 1),
                    format!("{angle_deg},{start_m},{end_m},{strength}"),
                    "a finite angle, start, end and strength, with the end apart from the start",
                ));
            }
        }
        Ok(())
    }
}
