//! Which of a file's arrays is the recording.

use super::data::Data;
use super::other_reading;
use super::radar_settings::Stated;
use crate::io::contents::{Array, Contents, Notes, SLAB_CELLS, group_and_key};
use crate::io::fault::{Fault, Outcome, listed, quoted, refuse};
use crate::io::label::{Part, Role, words};
use crate::io::limits::ARRAY_CELLS;
use crate::io::options::ReadOptions;
use crate::io::ramp::{is_ramp, steps};
use crate::io::unit::Unit;
use crate::math::stats::SortByNumber;

/// The names in our own layouts, best first.
const OWN_NAMES: [&str; 3] = ["spectrogram", "measured", "iq"];
/// Names of arrays that go with a recording without being one.
const COMPANIONS: &str = "mask* flag* quality noise* floor background win window taper weight* phase angle azimuth \
                          elevation model residual* cal* label* temp temperature wind*";
/// Fewer values than this are settings.
const FEWEST_VALUES: usize = 4;
/// An array this many times smaller than the largest is a summary of it.
const MINOR: usize = 8;
/// More arrays than this are not compared with one another.
const MOST_COMPARED: usize = 64;

pub(super) fn choose<'a>(
    contents: &'a Contents,
    options: &ReadOptions,
    notes: &mut Notes,
) -> Outcome<Data<'a>> {
    let all: Vec<&Array> = contents.arrays.iter().filter(|array| array.len() >= FEWEST_VALUES).collect();
    let data = match &options.dataset {
        Some(wanted) => {
            let data = named(contents, &all, wanted.trim(), notes)?;
            notes.read(format!("the data is {}, as asked", data.name()));
            data
        }
        None => {
            check_nothing_is_lost(contents, &all, notes)?;
            let data = likeliest(&with_own_links(contents, &all), notes)?;
            remade_from_pulses(contents, &all, &data, options, notes).unwrap_or(data)
        }
    };
    ARRAY_CELLS.check(data.array.len())?;
    let data = other_reading::settle(contents, data, notes)?;
    notes.reading.extend_from_slice(&data.array.notes.reading);
    notes.assumed.extend_from_slice(&data.array.notes.assumed);
    Ok(data)
}

/// What `--dataset` would be for each of the channels.
pub(super) fn channels(contents: &Contents, options: &ReadOptions) -> Outcome<Vec<String>> {
    let within = options.dataset.as_deref().unwrap_or("").trim_matches('/');
    let dataset = |(place, channel): (usize, &String)| {
        let wanted = channel.rsplit('=').next().unwrap_or("").trim();
        let is_named = |array: &&Array| {
            array.name().starts_with(within)
                && (array.name() == wanted
                    || array.key.eq_ignore_ascii_case(wanted)
                    || array.label().words.contains(&wanted.to_lowercase()))
        };
        let index = wanted.parse::<usize>().ok();
        let named: Vec<&Array> =
            contents.arrays.iter().filter(|array| index.is_none() && is_named(array)).collect();
        if !named.is_empty() {
            return Ok(likeliest(&named, &mut Notes::default())?.dataset());
        }
        // Unless its index is given, an entry is known only by its place among all of them.
        let holds = |len: usize| index.map_or(len == options.channels.len(), |index| index < len);
        let cube = choose(contents, options, &mut Notes::default()).ok().and_then(|data| {
            let shape = data.array.shown_shape();
            let axis = (0..shape.len())
                .rev()
                .filter(|&axis| shape[axis] > 1 && holds(shape[axis]))
                .min_by_key(|&axis| shape[axis])?;
            // The file may list the entries' names.
            let notes = data
                .array
                .attributes
                .iter()
                .map(|(_, value)| value)
                .chain(contents.attributes.iter().map(|note| &note.value));
            let listed = notes
                .map(|note| words(&note.to_string()))
                .filter(|names| names.len() == shape[axis])
                .find_map(|names| names.iter().position(|name| name.eq_ignore_ascii_case(wanted)));
            let indices: Vec<String> = (0..shape.len())
                .map(|own| if own == axis { index.or(listed).unwrap_or(place).to_string() } else { ":".into() })
                .collect();
            Some(format!("{}[{}]", data.array.name(), indices.join(",")))
        });
        cube.ok_or_else(|| {
            Fault::new(
                format!("it has no array {}, and none with an axis of these channels", quoted(wanted)),
                "List its arrays with `bladefit inspect`. Name each channel's array or index, as in --channels HH=ch1,VV=ch2 or HH=0,VV=3",
            )
        })
    };
    options.channels.iter().enumerate().map(dataset).collect()
}

fn is_own(name: &str) -> bool {
    OWN_NAMES.iter().any(|own| name.eq_ignore_ascii_case(own))
}

/// A link that has one of our own names says which array is meant, as that name on the array would.
fn with_own_links<'a>(contents: &'a Contents, all: &[&'a Array]) -> Vec<&'a Array> {
    match contents.aliases.iter().find(|alias| is_own(&alias.name()) && alias.name() != alias.key) {
        Some(link) if !all.iter().any(|array| is_own(&array.name())) => vec![link],
        _ => all.to_vec(),
    }
}

/// Says what was found and passed over, where that may be the recording or nothing else is.
fn check_nothing_is_lost(contents: &Contents, all: &[&Array], notes: &mut Notes) -> Outcome<()> {
    const NOTHING: &str = "it holds no spectrogram and no pulses that can be read";
    let ends_in_own = |name: &str| is_own(group_and_key(name).1);
    let named = contents.passed_over.iter().find(|(name, _)| ends_in_own(name));
    if let Some((_, fault)) = named.filter(|_| !all.iter().any(|array| ends_in_own(&array.key))) {
        return Err(fault.clone());
    }
    if all.iter().any(|array| !is_axis(array)) {
        if !contents.passed_over.is_empty() {
            let names = listed(contents.passed_over.iter().map(|(name, _)| quoted(name)));
            notes.read(format!("{names} cannot be read, and are passed over"));
        }
        return Ok(());
    }
    if let Some((_, fault)) = contents.passed_over.first() {
        return Err(fault.clone().after(NOTHING));
    }
    let why = |array: &Array| {
        let what = match array.len() {
            0 => "empty",
            1..FEWEST_VALUES => "a setting",
            _ => "an axis",
        };
        format!("{} is {what}", array.quoted())
    };
    let mut found: Vec<&Array> = contents.arrays.iter().collect();
    found.sort_by_number(|array| f64::from(array.len() != 0));
    let found =
        if found.is_empty() { "it has no numeric array".into() } else { listed(found.into_iter().map(why)) };
    refuse(format!("{NOTHING}: {found}"), "List what it holds with `bladefit inspect`")
}

/// Follows `--dataset`: an array or an alias, a group, `name[0,:,:]`, or `i,q`.
fn named<'a>(contents: &'a Contents, all: &[&'a Array], wanted: &str, notes: &mut Notes) -> Outcome<Data<'a>> {
    let aliases: Vec<&Array> = contents.aliases.iter().filter(|array| array.len() >= FEWEST_VALUES).collect();
    let find = |name: &str| find([all, &aliases], name);
    if let Some((_, fault)) =
        contents.passed_over.iter().find(|(name, _)| name == wanted.trim_start_matches('/'))
    {
        return Err(fault.clone());
    }
    if let Some(array) = find(wanted)? {
        return Ok(Data::whole(array));
    }
    if let Some((name, indices)) = wanted.strip_suffix(']').and_then(|wanted| wanted.rsplit_once('['))
        && let Some(array) = find(name)?
    {
        return indexed(array, indices);
    }
    if let Some((first, second)) = wanted.split_once(',')
        && let (Some(array), Some(quadrature)) = (find(first.trim())?, find(second.trim())?)
    {
        return paired(array, quadrature).ok_or_else(|| {
            Fault::new(
                format!("{} are not two real arrays of one shape", quoted(wanted)),
                "Name I and Q, or one array",
            )
        });
    }
    let prefix = format!("{}/", wanted.trim_matches('/'));
    let within = |arrays: &[&'a Array]| {
        arrays
            .iter()
            .copied()
            .filter(|array| array.name().starts_with(&prefix) && !array.key.contains(':'))
            .collect()
    };
    let mut inside: Vec<&Array> = within(all);
    if inside.is_empty() {
        inside = within(&aliases);
    }
    if inside.is_empty() {
        let names = listed(all.iter().map(|array| array.quoted()));
        return refuse(
            format!("it has no array {}", quoted(wanted)),
            format!("Give --dataset one of: {names}"),
        );
    }
    likeliest(&inside, notes)
}

/// By its whole name, then in any letter case, then by the last part of its name; in one list before the next.
fn find<'a>(lists: [&[&'a Array]; 2], wanted: &str) -> Outcome<Option<&'a Array>> {
    let wanted = wanted.trim_start_matches('/');
    let tests: [&dyn Fn(&Array) -> bool; 3] = [
        &|array| array.name() == wanted,
        &|array| array.name().replace('/', ".").eq_ignore_ascii_case(&wanted.replace('/', ".")),
        &|array| array.key.eq_ignore_ascii_case(wanted),
    ];
    for arrays in lists {
        for test in tests {
            match &arrays.iter().copied().filter(|array| test(array)).collect::<Vec<_>>()[..] {
                [] => {}
                [array] => return Ok(Some(array)),
                several => return Err(ambiguous(several.iter().map(|array| array.quoted()))),
            }
        }
    }
    Ok(None)
}

fn indexed<'a>(array: &'a Array, indices: &str) -> Outcome<Data<'a>> {
    let wrong = || {
        Fault::new(
            format!(
                "[{indices}] is not a part of {}, whose shape is {:?}",
                array.quoted(),
                array.shown_shape()
            ),
            "For each axis give a colon, an index from 0, or two neighbours such as 0:2 that hold I and Q",
        )
    };
    let mut items: Vec<&str> = indices.split(',').map(str::trim).collect();
    if array.column_major {
        items.reverse();
    }
    let mut data = Data::whole(array);
    if items.len() != array.shape.len() {
        return Err(wrong());
    }
    for (axis, item) in items.into_iter().enumerate().filter(|(_, item)| *item != ":") {
        let numbers: Option<Vec<usize>> = item.split(':').map(|number| number.parse().ok()).collect();
        match numbers.as_deref() {
            Some(&[index]) if index < array.shape[axis] => data.fixed.push((axis, index)),
            Some(&[first, end])
                if end.checked_sub(first) == Some(2) && end <= array.shape[axis] && !data.is_complex() =>
            {
                data.pair = Some((axis, first));
            }
            _ => return Err(wrong()),
        }
    }
    Ok(data)
}

fn paired<'a>(array: &'a Array, quadrature: &'a Array) -> Option<Data<'a>> {
    let fits = array.shape == quadrature.shape && !array.complex && !quadrature.complex;
    fits.then(|| Data { quadrature: Some(quadrature), ..Data::whole(array) })
}

fn likeliest<'a>(all: &[&'a Array], notes: &mut Notes) -> Outcome<Data<'a>> {
    for own in OWN_NAMES {
        if let [array] = all.iter().filter(|array| array.key.eq_ignore_ascii_case(own)).collect::<Vec<_>>()[..]
        {
            notes.read(format!("the data is {}, by its name", array.quoted()));
            return Ok(Data::whole(array));
        }
    }
    let mut left = candidates(all);
    let considered = left.clone();
    let mut prefer = |test: &dyn Fn(&Data) -> bool| {
        if left.iter().any(test) {
            left.retain(test);
        }
    };
    let size = |data: &Data| data.array.len().saturating_mul(1 + usize::from(data.is_complex()));
    let largest = considered.iter().filter(|data| !is_companion(data.array)).map(size).max().unwrap_or(0);
    prefer(&|data| !is_companion(data.array));
    prefer(&|data| size(data) > largest / MINOR);
    prefer(&|data| is_matrix(data.array));
    prefer(&|data| is_matrix(data.array) || data.is_complex());
    if left.len() > 1
        && left.len() <= MOST_COMPARED
        && left[1..].iter().all(|other| rise_together(&left[0], other))
    {
        // Complex values leave no doubt about the scale.
        left.sort_by_number(|data| f64::from(!data.is_complex()));
        left.truncate(1);
    }
    match &left[..] {
        [] => refuse(
            format!(
                "there is no spectrogram and there are no pulses among {}",
                listed(all.iter().map(|array| array.quoted()))
            ),
            "List what it holds with `bladefit inspect`",
        ),
        [data] if considered.len() == 1 => {
            notes.read(format!("the data is {}, as all else is axes and settings", data.name()));
            Ok(data.clone())
        }
        [data] => {
            let others = listed(considered.iter().map(Data::name).filter(|name| *name != data.name()));
            notes.assume(format!("the data is {}, not {others}; --dataset chooses", data.name()));
            Ok(data.clone())
        }
        [first, second] | [second, first] if are_two_channels(first, second) => {
            notes.assume(format!("{} and {} are I and Q; --dataset chooses", first.name(), second.name()));
            Ok(Data { quadrature: Some(second.array), ..first.clone() })
        }
        _ => Err(ambiguous(left.iter().map(Data::name))),
    }
}

/// Every array that is not an axis, with I and Q joined.
fn candidates<'a>(all: &[&'a Array]) -> Vec<Data<'a>> {
    let named_parts: Vec<(&Array, Option<(Part, String)>)> =
        all.iter().filter(|array| !is_axis(array)).map(|array| (*array, array.label().part())).collect();
    let partner = |array: &'a Array, wanted: Part, rest: &str| {
        let wanted = Some((wanted, rest.to_owned()));
        let mut others =
            named_parts.iter().filter(|(other, part)| *part == wanted && other.group == array.group);
        others.find_map(|(other, _)| paired(array, other))
    };
    let candidate = |(array, part): &(&'a Array, Option<(Part, String)>)| match part {
        Some((Part::InPhase, rest)) => partner(array, Part::Quadrature, rest).or(Some(Data::whole(array))),
        Some((Part::Quadrature, rest)) if partner(array, Part::InPhase, rest).is_some() => None,
        _ => Some(Data::whole(array)),
    };
    named_parts.iter().filter_map(candidate).collect()
}

fn is_axis(array: &Array) -> bool {
    let (&[axis], false) = (&array.long_axes()[..], array.complex) else { return false };
    let label = array.label();
    let has_axis_unit = label.role().is_some() && label.unit.is_some_and(|unit| unit != Unit::Count);

    has_axis_unit || label.part().is_none() && array.head(axis, SLAB_CELLS).is_ok_and(|head| is_ramp(&head))
}

fn is_matrix(array: &Array) -> bool {
    array.shape.iter().filter(|&&len| len >= FEWEST_VALUES).count() >= 2
}

/// Also the grids of time and Doppler that `meshgrid` makes.
fn is_companion(array: &Array) -> bool {
    let label = array.label();
    let is_grid = label.words.len() == 1 && label.role() == Some(Role::Time)
        || ["f", "ff"].contains(&label.words.join("").as_str());
    !array.complex && (label.has(COMPANIONS) || is_grid)
}

/// Whether two matrices are one spectrogram on different scales, as MATLAB's `S` and `P` are.
fn rise_together(first: &Data, second: &Data) -> bool {
    const SAMPLE: usize = 4096;
    let sample = |data: &Data| -> Option<Vec<f64>> {
        let axis =
            *data.array.long_axes().first().filter(|_| data.quadrature.is_none() && is_matrix(data.array))?;
        let row_cells = Some(data.row_cells(axis)).filter(|cells| *cells <= SLAB_CELLS)?;
        let values = data.array.head(axis, SAMPLE.div_ceil(row_cells)).ok()?;
        let level = |parts: &[f64]| if let [re, im] = parts { re.hypot(*im) } else { parts[0] };
        Some(values.chunks(1 + usize::from(data.array.complex)).map(level).collect())
    };
    if first.array.shape != second.array.shape {
        return false;
    }
    let (Some(a), Some(b)) = (sample(first), sample(second)) else { return false };
    let agreements = steps(&a).zip(steps(&b)).map(|(a, b)| a * b);
    let with = agreements.clone().filter(|sign| *sign > 0.0).count();
    let against = agreements.filter(|sign| *sign < 0.0).count();
    with > 200 * against && with > a.len() / 2
}

/// Two real series such as `ch1` and `ch2`, `xr` and `xi`, or `left` and `right`.
fn are_two_channels(first: &Data, second: &Data) -> bool {
    let [a, b] = [first, second].map(|data| data.array.label().words.join(" "));
    let stem =
        |name: &str| name.rsplit_once(' ').filter(|(_, last)| last.len() == 1).map(|(stem, _)| stem.to_owned());
    let end_in = |(i, q): (char, char)| a.strip_suffix(i).is_some_and(|stem| b.strip_suffix(q) == Some(stem));
    let are_siblings = [('r', 'i'), ('i', 'q')].into_iter().any(end_in)
        || stem(&a).is_some() && stem(&a) == stem(&b) && a < b && !a.ends_with('i')
        || ["x y", "a b", "left right"].contains(&format!("{a} {b}").as_str());
    are_siblings
        && !first.is_complex()
        && !is_matrix(first.array)
        && paired(first.array, second.array).is_some()
}

/// The pulses beside a spectrogram, if the options ask for a transform that it was not made with.
fn remade_from_pulses<'a>(
    contents: &Contents,
    all: &[&'a Array],
    chosen: &Data,
    options: &ReadOptions,
    notes: &mut Notes,
) -> Option<Data<'a>> {
    let is_asked = options.burst.or(options.hop).or(options.fft).is_some()
        || options.window.is_some()
        || options.range_cells.is_some();
    if !is_asked || !is_matrix(chosen.array) || chosen.array.key == "iq" {
        return None;
    }
    let made = Stated::gather(contents, chosen.array, &ReadOptions::default(), &mut Notes::default())
        .unwrap_or_default();
    let differs = |asked: Option<usize>, made: Option<usize>| asked.is_some() && asked != made;
    let is_other = differs(options.burst, made.burst)
        || differs(options.hop, made.hop)
        || options.fft.is_some_and(|fft| !chosen.array.shape.contains(&fft))
        || options.window.is_some_and(|window| Some(window) != made.window)
        || options.range_cells.is_some() && chosen.array.long_axes().len() == 2;
    let is_pulses = |data: &Data| {
        data.is_complex() && (data.array.key == "iq" || !is_matrix(data.array) && !chosen.is_complex())
    };
    let mut found = candidates(all).into_iter().filter(is_pulses);
    let pulses = found.next().filter(|_| is_other && found.next().is_none())?;
    notes.read(format!("the pulses {} are read instead, since another transform is asked for", pulses.name()));
    Some(pulses)
}

fn ambiguous(names: impl Iterator<Item = String>) -> Fault {
    Fault::new(
        format!("several arrays could be the recording: {}", listed(names)),
        "Choose one with --dataset NAME, two as I and Q with --dataset NAME,NAME, or polarisations with --channels",
    )
}
