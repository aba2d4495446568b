//! What a file's own note says of where it came from.

/// After these, a simulation is denied, or is something beside the recording.
const SETS_APART: [&str; 15] = [
    "not",
    "no",
    "non",
    "never",
    "without",
    "neither",
    "nor",
    "unlike",
    "than",
    "versus",
    "vs",
    "against",
    "compare",
    "compared",
    "comparison",
];
const MEASURED: [&str; 3] = ["measured", "measurement", "recorded"];

/// Whether the note says that the recording was not measured.
pub(crate) fn is_synthetic(origin: Option<&str>) -> bool {
    let origin =
        origin.unwrap_or("").to_lowercase().replace("synthetic aperture", "").replace("synthetic-aperture", "");
    let says_so = |clause: &str| {
        let words: Vec<&str> =
            clause.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty()).collect();
        let is_claim = |word: &&str| word.starts_with("synthetic") || word.starts_with("simulat");
        let Some(at) = words.iter().position(is_claim) else { return false };
        let is_denied = words[at + 1..] == ["no"] || words[at + 1..] == ["false"];
        !is_denied && !words[..at].iter().any(|word| SETS_APART.contains(word) || MEASURED.contains(word))
    };
    origin.split([',', ';', '(']).flat_map(|part| part.split(". ")).any(says_so)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_claim_of_simulation_counts() {
        for note in
            ["Synthetic, one wire", "simulated with a ray tracer", "not measured; simulated", "fit (synthetic)"]
        {
            assert!(is_synthetic(Some(note)), "{note}");
        }
        for note in [
            "not simulated",
            "field data, non-synthetic",
            "measured to validate the simulator",
            "simulated: no",
            "synthetic aperture radar",
        ] {
            assert!(!is_synthetic(Some(note)), "{note}");
        }
    }
}
