//! `fit` and `inspect` as a user runs them.

use std::fs;

use crate::cli_support::{AZIMUTH_DEG, LENGTH_M, Scratch, recording};
use bladefit::{ReadOptions, Recording, load};
use serde_json::Value;

const ROTATION_HZ: f64 = 0.23;

fn with_turbine() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("t.csv", recording(&[(20.0, ROTATION_HZ)]));
    scratch
}

fn listing(scratch: &Scratch, folder: &str) -> Vec<String> {
    let entries = fs::read_dir(scratch.path(folder)).unwrap();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

fn value(result: &Value, name: &str) -> f64 {
    result["parameters"][name]["value"].as_f64().unwrap()
}

#[test]
fn a_fit_writes_its_report_and_leads_with_the_verdict() {
    use sha2::Digest;
    let scratch = with_turbine();
    let run = scratch.expect(0, &format!("fit t.csv --blade-length {LENGTH_M}"));
    let all = ["comparison.png", "config.toml", "fit.h5", "report.html", "result.json", "rotation.csv"];
    assert_eq!(listing(&scratch, "t-fit"), all);

    let result = json(&scratch.read("t-fit/result.json"));
    assert!((value(&result, "rotation_hz") - ROTATION_HZ).abs() < 1e-3);
    assert!((value(&result, "azimuth_deg") - AZIMUTH_DEG).abs() < 1.5);
    let digest = format!("{:02x?}", sha2::Sha256::digest(scratch.read("t.csv")).as_slice());
    assert_eq!(result["input"]["sha256"], digest.replace(['[', ',', ' ', ']'], ""));
    assert_eq!(result["input"]["synthetic"], true);
    let verdict = result["verdict"].as_str().unwrap();
    assert!(run.out.split_whitespace().take(5).eq(verdict.split_whitespace().take(5)), "{}", run.out);

    // Comparison, folded period and residual as PNG; period, edge, tip, speed, azimuth and wire count as SVG; nothing from outside.
    let page = scratch.read("t-fit/report.html");
    assert_eq!(page.matches("src=\"data:image/png").count(), 3);
    assert_eq!(page.matches("src=").count(), 3);
    assert_eq!(page.matches("\"><svg ").count(), 6);
    assert!(page.contains("Trial period (s)") && page.contains("synthetic data"));
    assert!(image::open(scratch.path("t-fit/comparison.png")).unwrap().height() > 900);

    let track = scratch.read("t-fit/rotation.csv");
    let rpm: Vec<f64> =
        track.lines().skip(1).map(|line| line.split(',').nth(2).unwrap().parse().unwrap()).collect();
    assert!(rpm.len() > 1 && rpm.iter().all(|rpm| (rpm / 60.0 - ROTATION_HZ).abs() < 2e-3), "{track}");
}

#[test]
fn fit_h5_holds_the_recording_and_a_model_of_its_flashes() {
    let scratch = with_turbine();
    scratch.expect(0, "fit t.csv --out out");
    let read = |name: &str, dataset: Option<&str>| {
        let mut options = ReadOptions::default();
        options.dataset = dataset.map(String::from);
        match load(scratch.path(name), &options).unwrap().recording {
            Recording::Spectrogram(spectrogram) => spectrogram.power().mapv(|power| 10.0 * power.log10()),
            _ => panic!("{name} holds pulses"),
        }
    };
    let input_db = read("t.csv", None);
    assert!((read("out/fit.h5", Some("measured")) - &input_db).iter().all(|error_db| error_db.abs() < 1e-3));

    let model_db = read("out/fit.h5", Some("model"));
    let flashes = input_db.iter().zip(&model_db).filter(|(level_db, _)| **level_db > 25.0);
    let errors_db: Vec<f32> = flashes.map(|(level_db, model_db)| (level_db - model_db).abs()).collect();
    assert!(errors_db.len() > 200 && errors_db.iter().sum::<f32>() < 2.0 * errors_db.len() as f32);
}

#[test]
fn the_saved_config_repeats_the_run_on_any_number_of_threads() {
    let scratch = with_turbine();
    let file = scratch.path("t.csv");
    let flags = "--rotor-diameter 20 --spread -25e-1 --wires 2 --from 1 --seed 7 --json --out first";
    let first = scratch.command(&format!("fit {flags}")).arg(&file).output().unwrap();
    assert_eq!(String::from_utf8(first.stdout).unwrap(), scratch.read("first/result.json"));
    let mut again = scratch.command("fit --config first/config.toml --out second");
    assert!(again.env("RAYON_NUM_THREADS", "1").output().unwrap().status.success());
    for name in listing(&scratch, "first").iter().filter(|name| *name != "fit.h5") {
        let [first, second] =
            ["first", "second"].map(|folder| fs::read(scratch.path(folder).join(name)).unwrap());
        assert!(first == second, "{name} differs");
    }
}

#[test]
fn a_flag_beats_the_config_which_beats_the_file() {
    let scratch = with_turbine();
    scratch.write(
        "site.toml",
        "[turbine]\nblade_length_m = 99\n[blade]\nwires = 3\n[radar]\nwavelength_m = 0.2\n",
    );
    let fit = |flags: &str| {
        json(&scratch.expect(0, &format!("fit t.csv --config site.toml --json --no-report {flags}")).out)
    };

    let result = fit("--rotor-diameter 40");
    assert_eq!((value(&result, "blade_length_m"), value(&result, "wire_count")), (20.0, 3.0));
    assert_eq!(result["radar"]["wavelength_m"], 0.2);

    let result = fit(&format!("--azimuth {AZIMUTH_DEG} --carrier 2.99792458e9 --unset wires"));
    assert!((value(&result, "blade_length_m") - LENGTH_M).abs() < 0.3);
    assert_eq!(result["settings"]["wires"], Value::Null);
}

#[test]
fn an_earlier_runs_results_do_not_linger() {
    let scratch = with_turbine();
    scratch.write("noise.csv", recording(&[(20.0, 0.0)]));
    scratch.write("out/notes.txt", "mine");
    scratch.expect(0, "fit t.csv --out out");
    scratch.expect(0, "fit t.csv --out out --no-report");
    assert_eq!(listing(&scratch, "out"), ["config.toml", "notes.txt", "result.json"]);

    assert!(scratch.expect(1, "fit missing.csv --out out").err.contains("earlier run"));
    let run = scratch.expect(3, "fit noise.csv --out out --json");
    assert!(run.out.is_empty() && run.err.contains("no turning rotor"));
    assert_eq!(listing(&scratch, "out"), ["notes.txt"]);
}

#[test]
fn nothing_of_the_users_is_replaced() {
    let scratch = with_turbine();
    let turbine = scratch.read("t.csv");
    scratch.write("a/rotation.csv", &turbine);
    assert!(scratch.expect(1, "fit a/rotation.csv --out ./a/").err.contains("the input"));
    for _ in 0..2 {
        scratch.expect(0, "fit a/rotation.csv --out a --no-report");
    }
    assert_eq!(scratch.read("a/rotation.csv"), turbine);

    let own = "# our site\n[turbine]\nblade_length_m = 10\n";
    scratch.write("b/config.toml", own);
    scratch.expect(1, "fit t.csv --out b");
    scratch.expect(1, "fit t.csv --out b --config b/config.toml --wires 2");
    scratch.expect(0, "fit t.csv --out b --config b/config.toml --no-report");
    assert_eq!(scratch.read("b/config.toml"), own);
}

#[test]
fn text_from_a_file_stays_text() {
    let scratch = with_turbine();
    let note = "<script>alert(1)</script>\u{1b}[2J";
    scratch.write("a&b.csv", scratch.read("t.csv").replace("synthetic", note));
    scratch.expect(0, "fit a&b.csv --out out");
    let page = scratch.read("out/report.html");
    assert!(page.contains("&lt;script&gt;") && page.contains("a&amp;b.csv"));
    assert!(!page.contains("<script") && !page.contains('\u{1b}') && !page.contains("synthetic data"));
    let listed = scratch.expect(0, "inspect a&b.csv --no-report").out;
    assert!(listed.contains("<script>") && !listed.contains('\u{1b}'), "{listed}");
}

#[test]
fn wrong_usage_is_exit_2_and_names_the_flag() {
    let scratch = Scratch::new();
    for (flags, named) in [
        ("--blade-length -3", "--blade-length"),
        ("--blade-length 1 --rotor-diameter 2", "--rotor-diameter"),
        ("--taper 1", "--taper"),
        ("--azimuth nan", "--azimuth"),
        ("--carrier 3", "3e9"),
        ("--burst 64 --fft 32", "--fft"),
        ("--from 5 --to 2", "--to"),
        ("--doppler-span -5", "--doppler-span"),
        ("--model bunch", "bundle"),
        ("--blades 0", "auto"),
    ] {
        let run = scratch.expect(2, &format!("fit t.csv {flags}"));
        assert!(run.err.contains(named), "{flags}: {}", run.err);
    }
}

#[test]
fn inspect_lists_the_selected_part_and_draws_it() {
    let scratch = with_turbine();
    let listed = json(&scratch.expect(0, "inspect t.csv --from 5 --to 10 --json").out);
    let recording = &listed["recording"];
    assert_eq!((&recording["bins"], &recording["radar"]["burst_length"]), (&64.into(), &64.into()));
    assert!((recording["frames"].as_f64().unwrap() - 5.0 / 0.064).abs() < 2.0);
    assert_eq!(image::open(scratch.path("t-quicklook.png")).unwrap().width(), 1400);

    scratch.write("words.txt", "no numbers here\n");
    scratch.expect(1, "inspect words.txt");
    assert!(!scratch.path("words-quicklook.png").exists());
}

#[test]
fn help_and_completions_cover_every_command() {
    let scratch = Scratch::new();
    let script = scratch.expect(0, "completions bash").out;
    assert!(script.contains("--blade-length") && script.contains("blackman-harris"));
    for command in ["fit", "inspect", "simulate", "validate", "batch"] {
        assert!(
            scratch.expect(0, &format!("{command} --help")).out.contains(&format!("  bladefit {command} "))
        );
    }
}

#[test]
fn the_site_gives_the_yaw_and_the_directions_and_is_saved() {
    let scratch = Scratch::new();
    scratch.write("t.csv", recording(&[(20.0, ROTATION_HZ)]));
    let site = "--range 5000 --hub-height 100 --radar-height 100 --tilt 0 --bearing 180";
    let run = scratch.expect(0, &format!("fit t.csv --blade-length {LENGTH_M} {site} --no-report"));
    assert!(run.out.contains("  Yaw ") && run.out.contains("  Direction "), "{}", run.out);

    // Level and untilted, the yaw is the azimuth's complement, and counts from north at this bearing.
    let again = scratch.expect(0, "fit --config t-fit/config.toml --out again --json --no-report");
    let parameters = serde_json::from_str::<bladefit::FitResult>(&again.out).unwrap().parameters;
    assert!(
        (parameters.yaw_deg.as_ref().unwrap().value.unwrap() - (90.0 - AZIMUTH_DEG)).abs() < 0.5,
        "{parameters:?}"
    );
    let directions: Vec<f64> =
        parameters.direction_deg.unwrap().alternatives.iter().map(|degrees| degrees.round()).collect();
    assert_eq!(directions, [50.0, 130.0, 230.0, 310.0]);

    assert!(scratch.expect(2, "fit t.csv --range 90 --hub-height 100").err.contains("--range is 90"));
}

#[test]
fn a_hop_that_contradicts_the_time_axis_draws_a_warning() {
    let scratch = Scratch::new();
    scratch.write("in.csv", recording(&[(16.0, 0.23)]));
    let warns = |hop: u32| {
        let run = scratch.expect(0, &format!("fit in.csv --hop {hop} --no-report --json --out out"));
        run.out.contains("flag_conflict")
    };
    assert!(warns(32) && !warns(64));
}

#[test]
fn a_config_nested_a_thousand_deep_is_refused() {
    let scratch = Scratch::new();
    scratch.write("in.csv", recording(&[(16.0, 0.23)]));
    let table = format!("{{{} = ", ["a"; 70].join("."));
    scratch.write("deep.toml", format!("turbine = {}1{}", table.repeat(20), "}".repeat(20)));
    assert!(scratch.expect(1, "fit in.csv --config deep.toml").err.contains("unknown key"));
}

#[test]
fn a_guessed_window_widens_the_error_bars() {
    let scratch = Scratch::new();
    let stated = recording(&[(20.0, 0.23)]);
    scratch.write("guessed.csv", stated.replace("# window: hamming\n", ""));
    let [guessed, told] = ["", " --window hamming"].map(|flag| {
        let run = scratch.expect(0, &format!("fit guessed.csv --blade-length 10 --json --no-report{flag}"));
        serde_json::from_str::<bladefit::FitResult>(&run.out).unwrap().parameters
    });
    for ((name, guessed), (_, told)) in guessed.iter().zip(told.iter()) {
        if ["rotation_hz", "max_doppler_hz", "azimuth_deg", "phase_deg"].contains(&name) {
            assert!(
                guessed.value == told.value && guessed.sigma.unwrap() > 1.2 * told.sigma.unwrap(),
                "{name}"
            );
        }
    }
}
