//! Each layer of `src/` uses only the layers below it, and names them by their own path.

use std::fs;
use std::path::{Path, PathBuf};

/// From the lowest to the highest, as in `docs/architecture.md`.
const LAYERS: &str = "error setting stop threads math signal model result io estimate load fit simulate pipeline calibration report rcs config redraw job batch farm clean validation cli";

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

/// What follows `crate::` in `code` without being `layer` or one below it. Tests may use any layer.
fn upward(layer: &str, code: &str) -> Vec<String> {
    let rank = |name: &str| LAYERS.split(' ').position(|known| known == name);
    let own = rank(layer).unwrap_or_else(|| panic!("{layer} has no place among the layers"));
    let product = code.split("mod tests {").next().unwrap();
    let lines = product.lines().filter(|line| !line.trim_start().starts_with("//"));
    let named = lines.flat_map(|line| line.split("crate::").skip(1));
    let is_allowed = |rest: &&str| {
        let name = rest.split(|letter: char| !letter.is_alphanumeric() && letter != '_').next().unwrap();
        rank(name).is_some_and(|other| other <= own)
    };
    named.filter(|rest| !is_allowed(rest)).map(String::from).collect()
}

#[test]
fn an_upward_import_and_one_through_the_crate_root_are_noticed() {
    let code = "use crate::signal::Radar;\nuse crate::report::plot;\nuse crate::Radar;\nuse crate::{io, math};";
    assert_eq!(upward("fit", code), ["report::plot;", "Radar;", "{io, math};"]);
}

#[test]
fn no_layer_uses_one_above_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut faults = Vec::new();
    for path in sources(&root).iter().filter(|path| path.extension().is_some_and(|ending| ending == "rs")) {
        let top = path.strip_prefix(&root).unwrap().iter().next().unwrap().to_str().unwrap();
        if !["lib.rs", "main.rs"].contains(&top) && !path.ends_with("tests.rs") {
            let found = upward(top.trim_end_matches(".rs"), &fs::read_to_string(path).unwrap());
            faults.extend(found.into_iter().map(|rest| format!("{}: crate::{rest}", path.display())));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
