//! `bladefit validate` passes away from the repository, and the committed reports are what it writes.

use std::fs;
use std::path::Path;

use crate::cli_support::Scratch;

const REBUILD: &str = "if the change is meant, run `cargo run -- validate --out reports`";
/// CPUs round differently, which may move a number's last printed digit by this much.
const LAST_DIGIT_SLACK: f64 = 2.0;

/// Whether two words are the same, or decimal numbers that differ only by rounding.
pub fn agree(found: &str, committed: &str) -> bool {
    let decimal = |word: &str| Some((word.parse::<f64>().ok()?, word.split_once('.')?.1.len() as i32));
    match (decimal(found), decimal(committed)) {
        (Some((found, places)), Some((committed, same_places))) if places == same_places => {
            ((found - committed).abs() * 10_f64.powi(places)).round() <= LAST_DIGIT_SLACK
        }
        _ => found == committed,
    }
}

/// Only tables hold measured numbers; other lines must be identical.
fn lines_agree(found: &str, committed: &str) -> bool {
    let [words, others] = [found, committed].map(|line| line.split(" | ").collect::<Vec<_>>());
    let cells_agree = |(a, b): (&&str, &&str)| agree(a.trim_end_matches(" |"), b.trim_end_matches(" |"));
    words.len() == others.len() && words.iter().zip(&others).all(cells_agree)
}

#[test]
fn a_changed_number_is_noticed() {
    let row = |found: &str| format!("| Edge (Hz) | 377.0 | {found} | ±1.0 | pass |");
    assert!(lines_agree(&row("377.4"), &row("377.5")));
    assert!(!lines_agree(&row("377.4"), &row("377.7")));
    assert!(!lines_agree(&row("6"), &row("7")));
}

#[test]
fn every_check_holds_and_the_committed_reports_are_current() {
    let scratch = Scratch::new();
    scratch.expect(0, "validate --out reports");
    let committed = Path::new(env!("CARGO_MANIFEST_DIR")).join("reports");
    let mut bytes = 0;
    for folder in ["", "figures"] {
        for entry in fs::read_dir(scratch.path("reports").join(folder)).unwrap().map(Result::unwrap) {
            let path = committed.join(folder).join(entry.file_name());
            bytes += fs::metadata(&path).unwrap_or_else(|_| panic!("{path:?} is missing; {REBUILD}")).len();
            if path.extension().is_some_and(|extension| extension == "md") {
                let [found, old] = [&entry.path(), &path].map(|path| fs::read_to_string(path).unwrap());
                for (found, old) in found.lines().zip(old.lines()) {
                    assert!(
                        lines_agree(found, old),
                        "{path:?} says\n{old}\nbut the code gives\n{found}\n{REBUILD}"
                    );
                }
                assert_eq!(found.lines().count(), old.lines().count(), "{path:?}; {REBUILD}");
            }
        }
    }
    assert!((100_000..5_000_000).contains(&bytes), "the reports take {bytes} bytes");
}
