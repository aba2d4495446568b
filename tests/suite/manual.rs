//! Every link and picture of the manual leads somewhere in a clean checkout.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// As GitHub names a heading.
fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    words.chars().filter(|letter| letter.is_alphanumeric() || "-_".contains(*letter)).collect()
}

/// Whether git would leave it out. A copy without git is a clean checkout already.
fn is_ignored(path: &Path) -> bool {
    let git =
        Command::new("git").current_dir(root()).args(["check-ignore", "-q", "--no-index"]).arg(path).output();
    git.is_ok_and(|git| git.status.success())
}

fn broken_links(page: &Path, text: &str) -> Vec<String> {
    let targets = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
    let is_broken = |target: &&str| {
        let (file, heading) = target.split_once('#').unwrap_or((target, ""));
        let path = if file.is_empty() { page.into() } else { page.with_file_name(file) };
        let has_heading = || {
            fs::read_to_string(&path)
                .unwrap()
                .lines()
                .any(|line| line.starts_with('#') && anchor(line) == heading)
        };
        !path.exists() || is_ignored(&path) || !(heading.is_empty() || has_heading())
    };
    targets.filter(|target| !target.contains("://")).filter(is_broken).map(String::from).collect()
}

#[test]
fn a_missing_picture_or_heading_is_noticed() {
    let text = "[a](docs/terms.md#the-fit) ![b](docs/figures/none.png) [c](docs/terms.md#none)";
    assert_eq!(broken_links(&root().join("README.md"), text), ["docs/figures/none.png", "docs/terms.md#none"]);
}

#[test]
fn every_link_and_picture_exists() {
    let folders = ["", "docs", "reports", "data"].map(|folder| fs::read_dir(root().join(folder)).unwrap());
    let mut pages: Vec<PathBuf> = folders.into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    pages.retain(|path| path.extension().is_some_and(|ending| ending == "md"));
    assert!(pages.len() > 20);
    for page in pages {
        assert_eq!(broken_links(&page, &fs::read_to_string(&page).unwrap()), [""; 0], "{page:?}");
    }
}
