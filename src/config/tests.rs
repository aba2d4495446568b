use std::path::Path;

use super::Config;

fn parse(text: &str) -> Result<Config, String> {
    Config::parse(text, Path::new("site.toml")).map_err(|error| error.to_string())
}

#[test]
fn a_fault_names_the_file_the_line_and_the_mend() {
    for (text, expected) in [
        (
            "[turbine]\n\nblade_lenght = 41",
            "line 3: unknown key `blade_lenght`. Did you mean `blade_length_m`?",
        ),
        ("azimuth = 30", "line 1: unknown key `azimuth`. Did you mean `azimuth_deg`, under [turbine]?"),
        ("[radar]\ntaper = 0.5", "Did you mean `taper`, under [blade]?"),
        ("[blade]\nseed = 1", "Did you mean `seed`, above the first table?"),
        ("[Turbine]", "Did you mean `turbine`?"),
        ("[batch]\nzzz = 1", "The keys here are segment_s"),
        ("[simulate]\nduration = 1", "Did you mean `duration_s`?"),
        ("[blade]\nwires = 4\ntaper = 1.5", "line 3: taper is 1.5"),
        ("[blade]\ntaper = 0.5\n[bounds]\ntaper = [0.9, 0.1]", "line 4: bounds.taper"),
        ("[turbine]\nblade_length_m = 41\nrotor_diameter_m = 82", "line 3: rotor_diameter_m is 82"),
        ("[turbine]\nblade_length_m = 41,5", "decimal point"),
        ("[turbine]\nblade_length_m = \"41 m\"", "expected a number"),
        ("[blade]\nmodel = “bundle”", "straight quotes"),
        ("[read]\nfile = \"C:\\data\\a.h5\"", "single quotes"),
        ("format = 2\nnovelty = true", "line 1: format is 2"),
    ] {
        let message = parse(text).unwrap_err();
        assert!(message.starts_with("site.toml: line ") && message.contains(expected), "{text}\n{message}");
    }
}

#[test]
fn unset_forgets_a_key_or_a_table() {
    let mut config =
        parse("seed = 1\n[blade]\ntaper = 0.5\nwires = 3\n[bounds]\ntaper = [0, 0.9]\n[radar]\nhop = 4")
            .unwrap();
    for name in ["bounds.taper", "wires", "radar", "azimuth_deg"] {
        config.unset(name).unwrap();
    }
    assert_eq!(config, parse("seed = 1\n[blade]\ntaper = 0.5").unwrap());
    assert!(config.unset("tapr").unwrap_err().to_string().contains("such as taper"));
}

/// The manual's listing holds every key, so this also shows that each one is read and saved.
#[test]
fn the_manuals_config_survives_saving() {
    let manual = include_str!("../../docs/config.md");
    let listing = manual.split("```toml").nth(1).and_then(|rest| rest.split("```").next()).unwrap();
    let config = parse(listing).unwrap();
    assert_eq!(parse(&config.to_toml().unwrap()).unwrap(), config);
    for (table, key) in super::fault::all_keys() {
        assert!(table.is_none() || listing.contains(&format!("{key} = ")), "{key} is not in the manual");
    }
}
