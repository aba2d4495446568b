//! A recording that is kept as one numbered array for each frame, such as `frame_0001` or `run/17/spectrum`.

use std::collections::{BTreeMap, HashMap, HashSet};

use crate::io::contents::{Array, Attribute, Contents, group_and_key};
use crate::io::fault::Outcome;
use crate::io::label::{Label, Role};
use crate::io::limits::{cell_count, reserved};

/// Fewer numbered arrays than this are channels or runs.
const FEWEST_FRAMES: usize = 16;
/// Longer vectors and matrices are frames only if their name says so.
const MOST_BINS: usize = 8192;
const FRAME_WORDS: &str = "frame* burst* cpi* dwell* block* chunk* scan*";
/// Numbers that leave out more than this many for each that they have are no count of frames.
const SPARSEST: u128 = 4;

pub(super) fn stack(contents: &mut Contents) -> Outcome<()> {
    let mut families: BTreeMap<String, Vec<(Vec<u128>, &Array)>> = BTreeMap::new();
    for array in &contents.arrays {
        let name = array.name();
        let numbers =
            name.split(|letter: char| !letter.is_ascii_digit()).filter_map(|digits| digits.parse().ok());
        families.entry(without_numbers(&name)).or_default().push((numbers.collect(), array));
    }
    let (mut stacks, mut taken) = (Vec::new(), HashSet::new());
    for (name, mut members) in families.into_iter().filter(|(_, members)| members.len() >= FEWEST_FRAMES) {
        members.sort_by(|a, b| a.0.cmp(&b.0));
        let first = members[0].1;
        let is_alike =
            members.iter().all(|(_, other)| (&other.shape, other.complex) == (&first.shape, first.complex));
        let is_row = first.long_axes().len() <= 1 && first.len() <= MOST_BINS;
        if is_alike && first.len() > 0 && (is_row || Label::parse(&name.replace('/', " ")).has(FRAME_WORDS)) {
            taken.extend(members.iter().map(|(_, member)| member.name()));
            stacks.extend(stacked(&name, &slots(&members), first, &contents.attributes)?);
        }
    }
    contents.set_aside(|array| taken.contains(&array.name()));
    contents.add_all(stacks)
}

fn without_numbers(name: &str) -> String {
    let plain = |step: &str| {
        step.replace(|letter: char| letter.is_ascii_digit(), "").trim_matches(['_', '-', ' ', '.']).to_owned()
    };
    let steps: Vec<String> = name.split('/').map(plain).filter(|step| !step.is_empty()).collect();
    if steps.is_empty() { "frames".into() } else { steps.join("/") }
}

/// The members in order, with `None` for each number that is left out.
fn slots(members: &[(Vec<u128>, &Array)]) -> Vec<Option<Array>> {
    let count = |(numbers, _): &(Vec<u128>, &Array)| numbers.last().copied().unwrap_or(0);
    let steps: Vec<u128> =
        members.windows(2).map(|pair| count(&pair[1]).saturating_sub(count(&pair[0]))).collect();
    let most = SPARSEST * members.len() as u128;
    let is_counted = !steps.contains(&0)
        && 2 * steps.iter().filter(|step| **step == 1).count() > steps.len()
        && steps.iter().map(|step| most.min(*step)).sum::<u128>() < most;
    let mut slots = Vec::new();
    for (step, (_, member)) in [1].into_iter().chain(steps).zip(members) {
        slots.resize(slots.len() + if is_counted { step as usize - 1 } else { 0 }, None);
        slots.push(Some((*member).clone()));
    }
    slots
}

/// One array with the frames along its first axis, and their times if each has its own as an attribute, or its group has.
fn stacked(name: &str, slots: &[Option<Array>], first: &Array, of_groups: &[Attribute]) -> Outcome<Vec<Array>> {
    let (group, key) = group_and_key(name);

    let (axes, parts, frames) = (first.long_axes(), 1 + usize::from(first.complex), slots.to_vec());
    let shape: Vec<usize> =
        [slots.len()].into_iter().chain(axes.iter().map(|&axis| first.shape[axis])).collect();
    let whole = shape.clone();
    let read = move |axis: usize, range: std::ops::Range<usize>| {
        let mut part = whole.clone();
        part[axis] = range.len();
        let mut values = reserved(cell_count(&part).saturating_mul(parts))?;
        for frame in &frames[if axis == 0 { range.clone() } else { 0..whole[0] }] {
            match frame {
                Some(frame) if axis == 0 => values.extend(frame.to_vec()?),
                Some(frame) => values.extend(frame.read(axes[axis - 1], range.clone())?.iter()),
                None => values.resize(values.len() + cell_count(&part[1..]) * parts, f64::NAN),
            }
        }
        Ok(values)
    };
    let mut array = Array::derived(key, &shape, first.complex, read).within(group);
    array.attributes.clone_from(&first.attributes);
    array.scales = vec![Some("frame time".into())];
    array
        .notes
        .assume(format!("the arrays numbered like {} are the frames of one, in that order", first.name()));
    Ok(match times(slots, first, of_groups) {
        Some((key, times)) => vec![array, Array::vector(key, times)?.within(group)],
        None => vec![array],
    })
}

/// The name of the frames' times, and their values.
fn times<'a>(
    slots: &[Option<Array>],
    first: &'a Array,
    of_groups: &'a [Attribute],
) -> Option<(&'a str, Vec<f64>)> {
    let is_time = |key: &str| Role::of(key) == Some(Role::Time);
    let each = |time: &dyn Fn(&Array) -> Option<f64>| {
        slots.iter().map(|slot| slot.as_ref().and_then(time).unwrap_or(f64::NAN)).collect()
    };
    if let Some((key, _)) = first.attributes.iter().find(|(key, _)| is_time(key) && first.number(key).is_some())
    {
        return Some((key, each(&|frame| frame.number(key))));
    }
    let has_own_group = slots.iter().flatten().filter(|frame| frame.group == first.group).count() == 1;
    let numbers = || of_groups.iter().filter(|attribute| has_own_group && attribute.value.numbers().len() == 1);
    let key = &numbers().find(|attribute| attribute.group == first.group && is_time(&attribute.key))?.key;
    let by_group: HashMap<&String, f64> = numbers()
        .filter(|attribute| attribute.key == *key)
        .map(|attribute| (&attribute.group, attribute.value.numbers()[0]))
        .collect();
    Some((key, each(&|frame| by_group.get(&frame.group).copied())))
}
