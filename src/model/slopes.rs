//! The slopes of a frame's power against the quantities of the model: its Jacobian, kept sparse.
//!
//! A scatterer lights a few bins, and many quantities move them in the same few ways. So it lists
//! each way once, as a term, with the quantities that it is linked to.

use std::ops::Range;
use std::sync::Arc;

use super::geometry::Side;

/// The most stations on a side, and aspects of a point, that can be fitted.
const MOST_STATIONS: usize = 32;
const MOST_ASPECTS: usize = 126;
const MOST_BLADES: usize = 64;

/// A number in the model that the power depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantity {
    /// The rotor's angle.
    AngleRad,
    /// With the Doppler of the stations held, so that it moves only the end of a flash and the points.
    MaxDopplerHz,
    OffsetHz,
    Nearness,
    LeanDeg,
    ImageDb,
    ReflectionDb,
    TipRounding(Side),
    BladeGainDb(usize),
    StationLagDeg(Side, usize),
    StationLnWidth(Side, usize),
    StationStrengthDb(Side, usize),
    PointRadius(usize),
    PointLagDeg(usize),
    /// Of a point, at one of its aspects.
    PointStrengthDb(usize, usize),
}

impl Quantity {
    #[inline(always)]
    fn slot(self) -> usize {
        const STATIONS: usize = 9 + MOST_BLADES;
        const POINTS: usize = STATIONS + 6 * MOST_STATIONS;
        let station = |side: Side, station: usize| STATIONS + 3 * (side.index() * MOST_STATIONS + station);
        let point = |point: usize| POINTS + point * (2 + MOST_ASPECTS);
        match self {
            Self::AngleRad => 0,
            Self::MaxDopplerHz => 1,
            Self::OffsetHz => 2,
            Self::Nearness => 3,
            Self::LeanDeg => 4,
            Self::ImageDb => 5,
            Self::ReflectionDb => 6,
            Self::TipRounding(side) => 7 + side.index(),
            Self::BladeGainDb(blade) => 9 + blade,
            Self::StationLagDeg(side, index) => station(side, index),
            Self::StationLnWidth(side, index) => station(side, index) + 1,
            Self::StationStrengthDb(side, index) => station(side, index) + 2,
            Self::PointRadius(index) => point(index),
            Self::PointLagDeg(index) => point(index) + 1,
            Self::PointStrengthDb(index, aspect) => point(index) + 2 + aspect,
        }
    }
}

/// The column of the Jacobian that each quantity has.
#[derive(Clone)]
pub(crate) struct Columns(Arc<[Option<u16>]>);

impl Columns {
    pub(crate) fn new(quantities: impl IntoIterator<Item = Quantity>) -> Self {
        let mut columns = Vec::new();
        for (column, quantity) in (0..).zip(quantities) {
            columns.resize(columns.len().max(quantity.slot() + 1), None);
            columns[quantity.slot()] = Some(column);
        }
        Self(columns.into())
    }

    #[inline(always)]
    pub(crate) fn of(&self, quantity: Quantity) -> Option<usize> {
        self.0.get(quantity.slot()).copied().flatten().map(usize::from)
    }
}

/// A change of some bins. A quantity's slope is the sum of the terms times their links to it.
#[derive(Clone)]
pub(crate) struct Term {
    pub(crate) bins: Range<usize>,
    /// Where its values start in [`Slopes::values`].
    pub(crate) first_value: usize,
    /// Its part of [`Slopes::links`].
    pub(crate) links: Range<usize>,
}

#[derive(Clone)]
pub(crate) struct Slopes {
    columns: Columns,
    pub(crate) terms: Vec<Term>,
    pub(crate) values: Vec<f32>,
    /// A column, and its factor.
    pub(crate) links: Vec<(usize, f64)>,
}

impl Slopes {
    pub(crate) fn new(columns: Columns) -> Self {
        Self { columns, terms: Vec::new(), values: Vec::new(), links: Vec::new() }
    }

    pub(super) fn clear(&mut self) {
        self.terms.clear();
        self.values.clear();
        self.links.clear();
    }

    /// Adds a term, unless none of its quantities has a column.
    #[inline(always)]
    pub(super) fn add(
        &mut self,
        bins: Range<usize>,
        values: impl Iterator<Item = f32>,
        links: &[(Quantity, f64)],
    ) {
        let first_link = self.links.len();
        for &(quantity, factor) in links {
            if let Some(column) = self.columns.of(quantity).filter(|_| factor != 0.0) {
                self.links.push((column, factor));
            }
        }
        if self.links.len() > first_link {
            self.terms.push(Term { bins, first_value: self.values.len(), links: first_link..self.links.len() });
            self.values.extend(values);
        }
    }
}
