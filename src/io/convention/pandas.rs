//! A `DataFrame` as `to_hdf` stores it, in the fixed format or as a table. Columns of one type make a block.

use crate::io::contents::{Array, Contents, Value, joined};
use crate::io::fault::Outcome;

pub(super) fn unwrap(contents: &mut Contents) -> Outcome<()> {
    let is_frame = |value: &Value| value.to_string().starts_with("frame");
    let frames =
        contents.attributes.iter().filter(|entry| entry.key == "pandas_type" && is_frame(&entry.value));
    for frame in frames.map(|entry| entry.group.clone()).collect::<Vec<_>>() {
        let stored = contents.set_aside(|array| array.name().starts_with(&format!("{frame}/")));
        let table = joined(&frame, "table");
        let find =
            |group: &str, key: &str| stored.iter().find(|array| array.group == group && array.key == key);
        let index = find(&frame, "axis1").or(find(&table, "index")).map(|index| plain_index(index, &frame));
        let index_name = index.as_ref().map(Array::name);
        contents.add_all(index)?;
        for array in stored.iter().filter(|array| array.key != "index") {
            let names = if array.group == table {
                array.text(&format!("{}_kind", array.key)).map(pickled_names)
            } else if let Some(block) = array.key.strip_suffix("_values").filter(|_| array.group == frame) {
                let key = format!("{block}_items");

                let texts = contents.attributes.iter().find(|entry| entry.group == frame && entry.key == key);
                match find(&frame, &key).and_then(|items| items.to_vec().ok()) {
                    Some(numbers) => Some(numbers.iter().map(f64::to_string).collect()),
                    None => texts.map(|entry| entry.value.to_string().split(", ").map(String::from).collect()),
                }
            } else {
                continue;
            };
            add_block(contents, &frame, array, names.unwrap_or_default(), index_name.clone())?;
        }
    }
    Ok(())
}

fn plain_index(stored: &Array, frame: &str) -> Array {
    let mut index = stored.clone().within(frame);
    // pandas pickles a missing name, which then reads "N.".
    index.key = stored.text("name").filter(|name| *name != "N.").unwrap_or("index").into();
    let kind = stored.text("kind").or(stored.text("index_kind")).unwrap_or_default();
    let unit = kind.split(['[', ']', ',']).nth(1).unwrap_or("ns");
    index.attributes.clear();
    match kind.get(..9) {
        Some("datetime6") => index.with("units", format!("{unit} since 1970-01-01").as_str()),
        Some("timedelta") => index.with("units", unit),
        _ => index,
    }
}

/// Numbered columns are a matrix with its axis, and named ones are series.
fn add_block(
    contents: &mut Contents,
    frame: &str,
    block: &Array,
    names: Vec<String>,
    index: Option<String>,
) -> Outcome<()> {
    let mut block = block.clone();
    block.attributes.clear();
    let is_described = block.shape.get(1) == Some(&names.len());
    let numbers: Option<Vec<f64>> = names.iter().map(|name| name.parse().ok()).collect();
    if is_described && numbers.is_none() {
        for (column, name) in names.iter().enumerate() {
            let whole = block.clone();
            let read = move |_, rows| {
                Ok(whole.read(0, rows)?.index_axis(ndarray::Axis(1), column).iter().copied().collect())
            };
            contents.add(Array::derived(name, &block.shape[..1], block.complex, read).within(frame))?;
        }
        return Ok(());
    }
    block.scales = vec![index];
    if let Some(numbers) = numbers.filter(|_| is_described) {
        let axis = Array::vector(&format!("columns of {}", block.key), numbers)?.within(frame);
        block.scales.push(Some(axis.name()));
        contents.add(axis)?;
    }
    contents.add(block.within(frame))
}

/// The items of a flat list in pickle's text protocol: a line each, marked F, I or L for a number and V for text.
fn pickled_names(pickle: &str) -> Vec<String> {
    let item = |line: &str| {
        let (mark, text) = line.strip_prefix('a').unwrap_or(line).split_at_checked(1)?;
        ["F", "I", "L", "V"]
            .contains(&mark)
            .then(|| text.trim_end_matches(|end| end == 'L' && mark == "L").into())
    };
    pickle.lines().filter_map(item).collect()
}
