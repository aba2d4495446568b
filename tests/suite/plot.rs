//! A saved fit opens again, takes another blade, and is drawn for print.

use std::fs;
use std::path::{Path, PathBuf};

use bladefit::{BundleShape, Config, Fit, FitResult, Model, Source, Status, Task};
use image::RgbImage;
use serde_json::Value;

use crate::cli_support::{Scratch, copy_folder, recording};

const FAN: &str = "simulate --blade-length 30 --rotation-hz 0.08 --azimuth 35 --wires 5 --spread 24 --taper 0.7 \
                   --curvature 1 --snr 45 --duration 30 --fft 256 --no-picture --no-pulses --out fan.h5";

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// With the fit of a fan of five wires in `fit`, and the recording gone.
fn fitted_fan() -> Scratch {
    let scratch = Scratch::new();
    scratch.expect(0, FAN);
    scratch.expect(0, "fit fan.h5 --blade-length 30 --out fit");
    fs::remove_file(scratch.path("fan.h5")).unwrap();
    scratch
}

fn fit_file(path: PathBuf, keywords: &[(&str, Value)]) -> Fit {
    let keywords = keywords.iter().map(|(key, value)| (key.to_string(), value));
    Config::from_keywords(Task::Fit, None, keywords.collect::<Vec<_>>())
        .unwrap()
        .fit(&Source::File(path))
        .unwrap()
}

fn shape(change: impl FnOnce(&mut BundleShape)) -> BundleShape {
    let mut shape = BundleShape::default();
    change(&mut shape);
    shape
}

fn picture(path: PathBuf) -> RgbImage {
    image::open(path).unwrap().into_rgb8()
}

#[test]
fn a_saved_fit_opens_equal_and_saves_the_same_files() {
    let scratch = Scratch::new();
    scratch.write("stop.csv", recording(&[(14.0, 0.23), (8.0, 0.0), (12.0, 0.3)]));
    scratch.expect(
        0,
        "simulate --blade-length 0.3 --rotation-hz 10 --duration 5 --snr 40 --no-picture --out comb.h5",
    );
    let earlier = in_project("tests/fixtures/format-1/9b7c559");
    let fits = [
        fit_file(in_project("data/e82-working.h5"), &[("model", "profile".into())]),
        fit_file(earlier.join("turbine.h5"), &[("log", earlier.join("log.csv").to_str().into())]),
        fit_file(scratch.path("stop.csv"), &[]),
        fit_file(scratch.path("comb.h5"), &[]),
    ];
    for (index, fit) in fits.iter().enumerate() {
        fit.save(scratch.path("first"), true).unwrap();
        let opened = Fit::open(scratch.path("first")).unwrap();
        assert!(opened == *fit && opened != fits[(index + 1) % fits.len()], "fit {index}");
        opened.save(scratch.path("second"), true).unwrap();
        for name in ["result.json", "config.toml", "rotation.csv", "fit.h5"] {
            let [first, second] =
                ["first", "second"].map(|folder| fs::read(scratch.path(folder).join(name)).unwrap());
            assert!(first == second, "{name} of fit {index}");
        }
        assert_eq!(fit.with_blade(&shape(|shape| shape.wires = Some(2))).is_ok(), index < 3, "fit {index}");
    }
}

#[test]
fn the_true_bundle_by_hand_explains_the_recording_and_a_wrong_one_does_not() {
    let scratch = Scratch::new();
    scratch.expect(0, FAN);
    // The fit is held to a wrong blade, so that only the redraw can find the true one's gain.
    let wrong = [
        ("wires", 5.into()),
        ("spread_deg", 24.into()),
        ("taper", 0.7.into()),
        ("curvature", (-1).into()),
        ("gain_approaching_db", 38.into()),
        ("max_doppler_hz", 247.05.into()),
        ("phase_deg", 0.into()),
    ];
    let held = fit_file(scratch.path("fan.h5"), &wrong);
    let best = fit_file(scratch.path("fan.h5"), &[]);
    let by_hand = held.with_blade(&shape(|shape| shape.curvature = Some(1.0))).unwrap();
    let narrow = best.with_blade(&shape(|shape| shape.spread_deg = Some(10.0))).unwrap();
    let explained = |fit: &Fit| fit.result().quality.explained.unwrap();
    assert!(
        explained(&by_hand) > 0.95 && explained(&held) < 0.85 && explained(&narrow) < 0.6,
        "{:?}",
        [&by_hand, &held, &narrow].map(explained)
    );
    let gain_db = |fit: &Fit| fit.result().parameters.gain_approaching_db.value.unwrap();
    assert!((gain_db(&by_hand) - gain_db(&best)).abs() < 0.7 && gain_db(&best) > 42.0, "{}", gain_db(&by_hand));

    let (found, fitted) = (&narrow.result().parameters, &best.result().parameters);
    assert_eq!((found.spread_deg.value, found.spread_deg.status), (Some(10.0), Status::Given));
    assert_eq!((&found.rotation_hz, &found.max_doppler_hz), (&fitted.rotation_hz, &fitted.max_doppler_hz));
    assert_eq!(narrow.result().blade.as_ref().unwrap().wires()[4].lag_deg, 10.0);
    let again = narrow
        .with_blade(&shape(|shape| shape.wires = Some(1)))
        .unwrap()
        .with_blade(&shape(|shape| shape.wires = Some(5)));
    assert_eq!(
        again.unwrap().result().blade.as_ref().unwrap().wires(),
        narrow.result().blade.as_ref().unwrap().wires()
    );
    narrow.save(scratch.path("narrow"), true).unwrap();
    assert!(Fit::open(scratch.path("narrow")).unwrap() == narrow);
    assert!(scratch.read("narrow/config.toml").contains("spread_deg = 10.0"));
}

#[test]
fn a_figure_has_its_size_its_font_and_its_label_in_every_format() {
    let scratch = fitted_fan();
    for ending in ["pdf", "svg", "png"] {
        scratch.expect(
            0,
            &format!("plot fit --size 3.5x4in --dpi 100 --doppler-unit m/s --out figures/a.{ending}"),
        );
    }
    assert_eq!(picture(scratch.path("figures/a.png")).dimensions(), (350, 400));
    let svg = scratch.read("figures/a.svg");
    for text in [
        r#"width="88.9mm" height="101.6mm""#,
        ">SYNTHETIC DATA<",
        ">Velocity (m/s)<",
        ">(c) Bundle of 5 wires<",
    ] {
        assert!(svg.contains(text), "{text}");
    }
    let pdf = fs::read(scratch.path("figures/a.pdf")).unwrap();
    let pdf = String::from_utf8_lossy(&pdf);
    assert!(pdf.starts_with("%PDF-") && pdf.contains("/MediaBox [0 0 252 288]") && pdf.contains("/FontFile2"));
    assert_eq!([pdf.matches("/Subtype /Image").count(), svg.matches("<image").count()], [6, 6]);
}

/// The reader of published figures finds the plot by itself, and knows nothing of the layout.
#[test]
fn a_panel_read_back_as_a_recording_shows_the_turbine() {
    let scratch = fitted_fan();
    let spans = "--time-span 2:28 --doppler-span -400:350 --level-span 0:50";
    for (panel, map) in [("measured", "jet"), ("bundle", "viridis")] {
        scratch.expect(
            0,
            &format!(
                "plot fit --panels {panel} --colour-map {map} --size 120x70mm --dpi 150 {spans} --out a.png"
            ),
        );
        let run = scratch.expect(0, &format!("fit a.png {spans} --prf 1000 --json --no-report --out again"));
        let found = serde_json::from_str::<FitResult>(&run.out).unwrap().parameters;
        let tip_hz = 4.0 * std::f64::consts::PI * 0.08 * 30.0 * 35_f64.to_radians().cos() / 0.1;
        assert!((found.rotation_hz.value.unwrap() / 0.08 - 1.0).abs() < 0.005, "{panel}: {found:?}");
        assert!((found.max_doppler_hz.value.unwrap() / tip_hz - 1.0).abs() < 0.03, "{panel}: {found:?}");
    }
}

#[test]
fn the_reports_figure_7_comes_from_the_commands_beside_it() {
    let scratch = Scratch::new();
    scratch.write("data/e82-as-published.h5", fs::read(in_project("data/e82-as-published.h5")).unwrap());
    let report = fs::read_to_string(in_project("reports/e82.md")).unwrap();
    for line in report.lines().filter(|line| line.contains(" e82")) {
        line.strip_prefix("    bladefit ").map(|command| scratch.expect(0, command));
    }
    let [made, shown] = [scratch.path("fig7-e82.png"), in_project("reports/figures/fig7-e82.png")].map(picture);
    assert_eq!(made.dimensions(), shown.dimensions());
    let differing = made.iter().zip(shown.iter()).filter(|(made, shown)| made.abs_diff(**shown) > 16).count();
    assert!(differing < made.len() / 200, "{differing}");
}

#[test]
fn a_blade_by_hand_is_scored_beside_the_best() {
    let scratch = fitted_fan();
    let before = scratch.read("fit/result.json");
    let run = scratch.expect(0, "plot fit --wires 3 --spread -12 --out a.svg --table a.csv");
    let explained = |label: &str| {
        let line = run.out.lines().find(|line| line.contains(label)).unwrap();
        line.split("explained ").nth(1).unwrap().split('\u{a0}').next().unwrap().parse::<f64>().unwrap()
    };
    assert!(explained("By hand") < 50.0 && explained("Best") > 97.0, "{}", run.out);
    assert!(scratch.read("a.svg").contains("Bundle of 3 wires, by hand"));
    assert!(scratch.read("a.csv").contains("\nspread_deg,-12,,°,given,"));
    assert_eq!(scratch.read("fit/result.json"), before);
}

#[test]
fn tables_round_to_the_error_and_keep_a_files_name_as_text() {
    let scratch = Scratch::new();
    scratch.write("=T_1&5%|<b>.csv", recording(&[(20.0, 0.23)]));
    scratch.expect(0, "fit =T_1&5%|<b>.csv --blade-length 10 --no-report --out fit");
    for ending in ["csv", "tex", "md"] {
        scratch.expect(0, &format!("plot fit --table a.{ending}"));
    }
    let rotation = FitResult::open(scratch.path("fit")).unwrap().parameters.rotation_hz;
    let csv = scratch.read("a.csv");
    let cells: Vec<&str> = csv.lines().nth(1).unwrap().split(',').collect();
    let [value, sigma] = [cells[1], cells[2]].map(|cell| cell.parse::<f64>().unwrap());
    assert!(
        (value - rotation.value.unwrap()).abs() < sigma / 5.0
            && (sigma / rotation.sigma.unwrap() - 1.0).abs() < 0.2
    );
    assert!(
        cells[1].len() == cells[2].len() && cells[2].trim_start_matches(['0', '.']).len() <= 2,
        "{cells:?}"
    );
    assert!(csv.contains("\nblades,3,,,assumed,") && csv.ends_with("synthetic,'=T_1&5%|<b>.csv\n"), "{csv}");
    assert!(scratch.read("a.tex").contains(r"Synthetic recording: =T\_1\&5\%$|$$<$b$>$.csv"));
    assert!(scratch.read("a.md").contains(r"Synthetic recording: =T\_1&amp;5%\|&lt;b&gt;.csv"));
    assert!(scratch.expect(1, "plot fit").err.contains("no fit.h5"));
}

#[test]
fn what_cannot_be_drawn_is_refused_and_nothing_is_written() {
    let scratch = fitted_fan();
    scratch.write("mine.tex", "my table");
    for (code, flags, advice) in [
        (2, "--out a.jpg", ".pdf, .svg or .png"),
        (2, "--panels measured,profile", "--model profile"),
        (2, "--time-span 100:200", "--time-span is 100:200, but must be within"),
        (2, "--level-span 9:9", "lower one first"),
        (2, "--doppler-span 0:inf", "lower one first"),
        (2, "--size 30x30mm", "at least"),
        (2, "--size 2000x2000mm --dpi 2400", "million pixels"),
        (2, "--taper 1", "--taper is 1"),
        (2, "--wires 0", "from 1 to 64"),
        (1, "--out fit/figure.pdf --table mine.tex", "did not write"),
        (1, "--table fit/rotation.csv", "would replace"),
    ] {
        let run = scratch.expect(code, &format!("plot fit {flags}"));
        assert!(run.err.contains(advice), "{flags}: {}", run.err);
    }
    assert!(!scratch.path("fit/figure.pdf").exists() && scratch.read("mine.tex") == "my table");
    let advice = scratch.expect(2, "plot fit --size 30x30mm").err;
    scratch.expect(
        0,
        &format!("plot fit --size {}", advice.split("at least ").nth(1).unwrap().split(' ').next().unwrap()),
    );
    assert!(scratch.expect(1, "plot .").err.contains("no folder with a result.json"));

    let whole = fs::read(scratch.path("fit/fit.h5")).unwrap();
    scratch.write("fit/fit.h5", fs::read(in_project("tests/fixtures/format-1/with-motion/fit.h5")).unwrap());
    assert!(scratch.expect(1, "plot fit").err.contains("another fit"));
    for kept in [0, 600, whole.len() / 2, whole.len() - 2000] {
        scratch.write("fit/fit.h5", &whole[..kept]);
        assert!(scratch.expect(1, "plot fit").err.contains("fit.h5"), "{kept} bytes");
    }
}

#[test]
fn the_folders_of_every_release_plot_what_they_hold() {
    for (name, has_motion) in [("fit", false), ("9b7c559/fit", false), ("with-motion", true)] {
        let scratch = Scratch::new();
        copy_folder(&in_project("tests/fixtures/format-1").join(name), &scratch.path("fit"));
        let fit = Fit::open(scratch.path("fit")).unwrap();
        let stored = |dataset: &str| {
            rust_hdf5::H5File::open(scratch.path("fit/fit.h5"))
                .unwrap()
                .dataset(dataset)
                .unwrap()
                .read_raw::<f32>()
                .unwrap()
        };
        for (dataset, opened) in [("measured", fit.measured()), ("model", &fit.model())] {
            let errors_db = opened
                .power_db()
                .into_iter()
                .zip(stored(dataset))
                .map(|(opened, stored)| (opened - stored).abs());
            assert!(errors_db.fold(0.0, f32::max) < 0.01, "{name}: {dataset}");
        }
        assert_eq!(fit.track().len() + 1, scratch.read("fit/rotation.csv").lines().count());
        assert!(fit.track().iter().all(|moment| moment.rotation_hz.is_some()));
        fit.save(scratch.path("again"), true).unwrap();
        assert!(Fit::open(scratch.path("again")).unwrap() == fit, "{name}");
        assert_eq!(fit.save(scratch.path("again"), true).is_ok(), has_motion);

        scratch.expect(0, "plot fit --out a.svg --table a.md");
        let model = fit.result().blade.as_ref().unwrap().model;
        assert_eq!(
            scratch.read("a.svg").matches("<image").count(),
            if model == Model::Profile { 8 } else { 4 }
        );
        let by_hand = scratch.expect(i32::from(!has_motion), "plot fit --spread 5 --out a.svg");
        assert_eq!(by_hand.err.contains("earlier release"), !has_motion);
    }
}

#[test]
fn flags_that_belong_to_plot_point_there() {
    let scratch = Scratch::new();
    scratch.write("a.csv", recording(&[(20.0, 0.23)]));
    let run = scratch.expect(0, "fit a.csv --time-span 0:5 --model profile --no-report");
    assert!(run.err.contains("unused_span") && run.err.contains("bladefit plot"), "{}", run.err);
    assert!(!run.out.contains("Correlated"), "{}", run.out);
    assert!(scratch.expect(2, "inspect a.csv --out q.svg").err.contains("bladefit plot"));
    assert!(!scratch.path("q.svg").exists());
}

#[test]
fn a_figure_of_several_panels_is_no_recording() {
    let scratch = Scratch::new();
    for (rows, gap) in [([90, 90, 90], 0), ([90, 90, 90], 1), ([200, 50, 50], 15)] {
        let mut figure = RgbImage::from_pixel(400, 400, [255; 3].into());
        let mut top = 30;
        for height in rows {
            for (x, y) in (50..=350).flat_map(|x| (0..=height).map(move |y| (x, y))) {
                let colour = colorous::VIRIDIS.eval_rational((x * y) as usize % 50, 100).into_array();
                let is_frame = x == 50 || x == 350 || y == 0 || y == height;
                figure.put_pixel(x, top + y, if is_frame { [0; 3] } else { colour }.into());
            }
            top += height + 2 * gap;
        }
        figure.save(scratch.path("a.png")).unwrap();
        let run = scratch.expect(1, "fit a.png --time-span 0:10 --doppler-span -500:500");
        assert!(run.err.contains("several plots"), "{rows:?}, {gap}: {}", run.err);
    }
}
