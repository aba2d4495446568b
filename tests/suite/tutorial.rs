//! The tutorial's commands run, print what it shows, and find the truth that it states.

use std::fs;
use std::process::Command;

use crate::validation::agree;

const TUTORIAL: &str = include_str!("../../docs/tutorial.md");

/// Whether the words of `line` are among those that were printed, but for the last digits, which differ between processors.
fn shows(printed: &str, line: &str) -> bool {
    let [printed, line] = [printed, line].map(|text| text.split_whitespace().collect::<Vec<_>>());
    printed.windows(line.len()).any(|words| {
        words
            .iter()
            .zip(&line)
            .all(|(word, shown)| agree(word.trim_end_matches('°'), shown.trim_end_matches('°')))
    })
}

#[test]
fn the_tutorial_can_be_followed() {
    let folder = tempfile::tempdir().unwrap();
    let (mut printed, mut shown_lines) = (String::new(), 0);
    for block in TUTORIAL.split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("sh", command) => {
                let arguments = command.strip_prefix("bladefit ").unwrap().split_whitespace();
                let run = Command::new(env!("CARGO_BIN_EXE_bladefit"))
                    .args(arguments)
                    .current_dir(&folder)
                    .output()
                    .unwrap();
                assert!(run.status.success(), "{command}{}", String::from_utf8_lossy(&run.stderr));
                printed = String::from_utf8(run.stdout).unwrap();
            }
            (_, excerpt) => {
                for line in excerpt.lines() {
                    assert!(shows(&printed, line), "{line}\nis not in\n{printed}");
                    shown_lines += 1;
                }
            }
        }
    }
    assert!(shown_lines > 10);

    for file in [
        "turbine-pulses-quicklook.png",
        "profile/report.html",
        "profile/comparison.png",
        "figure.pdf",
        "table.tex",
    ] {
        assert!(
            TUTORIAL.contains(file.rsplit('/').next().unwrap()) && folder.path().join(file).exists(),
            "{file}"
        );
    }
    let result = fs::read(folder.path().join("turbine-pulses-fit/result.json")).unwrap();
    let azimuth = serde_json::from_slice::<bladefit::FitResult>(&result).unwrap().parameters.azimuth_deg;
    let [low, high] = azimuth.interval.unwrap();
    assert!((low..high).contains(&35.0) && high - low < 5.0, "{azimuth:?}");
}
