//! No command loses a user's file or finished work, and no batch keeps a stale row.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::Stdio;

use crate::cli_support::{Scratch, copy_folder, recording};
use serde_json::Value;

const TURNING: [(f64, f64); 1] = [(16.0, 0.23)];
const SIMULATE: &str = "simulate --blade-length 10 --rotation-hz 0.2 --duration 2";

/// The rows of a batch that ends well, and what it said on the way.
fn batch(scratch: &Scratch, arguments: &str) -> (Vec<Value>, String) {
    let run = scratch.expect(0, &format!("batch {arguments} --no-report --json"));
    (serde_json::from_str(&run.out).unwrap(), run.err)
}

fn statuses(rows: &[Value]) -> Vec<&str> {
    rows.iter().map(|row| row["status"].as_str().unwrap()).collect()
}

/// A synthetic SigMF recording of two blades' tips.
fn write_sigmf(scratch: &Scratch, rotation_hz: f32, seconds: usize) {
    let capture = r#"[{"core:sample_start": 0, "core:datetime": "2024-03-09T12:00:00Z"}]"#;
    let global = r#"{"core:datatype": "cf32_le", "core:sample_rate": 1000}"#;
    if !scratch.path("a.sigmf-meta").exists() {
        scratch.write("a.sigmf-meta", format!(r#"{{"global": {global}, "captures": {capture}}}"#));
    }
    let sample = |pulse: usize| {
        let angle = std::f32::consts::TAU * rotation_hz * pulse as f32 / 1000.0;
        let noise = |seed: usize| ((pulse * pulse * seed + pulse) % 1009) as f32 / 1e4;
        [(300.0 / rotation_hz * angle.sin()).cos() + noise(31), noise(77)]
    };
    let bytes: Vec<u8> = (0..1000 * seconds).flat_map(sample).flat_map(f32::to_le_bytes).collect();
    scratch.write("a.sigmf-data", bytes);
}

#[test]
fn no_command_replaces_a_file_that_it_did_not_write() {
    let scratch = Scratch::new();
    scratch.write("in.csv", recording(&TURNING));
    let fit_files = ["rotation.csv", "report.html", "comparison.png", "fit.h5", "result.json", "config.toml"];
    let simulate = format!("{SIMULATE} --out @/made.h5");
    let cases = fit_files.map(|name| ("fit in.csv --out @", name)).into_iter().chain([
        ("batch in.csv --out @", "index.html"),
        ("batch in.csv --out @", "summary.csv"),
        ("batch in.csv --out @", "batch.toml"),
        ("farm in.csv --out @", "index.html"),
        ("farm in.csv --out @", "farm.toml"),
        ("validate --out @", "validation.md"),
        ("inspect in.csv --out @/look.png", "look.png"),
        (&simulate, "made.h5"),
        (&simulate, "made.png"),
    ]);
    for (number, (command, name)) in cases.enumerate() {
        let mine = format!("{number}/{name}");
        scratch.write(&mine, "time_s,rpm\n0,12\n");
        let run = scratch.expect(1, &command.replace('@', &number.to_string()));
        assert!(run.err.contains(name) && run.err.contains("--out"), "{command}: {}", run.err);
        assert_eq!(scratch.read(&mine), "time_s,rpm\n0,12\n");
    }
}

#[test]
fn a_users_own_simulation_in_our_layout_is_kept() {
    let scratch = Scratch::new();
    let mine = "# bladefit_format: 1\n# origin: synthetic, from our ray tracer\ntime_s,0,1\n0,3,4\n";
    scratch.write("made.csv", mine);
    scratch.expect(1, &format!("{SIMULATE} --out made.csv"));
    assert_eq!(scratch.read("made.csv"), mine);
}

#[test]
fn a_batchs_own_table_is_not_replaced_when_it_is_the_log() {
    let scratch = Scratch::new();
    scratch.write("in.csv", recording(&TURNING));
    batch(&scratch, "in.csv --out out");
    let run = scratch.expect(1, "batch in.csv --reference out/summary.csv --out out");
    assert!(run.err.contains("this is the log"), "{}", run.err);
}

#[test]
fn a_run_removes_its_own_stale_files_and_no_others() {
    let scratch = Scratch::new();
    scratch.write("in.csv", recording(&TURNING));
    scratch.expect(0, "fit in.csv --out out");
    scratch.write("out/rotation.csv", "mine");
    scratch.expect(0, "fit in.csv --out out --no-report");
    assert!(!scratch.path("out/report.html").exists() && !scratch.path("out/fit.h5").exists());
    assert_eq!(scratch.read("out/rotation.csv"), "mine");

    let notes =
        format!("many/{}/notes.txt", batch(&scratch, "in.csv --out many").0[0]["folder"].as_str().unwrap());
    scratch.write(&notes, "mine");
    scratch.write("in.csv", recording(&[(16.0, 0.0)]));
    assert_eq!(statuses(&batch(&scratch, "in.csv --out many").0), ["no_rotor"]);
    assert_eq!(scratch.read(&notes), "mine");
}

#[test]
fn a_folder_of_the_first_release_is_known_as_ours() {
    let scratch = Scratch::new();
    scratch.write("in.csv", recording(&TURNING));
    copy_folder(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1/fit"),
        &scratch.path("out"),
    );
    assert!(scratch.path("out/report.html").exists());
    scratch.expect(0, "fit in.csv --out out --no-report");
    assert_eq!(
        fs::read_dir(scratch.path("out")).unwrap().count(),
        2,
        "its report is gone, as a stale one must be"
    );
}

#[cfg(unix)]
#[test]
fn a_fit_waits_for_its_turn_and_then_replaces_every_file() {
    let scratch = Scratch::new();
    scratch.write("in.csv", recording(&TURNING));
    scratch.expect(0, "fit in.csv --blade-length 10 --no-report --out out");
    let read = || ["config.toml", "result.json"].map(|name| scratch.read(&format!("out/{name}")));
    let (earlier, turn) = (read(), fs::File::open(scratch.path("out")).unwrap());
    turn.lock().unwrap();
    let mut fit = scratch
        .command("fit in.csv --blade-length 11 --no-report --out out")
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    // Both of its files are then on the disk, under other names.
    while fs::read_dir(scratch.path("out")).unwrap().count() < 4 {
        assert!(fit.try_wait().unwrap().is_none(), "it did not wait");
        std::thread::yield_now();
    }
    std::thread::sleep(std::time::Duration::from_millis(200));
    assert_eq!(read(), earlier);
    drop(turn);
    assert!(fit.wait().unwrap().success());
    assert!(
        read().iter().all(|text| text.contains(" 11.0"))
            && fs::read_dir(scratch.path("out")).unwrap().count() == 2
    );
}

#[cfg(unix)]
#[test]
fn a_batch_removes_nothing_through_a_link_and_no_fit_of_the_users() {
    let scratch = Scratch::new();
    scratch.write("day.csv", recording(&[(32.0, 0.23)]));
    let (rows, _) = batch(&scratch, "day.csv --segment 16 --out out");
    let second = format!("out/{}", rows[1]["folder"].as_str().unwrap());
    let (mine, link) = (second.replace("00002", "2025"), second.replace("00002", "00003"));
    scratch.expect(0, &format!("fit day.csv --no-report --out {mine}"));
    copy_folder(&scratch.path(&second), &scratch.path("thesis"));
    std::os::unix::fs::symlink(scratch.path("thesis"), scratch.path(&link)).unwrap();

    scratch.write("day.csv", recording(&TURNING));
    assert_eq!(batch(&scratch, "day.csv --segment 16 --out out").0.len(), 1);
    assert!(!scratch.path(&second).exists() && scratch.path(&mine).join("result.json").exists());
    let kept = scratch.read("thesis/result.json");
    scratch.write("day.csv", recording(&[(48.0, 0.25)]));
    assert!(scratch.expect(1, "batch day.csv --segment 16 --no-report --out out").err.contains("is a link"));
    assert_eq!(scratch.read("thesis/result.json"), kept);
}

#[test]
fn a_missing_input_keeps_its_windows() {
    let scratch = Scratch::new();
    scratch.write("disk/day.csv", recording(&[(32.0, 0.23)]));
    let command = "disk/day.csv --segment 16 --out out";
    let (rows, _) = batch(&scratch, command);
    assert_eq!(statuses(&rows), ["ok", "ok"]);

    fs::rename(scratch.path("disk"), scratch.path("unmounted")).unwrap();
    let (kept, said) = batch(&scratch, command);
    assert!(kept == rows && said.contains("is not there now"), "{said}");
    fs::rename(scratch.path("unmounted"), scratch.path("disk")).unwrap();
    let (again, said) = batch(&scratch, command);
    assert!(again == rows && said.contains("2 of 2 were already done"), "{said}");
}

#[test]
fn a_moved_campaign_keeps_one_row_for_each_recording() {
    let scratch = Scratch::new();
    scratch.write("old/in/a.csv", recording(&TURNING));
    scratch.write("old/in/north/a.csv", recording(&[(16.0, 0.0)]));
    batch(&scratch, "old/in --out old/out");
    fs::rename(scratch.path("old"), scratch.path("new")).unwrap();
    let (rows, said) = batch(&scratch, "new/in --out new/out");
    assert!(statuses(&rows) == ["ok", "no_rotor"] && said.contains("2 of 2 were already done"), "{said}");
    assert!(!scratch.read("new/out/summary.csv").contains("old"));
}

#[test]
fn a_recording_is_known_by_its_content_under_a_new_name() {
    let scratch = Scratch::new();
    let text = recording(&TURNING);
    scratch.write("north/a.csv", &text);
    scratch.write("south/a.csv", text.replace("wavelength_m: 0.1", "wavelength_m: 0.2"));
    let modified = fs::metadata(scratch.path("north/a.csv")).unwrap().modified().unwrap();
    fs::File::options().write(true).open(scratch.path("south/a.csv")).unwrap().set_modified(modified).unwrap();
    let (mut rows, _) = batch(&scratch, "north --out out");
    // A row of the first release leaves the checksum to its result.
    rows[0].as_object_mut().unwrap().remove("sha256").unwrap();
    scratch.write(&format!("out/{}/row.json", rows[0]["folder"].as_str().unwrap()), rows[0].to_string());

    // Its twin in name, size and time is another recording.
    fs::rename(scratch.path("north/a.csv"), scratch.path("b.csv")).unwrap();
    let (rows, said) = batch(&scratch, "south --out out");
    assert!(rows.len() == 2 && !said.contains("already done"), "{said}");
    let (rows, said) = batch(&scratch, "b.csv --out out");
    assert!(rows.len() == 2 && rows[0]["file"] == "b.csv" && said.contains("already done"), "{said}");
}

#[test]
fn a_new_recording_at_an_old_path_leaves_the_moved_one_its_row() {
    let scratch = Scratch::new();
    scratch.write("now/a.csv", recording(&TURNING));
    batch(&scratch, "now --out out");
    fs::rename(scratch.path("now/a.csv"), scratch.path("kept.csv")).unwrap();
    for _ in 0..2 {
        let (rows, said) = batch(&scratch, "kept.csv --out out");
        assert!(rows.len() == 1 && said.contains("already done"), "{said}");
    }
    scratch.write("now/a.csv", recording(&[(16.0, 0.0)]));
    for inputs in ["now", "now", "kept.csv now"] {
        assert_eq!(
            statuses(&batch(&scratch, &format!("{inputs} --out out")).0),
            ["ok", "no_rotor"],
            "{inputs}"
        );
    }
}

#[test]
fn a_recording_that_moves_and_grows_keeps_one_set_of_windows() {
    let scratch = Scratch::new();
    let whole = recording(&[(48.0, 0.23)]);
    scratch.write("old/day.csv", &whole[..=whole[..whole.len() * 2 / 3].rfind('\n').unwrap()]);
    assert_eq!(batch(&scratch, "old --segment 16 --out out").0.len(), 2);
    fs::rename(scratch.path("old"), scratch.path("new")).unwrap();
    scratch.write("new/day.csv", whole);
    assert_eq!(batch(&scratch, "new --segment 16 --out out").0.len(), 3);
}

#[test]
fn either_half_of_a_sigmf_pair_has_the_same_row() {
    let scratch = Scratch::new();
    write_sigmf(&scratch, 0.3, 15);
    batch(&scratch, "a.sigmf-meta --blades 2 --out out");
    let (rows, said) = batch(&scratch, "a.sigmf-data --blades 2 --out out");
    assert!(rows.len() == 1 && said.contains("already done"), "{said}");
}

#[test]
fn the_samples_of_a_sigmf_pair_count_as_the_recording() {
    let scratch = Scratch::new();
    let fit = |rotation_hz: f32, seconds: usize| {
        write_sigmf(&scratch, rotation_hz, seconds);
        let (rows, _) = batch(&scratch, "a.sigmf-meta --blades 2 --out out");
        let [row] = &rows[..] else { panic!("{rows:?}") };
        let found_hz = row["parameters"]["rotation_hz"]["value"].as_f64().unwrap();
        assert!((found_hz - f64::from(rotation_hz)).abs() < 0.005, "{found_hz}");
        let result: Value =
            serde_json::from_str(&scratch.read(&format!("out/{}", row["link"].as_str().unwrap()))).unwrap();
        result["input"]["sha256"].as_str().unwrap().to_owned()
    };
    assert_ne!(fit(0.3, 15), fit(0.4, 16));
    assert!(scratch.read("out/summary.csv").contains("2024-03-09T12:00:00"));
}

#[test]
fn processes_agree_on_the_windows_of_a_growing_file() {
    let scratch = Scratch::new();
    // The last window is 48 to 70 s at first, and 48 to 64 s once the file has grown.
    let (early, late) = (recording(&[(70.0, 0.23)]), recording(&[(96.0, 0.23)]));
    scratch.write("day.csv", early);
    let mut command = scratch.command("batch day.csv --segment 16 --no-report --jobs 1 --out out");
    let mut first = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    BufReader::new(first.stderr.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    scratch.write("next.csv", late);
    fs::rename(scratch.path("next.csv"), scratch.path("day.csv")).unwrap();
    batch(&scratch, "day.csv --segment 16 --out out");
    assert!(first.wait_with_output().unwrap().status.success());

    let shared = scratch.read("out/summary.csv");
    batch(&scratch, "day.csv --segment 16 --out alone");
    assert_eq!((shared.lines().count(), shared), (7, scratch.read("alone/summary.csv")));
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_that_needs_too_much_memory_costs_only_its_own_row() {
    let scratch = Scratch::new();
    write_sigmf(&scratch, 0.3, 40);
    scratch.write("b.csv", recording(&TURNING));
    let capped = format!(
        "ulimit -v 2000000; {} batch a.sigmf-meta b.csv --fft 2097152 --jobs 2 --no-report --json --out out",
        env!("CARGO_BIN_EXE_bladefit")
    );
    let output =
        std::process::Command::new("sh").args(["-c", &capped]).current_dir(scratch.path("")).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    let rows: Vec<Value> = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(statuses(&rows), ["error", "ok"], "{rows:?}");
    assert!(rows[0]["message"].as_str().unwrap().contains("--fft"), "{}", rows[0]["message"]);
}

#[test]
fn rows_of_another_version_are_named_and_can_be_fitted_again() {
    let scratch = Scratch::new();
    scratch.write("in.csv", recording(&TURNING));
    let (mut rows, _) = batch(&scratch, "in.csv --out out");
    assert_eq!(rows[0]["version"], env!("CARGO_PKG_VERSION"));
    // A row of the first release has none of these.
    for key in ["version", "real_path", "path_from_batch", "sha256"] {
        rows[0].as_object_mut().unwrap().remove(key).unwrap();
    }
    scratch.write(&format!("out/{}/row.json", rows[0]["folder"].as_str().unwrap()), rows[0].to_string());

    let (kept, said) = batch(&scratch, "in.csv --out out");
    assert!(kept[0]["version"] == "0.1.0" && said.contains("0.1.0") && said.contains("--refit-old"), "{said}");
    let (new, said) = batch(&scratch, "in.csv --refit-old --out out");
    assert!(new[0]["version"] == env!("CARGO_PKG_VERSION") && !said.contains("--refit-old"), "{said}");
}
