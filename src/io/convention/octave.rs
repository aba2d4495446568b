//! Octave's `save -hdf5`, in which each variable is a group with a `type` and a `value`.

use std::collections::HashMap;

use crate::io::container::characters;
use crate::io::contents::{Array, Contents, group_and_key, joined};
use crate::io::fault::Outcome;
use crate::io::ramp::counted;

pub(super) fn unwrap(contents: &mut Contents) -> Outcome<()> {
    if !contents.attributes.iter().any(|entry| entry.key == "OCTAVE_NEW_FORMAT") {
        return Ok(());
    }
    let typed =
        contents.attributes.extract_if(.., |entry| entry.key == "type" || entry.key.starts_with("OCTAVE_"));
    let types: HashMap<String, String> =
        typed.filter(|entry| entry.key == "type").map(|entry| (entry.group, entry.value.to_string())).collect();
    let stored = contents.set_aside(|_| true);
    for array in &stored {
        let is_range = array.key == "base";
        let variable =
            if is_range { array.group.strip_suffix("/value").unwrap_or_default() } else { &array.group };
        let Some(kind) = types.get(variable).filter(|_| is_range || array.key == "value") else { continue };
        // A struct keeps its fields in its own `value`.
        let name = variable.replace("/value/", "/");
        let (group, key) = group_and_key(&name);
        if kind.ends_with("string") {
            contents.set(group, key, characters(&array.to_vec()?).as_str());
        } else if is_range {
            let member = |key: &str| {
                let name = joined(&array.group, key);
                stored.iter().find(|other| other.name() == name)?.to_vec().ok()?.first().copied()
            };
            let [base, limit, step] = ["base", "limit", "increment"].map(|key| member(key).unwrap_or(f64::NAN));
            contents.add(Array::vector(key, counted(base, step, limit)?)?.within(group))?;
        } else if !kind.starts_with("bool") {
            let mut plain = array.clone().within(group);
            (plain.key, plain.column_major) = (key.into(), true);
            contents.add(plain)?;
        }
    }
    Ok(())
}
