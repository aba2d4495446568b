//! What lies along each axis of the chosen array, and so whether it is a spectrogram or pulses.

use super::name_hints::{Known, NameHint, Scale, hints_for};
use crate::io::contents::{Array, Contents, Notes};
use crate::io::fault::{Fault, Outcome, refuse};
use crate::io::label::{Label, Role};
use crate::io::limits::{AXIS_VALUES, FRAME_CELLS};
use crate::io::meaning::data::{Data, Order};
use crate::io::meaning::probe::Probe;
use crate::io::meaning::radar_settings::Stated;
use crate::io::meaning::sweeps::{self, Sweeps};
use crate::io::options::ReadOptions;
use crate::io::ramp::{is_even_ramp, is_index};
use crate::io::unit::Unit;
use crate::math::stats::SortByNumber;

const TRANSFORM_WORDS: &str = "stft* zxx sxx spec* tfr";
const POWER_WORDS: &str = "power* pwr psd spec* mag magnitude abs level* envelope";
/// Names of an axis that holds the real and the imaginary part.
const PAIR_WORDS: &str = "complex cplx ri reim realimag iq imag im";
/// Fewer than this along an axis are channels, not Doppler bins or range cells.
const FEWEST_BINS: usize = 5;

pub(crate) struct Layout<'a> {
    pub(crate) data: Data<'a>,
    pub(crate) order: Order,
    pub(crate) time: Option<Scale<'a>>,
    pub(crate) doppler: Option<Scale<'a>>,
    pub(crate) range: Option<Scale<'a>>,
    /// Only their look says that the cells of these pulses are not Doppler bins.
    pub(crate) cells_unsure: bool,
    /// A name or a scale says that an axis is range.
    pub(crate) has_range: bool,
    /// The values along the axis of cells are beat samples.
    pub(in crate::io::meaning) sweeps: Option<Sweeps>,
}

impl<'a> Layout<'a> {
    pub(crate) fn find(
        contents: &'a Contents,
        mut data: Data<'a>,
        stated: &Stated,
        options: &ReadOptions,
        notes: &mut Notes,
    ) -> Outcome<Self> {
        let mut hints = Vec::new();
        for axis in data.free_axes() {
            hints.extend(hints_for(contents, data.array, axis)?);
        }
        hints.extend(take_columns(&mut data, &hints, notes)?);
        let free = data.free_axes();
        hints.retain(|hint| free.contains(&hint.axis));
        let known = Known::from(&hints);
        if !(options.has_sweeps() || known.has_doppler || known.range.is_some() || stated.is_ours)
            && options.scale.is_none()
            && options.range_cells.is_none()
            && stated.hop.is_none()
        {
            sweeps::check_is_no_beat(&data)?;
        }
        let is_spectrogram = match free.len() {
            _ if options.has_sweeps() => false,
            1 => false,
            2 | 3 => is_spectrogram(&data, &known, stated, options)?,
            _ => return Err(part_needed(&data, "has no clear axis of time", free.len().saturating_sub(2))),
        };
        let order = if is_spectrogram {
            spectrogram_order(&data, &known, stated, options, notes)?
        } else if options.has_sweeps() {
            sweeps::order(&data, known.time, notes)?
        } else {
            pulse_order(&data, &known, stated, notes)?
        };
        FRAME_CELLS.check(data.row_cells(order.time))?;
        let sweeps = options.has_sweeps().then(|| Sweeps::new(&data, &order, options, notes)).transpose()?;
        if !is_spectrogram && !data.is_complex() && sweeps.is_none() {
            check_is_samples(contents, &data, &order)?;
        }
        let scale = |axis: usize, role| {
            let of = |role| {
                hints
                    .iter()
                    .filter(move |hint| hint.axis == axis && hint.role == role)
                    .find_map(|hint| hint.scale.clone())
            };
            of(Some(role)).or_else(|| of(None))
        };
        Ok(Self {
            time: scale(order.time, Role::Time),
            doppler: order.doppler.and_then(|axis| scale(axis, Role::Doppler)),
            range: known
                .range
                .filter(|axis| order.cells.first() == Some(axis))
                .and_then(|axis| scale(axis, Role::Range)),
            cells_unsure: known.range.is_none() && data.array.key != "iq" && sweeps.is_none(),
            has_range: known.range.is_some() || sweeps.is_some(),
            sweeps,
            data,
            order,
        })
    }

    /// The stored frames or pulses.
    pub(crate) fn rows(&self) -> usize {
        self.data.len(self.order.time)
    }

    /// The range cells, and any channels beside them.
    pub(crate) fn cells(&self) -> usize {
        self.sweeps.as_ref().map_or(self.data.cells(&self.order), |sweeps| sweeps.cells)
    }
}

/// Takes a short axis of a real array as I and Q, perhaps after a column of time, which is returned.
fn take_columns<'a>(
    data: &mut Data<'a>,
    hints: &[NameHint],
    notes: &mut Notes,
) -> Outcome<Option<NameHint<'a>>> {
    let free = data.free_axes();
    let is_short = |axis: &usize| {
        data.len(*axis) <= 3 && hints.iter().all(|hint| hint.axis != *axis || hint.role.is_none())
    };
    let Some(short) = free.iter().copied().rfind(is_short).filter(|_| !data.is_complex() && free.len() > 1)
    else {
        return Ok(None);
    };
    let mut time = None;
    if let [a, b] = free[..]
        && data.fixed.is_empty()
    {
        let axis = a + b - short;
        let head = data.array.read(axis, 0..data.len(axis).min(4096))?;
        if is_even_ramp(&head.index_axis(ndarray::Axis(short), 0).iter().copied().collect::<Vec<_>>()) {
            AXIS_VALUES.check(data.len(axis))?;
            let values: Vec<f64> = data.array.head(short, 1)?;
            let scale =
                (!is_index(&values)).then_some(Scale { array: data.array, label: Label::default(), values });
            time = Some(NameHint { axis, role: Some(Role::Time), scale });
        }
    }
    let first = usize::from(time.is_some());
    let is_pair = data.array.scale_label(short).has(PAIR_WORDS) || data.array.label().has("stft* zxx complex");
    let is_power =
        !is_pair && (hints.iter().any(|hint| hint.role == Some(Role::Doppler)) || is_named_power(data.array));
    match data.len(short) - first {
        1 => data.fixed.push((short, first)),
        2 if !is_power => {
            notes.assume("the two channels are I and Q, in that order");
            data.pair = Some((short, first));
        }
        _ => {}
    }
    Ok(time)
}

fn is_named_power(array: &Array) -> bool {
    let label = array.label();
    label.has(POWER_WORDS)
        || matches!(label.unit, Some(Unit::Level(crate::io::Scale::Db | crate::io::Scale::Power)))
}

fn is_spectrogram(data: &Data, known: &Known, stated: &Stated, options: &ReadOptions) -> Outcome<bool> {
    let mut lengths: Vec<usize> = data.free_axes().into_iter().map(|axis| data.len(axis)).collect();
    lengths.sort_by_number(|length| *length as f64);
    let [shortest, .., longest] = lengths[..] else { return Ok(false) };
    let has_range = known.range.is_some() || options.range_cells.is_some();
    if known.has_doppler {
        Ok(true)
    } else if data.is_complex() {
        // Sweeps outnumber their range cells by far more than frames do their bins.
        let has_frames = stated.hop.is_some() && shortest >= 32 && longest < 32 * shortest;
        let is_transform = data.array.label().has(TRANSFORM_WORDS) || has_frames;
        Ok(options.scale.is_some() || is_transform && !has_range && data.array.key != "iq")
    } else if has_range {
        Ok(lengths.len() == 3)
    } else if shortest < FEWEST_BINS && lengths.len() == 2 {
        Err(part_needed(data, "has several real channels", 1))
    } else {
        Ok(true)
    }
}

fn spectrogram_order(
    data: &Data,
    known: &Known,
    stated: &Stated,
    options: &ReadOptions,
    notes: &mut Notes,
) -> Outcome<Order> {
    let mut free = data.free_axes();
    let mut cells = Vec::new();
    if free.len() == 3 {
        let open: Vec<usize> =
            free.iter().copied().filter(|axis| ![known.time, known.doppler].contains(&Some(*axis))).collect();
        let is_range = |axis: usize| data.len(axis) >= FEWEST_BINS || options.range_cells.is_some();
        cells.push(match (known.range, &open[..]) {
            (Some(range), _) => range,
            (None, &[axis]) if is_range(axis) => {
                notes.assume(format!("the axis of length {} is range", data.len(axis)));
                axis
            }
            _ => return Err(part_needed(data, "has a third axis that is not known to be range", 1)),
        });
        free.retain(|axis| !cells.contains(axis));
    }
    let order = |doppler: usize| Order {
        time: free[0] + free[1] - doppler,
        cells: cells.clone(),
        doppler: Some(doppler),
    };
    let only = |test: &dyn Fn(usize) -> bool| match (test(data.len(free[0])), test(data.len(free[1]))) {
        (true, false) => Some(free[0]),
        (false, true) => Some(free[1]),
        _ => None,
    };
    let named = known.doppler.or(known.time.map(|time| free[0] + free[1] - time));
    let own = (data.array.key == "spectrogram" && stated.is_ours).then_some(free[1]);
    if let Some(doppler) =
        named.or(own).or_else(|| only(&|len| stated.fft.is_some_and(|fft| len == fft || len == fft / 2 + 1)))
    {
        return Ok(order(doppler));
    }

    // Doppler has one hump about zero, where time has a flash in every period.
    let smoothness = |doppler: usize| Ok::<_, Fault>(Probe::read(data, &order(doppler))?.hump_share());
    FRAME_CELLS.check(data.array.len() / data.len(free[0]).min(data.len(free[1])))?;
    let ratio = smoothness(free[1])? / smoothness(free[0])?;
    let by_look =
        |margin: f64| (ratio > margin).then_some(free[1]).or((ratio < 1.0 / margin).then_some(free[0]));
    let Some(doppler) =
        by_look(4.0).or(only(&|len| len.is_power_of_two() || (len - 1).is_power_of_two())).or(by_look(1.5))
    else {
        return refuse(
            format!(
                "either axis of {}, of shape {:?}, could be Doppler",
                data.name(),
                data.array.shown_shape()
            ),
            "Give the number of Doppler bins with --fft, or save the axes with the data",
        );
    };
    notes.assume(format!(
        "Doppler runs along the axis of length {}, going by its look and length; --fft sets it",
        data.len(doppler)
    ));
    Ok(order(doppler))
}

fn pulse_order(data: &Data, known: &Known, stated: &Stated, notes: &mut Notes) -> Outcome<Order> {
    let mut cells = data.free_axes();
    let open = || cells.iter().copied().filter(|axis| Some(*axis) != known.range || cells.len() == 1);
    let longest = open().rev().max_by_key(|&axis| data.len(axis)).unwrap_or(0);
    let time = known.time.unwrap_or(if stated.is_ours { cells[0] } else { longest });
    // Bursts by pulses by range may have gaps between the bursts, which nothing here would tell.
    if cells.len() == 3 && open().filter(|&axis| axis != time).map(|axis| data.len(axis)).min() > Some(8) {
        return Err(part_needed(data, "has two long axes beside range", 1));
    }
    if open().count() > 1 && known.time.is_none() && !stated.is_ours {
        notes.assume(format!("the pulses run along the longest axis, of length {}", data.len(time)));
    }
    cells.retain(|axis| *axis != time);
    Ok(Order { time, cells, doppler: None })
}

/// Levels against time, or against time and range, have lost their Doppler.
fn check_is_samples(contents: &Contents, data: &Data, order: &Order) -> Outcome<()> {
    let has_phase = contents
        .arrays
        .iter()
        .any(|other| other.shape == data.array.shape && other.label().has("phase phi angle arg"));
    let is_positive =
        !order.cells.is_empty() && Probe::read(data, order)?.sample().iter().all(|value| *value >= 0.0);
    if is_named_power(data.array) || has_phase || is_positive {
        return refuse(
            format!("{} holds levels, with neither phase nor a Doppler axis", data.name()),
            "Give complex samples, I and Q, or a spectrogram",
        );
    }
    Ok(())
}

/// Asks for one index on each of the `count` shortest axes.
fn part_needed(data: &Data, problem: &str, count: usize) -> Fault {
    let shape = data.array.shown_shape();
    let mut axes: Vec<usize> = (0..shape.len()).filter(|&axis| shape[axis] > 1).collect();
    axes.sort_by_number(|&axis| shape[axis] as f64);
    axes.truncate(count);
    let indices: Vec<&str> =
        (0..shape.len()).map(|axis| if axes.contains(&axis) { "0" } else { ":" }).collect();
    Fault::new(
        format!("{}, of shape {shape:?}, {problem}", data.name()),
        format!(
            "Choose a part, as in --dataset '{}[{}]'; 0:2 in place of 0 takes I and Q",
            data.array.name(),
            indices.join(",")
        ),
    )
}
