//! The real site: a finite range, a changing speed and yaw, the turbine's log, and whole farms.

mod changing;
mod farm;
mod log;
mod pulses;
mod range;

use serde_json::Value;

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap_or_else(|error| panic!("{error}: {text}"))
}

#[track_caller]
fn assert_near(result: &Value, name: &str, truth: f64, allowed: f64) {
    let found = &result["parameters"][name];
    assert!(
        found["value"].as_f64().is_some_and(|value| (value - truth).abs() <= allowed),
        "{name}: {found}, truth {truth}"
    );
}

fn warns(result: &Value, code: &str) -> bool {
    result["warnings"].as_array().unwrap().iter().any(|warning| warning["code"] == code)
}
