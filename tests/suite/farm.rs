//! A farm finds its turbines, and its folder costs the user nothing.

use std::path::Path;

use crate::cli_support::{Scratch, copy_folder};

const SIMULATE: &str = "simulate --blade-length 30 --azimuth 40 --snr 45 --duration 25 --cells 9 --bandwidth 10e6 --no-picture --out f.h5";

fn turbines(scratch: &Scratch) -> Vec<String> {
    let entries = scratch.path("farm/turbines").read_dir().unwrap();
    let mut names: Vec<String> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[cfg(unix)]
#[test]
fn a_farm_removes_only_what_a_farm_wrote() {
    let scratch = Scratch::new();
    scratch.expect(0, SIMULATE);
    scratch.expect(0, "farm f.h5 --dataset iq --no-report --out farm");
    let [own] = &turbines(&scratch)[..] else { panic!("{:?}", turbines(&scratch)) };
    let folder = scratch.path("farm/turbines").join(own);
    copy_folder(&folder, &scratch.path("farm/turbines/my-copy"));
    copy_folder(&folder, &scratch.path("thesis"));
    std::os::unix::fs::symlink(scratch.path("thesis"), scratch.path("farm/turbines/link")).unwrap();

    // A killed run leaves no table.
    std::fs::remove_file(scratch.path("farm/summary.csv")).unwrap();
    scratch.expect(0, "farm f.h5 --dataset iq --range-span 1000:1120 --no-report --out farm");
    let [moved, ..] = &turbines(&scratch)[..] else { panic!() };
    assert_eq!(turbines(&scratch), [moved, "link", "my-copy"]);
    assert!(
        moved != own
            && ["link", "my-copy"].iter().all(|name| scratch
                .path("farm/turbines")
                .join(name)
                .join("result.json")
                .exists())
    );

    // The user's own fit has taken the turbine's place.
    scratch.expect(0, &format!("fit f.h5 --blade-length 30 --no-report --out farm/turbines/{moved}"));
    let mine = scratch.read(&format!("farm/turbines/{moved}/result.json"));
    scratch.expect(0, "farm f.h5 --dataset iq --range-span 1000:1120 --no-report --out farm");
    assert_eq!(turbines(&scratch), [moved, &format!("{moved}-2"), "link", "my-copy"]);
    assert_eq!(scratch.read(&format!("farm/turbines/{moved}/result.json")), mine);

    let other = std::fs::File::open(scratch.path("farm/turbines")).unwrap();
    other.lock().unwrap();
    assert!(scratch.expect(1, "farm f.h5 --dataset iq --no-report --out farm").err.contains("another farm"));
}

#[test]
fn an_earlier_releases_farm_is_replaced() {
    let scratch = Scratch::new();
    copy_folder(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1/9b7c559/farm"),
        &scratch.path("farm"),
    );
    scratch.expect(0, SIMULATE);
    scratch.expect(
        0,
        "farm f.h5 --dataset iq --config farm/farm.toml --range-span 1000:1120 --no-report --out farm",
    );
    assert!(matches!(&turbines(&scratch)[..], [only] if only.ends_with('m')), "{:?}", turbines(&scratch));
}
