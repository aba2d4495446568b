//! `batch` as a user runs it: whole, killed, and from several processes.

use std::collections::HashMap;
use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::cli_support::{Scratch, recording};

type Row = HashMap<String, String>;

fn table(scratch: &Scratch, out: &str) -> Vec<Row> {
    let mut reader = csv::Reader::from_path(scratch.path(out).join("summary.csv")).unwrap();
    reader.deserialize().map(Result::unwrap).collect()
}

fn column<'a>(rows: &'a [Row], name: &str) -> Vec<&'a str> {
    rows.iter().map(|row| row[name].as_str()).collect()
}

fn assert_rotation(row: &Row, truth_hz: f64) {
    assert!((row["rotation_hz"].parse::<f64>().unwrap() - truth_hz).abs() < 1e-3, "{row:?}");
}

/// Six turbines in `in/`, and in `whole/` their table from one undisturbed run.
fn campaign() -> Scratch {
    let scratch = Scratch::new();
    for index in 0..6 {
        scratch.write(&format!("in/{index}.csv"), recording(&[(15.0, 0.2 + 0.01 * f64::from(index))]));
    }
    scratch.expect(0, "batch in --no-report --out whole");
    assert_eq!(column(&table(&scratch, "whole"), "status"), ["ok"; 6]);
    scratch
}

#[test]
fn every_file_gets_a_row_and_a_link() {
    let scratch = Scratch::new();
    scratch.write("=1+1.csv", recording(&[(20.0, 0.23)]));
    scratch.write("site/parked.csv", recording(&[(20.0, 0.0)]));
    scratch.write("site/deep/broken.h5", "not a recording");
    scratch.write("site/README.md", "notes");
    scratch.expect(0, "fit =1+1.csv --out site/deep");
    let command = "batch =1+1.csv site ./=1+1.csv gone.h5 --blade-length 10 --out site/out";
    scratch.expect(0, command);

    let rows = table(&scratch, "site/out");
    let files: Vec<_> = column(&rows, "file").iter().map(|file| file.replace('\\', "/")).collect();
    assert_eq!(files, ["./=1+1.csv", "gone.h5", "site/deep/broken.h5", "site/parked.csv"]);
    assert_eq!(column(&rows, "status"), ["ok", "error", "error", "no_rotor"]);
    assert_eq!(column(&rows, "trusted"), ["true", "", "", ""]);
    assert_rotation(&rows[0], 0.23);
    assert!(rows[0]["azimuth_deg_sigma"].parse::<f64>().unwrap() > 0.0 && !rows[2]["message"].is_empty());
    assert!(scratch.path("site/out").join(&rows[0]["result"]).is_file());
    assert!(scratch.read("site/out/index.html").replace("&#x2f;", "/").contains(&rows[0]["result"]));

    // The results now lie inside a folder that is searched, and are not taken for recordings.
    assert!(scratch.expect(0, command).err.contains("2 of 4 were already done"));
    assert_eq!(table(&scratch, "site/out"), rows);
}

#[test]
fn a_row_stored_without_trusted_gets_it_from_its_verdict() {
    let scratch = Scratch::new();
    scratch.write("long.csv", recording(&[(20.0, 0.23)]));
    scratch.write("short.csv", recording(&[(5.0, 0.23)]));
    let command = "batch long.csv short.csv --no-report --out out";
    scratch.expect(0, command);
    let rows = table(&scratch, "out");
    assert_eq!(column(&rows, "trusted"), ["true", "false"]);
    for result in column(&rows, "result") {
        let path = format!("out/{}", result.replace("result.json", "row.json"));
        let mut row: serde_json::Value = serde_json::from_str(&scratch.read(&path)).unwrap();
        row["quality"].as_object_mut().unwrap().remove("trusted").unwrap();
        scratch.write(&path, row.to_string());
    }
    assert!(scratch.expect(0, command).err.contains("already done"));
    assert_eq!(table(&scratch, "out"), rows);
}

#[test]
fn windows_follow_the_speed_and_each_can_be_repeated() {
    let scratch = Scratch::new();
    scratch.write("day.csv", recording(&[(16.0, 0.2), (16.0, 0.0), (16.0, 0.26)]));
    scratch.expect(0, "batch day.csv --segment 16 --no-report --out out");
    let rows = table(&scratch, "out");
    assert_eq!(column(&rows, "from_s"), ["0", "16", "32"]);
    assert_eq!(column(&rows, "status"), ["ok", "no_rotor", "ok"]);
    assert_rotation(&rows[0], 0.2);
    assert_rotation(&rows[2], 0.26);

    let config = format!("out/{}", rows[2]["result"].replace("result.json", "config.toml"));
    let again = scratch.expect(0, &format!("fit --config {config} --json --no-report")).out;
    assert!(again.contains(&rows[2]["rotation_hz"]));

    scratch.write("day.csv", recording(&[(16.0, 0.22)]));
    scratch.expect(0, "batch day.csv --segment 16 --no-report --out out");
    let rows = table(&scratch, "out");
    assert_eq!(rows.len(), 1, "the windows of the replaced file are gone");
    assert_rotation(&rows[0], 0.22);
}

#[test]
fn a_killed_run_goes_on_and_ends_with_the_same_table() {
    let scratch = campaign();
    let command = "batch in --no-report --out killed";
    for _ in 0..2 {
        let mut child = scratch.command(command).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        // A line of progress says that one fit is stored; others are then under way.
        BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
        child.kill().unwrap();
        child.wait().unwrap();
    }
    assert!(scratch.expect(0, command).err.contains("already done"));
    assert_eq!(scratch.read("killed/summary.csv"), scratch.read("whole/summary.csv"));

    let lost = &table(&scratch, "killed")[3]["result"];
    fs::remove_file(scratch.path("killed").join(lost)).unwrap();
    assert!(scratch.expect(0, command).err.contains("5 of 6"));
    assert_eq!(scratch.read("killed/summary.csv"), scratch.read("whole/summary.csv"));
}

#[test]
fn several_processes_fill_one_folder_and_fit_each_file_once() {
    let scratch = campaign();
    let start = |files: &str| {
        let mut command = scratch.command(&format!("batch {files} --no-report --jobs 1 --out shared"));
        command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap()
    };
    let children = ["in", "in/5.csv in/0.csv", "in"].map(start);
    let outputs = children.map(|child| child.wait_with_output().unwrap());
    assert!(outputs.iter().all(|output| output.status.success()));
    let fits = outputs.iter().map(|output| String::from_utf8_lossy(&output.stderr).matches(" rpm").count());
    assert_eq!(fits.sum::<usize>(), 6);
    assert_eq!(scratch.read("shared/summary.csv"), scratch.read("whole/summary.csv"));
}

#[test]
fn other_settings_and_other_peoples_files_are_refused() {
    let scratch = Scratch::new();
    scratch.expect(0, "batch gone.h5 --blade-length 10 --out out");
    scratch.expect(0, "batch gone.h5 --rotor-diameter 20 --out out");
    for flags in ["--blade-length 11", "--blade-length 10 --segment 60"] {
        assert!(scratch.expect(1, &format!("batch gone.h5 {flags} --out out")).err.contains("other settings"));
    }
    scratch.write("mine/summary.csv", "mine");
    scratch.expect(1, "batch gone.h5 --out mine");
    assert_eq!(scratch.read("mine/summary.csv"), "mine");
    assert!(scratch.expect(2, "batch gone.h5 --segment 0").err.contains("--segment"));
}
