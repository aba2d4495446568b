//! One report: Markdown, with its checks and pictures.

use super::check::Check;

/// The folder of the pictures, within that of the reports.
pub(crate) const FIGURES: &str = "figures";

pub(super) struct Page {
    pub(super) file: &'static str,
    pub(super) title: &'static str,
    markdown: String,
    pictures: Vec<(String, Vec<u8>)>,
    /// Each heading, with the checks under it.
    sections: Vec<(String, Vec<Check>)>,
}

impl Page {
    pub(super) fn new(file: &'static str, title: &'static str) -> Self {
        let sections = vec![(title.into(), Vec::new())];
        Self { file, title, markdown: format!("# {title}\n"), pictures: Vec::new(), sections }
    }

    pub(super) fn heading(&mut self, heading: &str) {
        self.paragraph(&format!("## {heading}"));
        self.sections.push((heading.into(), Vec::new()));
    }

    pub(super) fn paragraph(&mut self, text: &str) {
        self.markdown += &format!("\n{text}\n");
    }

    pub(super) fn picture(&mut self, name: &str, description: &str, png: Vec<u8>) {
        let path = format!("{FIGURES}/{name}.png");
        self.paragraph(&format!("![{description}]({path})"));
        self.pictures.push((path, png));
    }

    pub(super) fn rows<const N: usize>(
        &mut self,
        headings: [&str; N],
        rows: impl IntoIterator<Item = [String; N]>,
    ) {
        let mut table = format!("| {} |\n|---{}|", headings.join(" | "), "|--:".repeat(N - 1));
        for row in rows {
            table += &format!("\n| {} |", row.join(" | "));
        }
        self.paragraph(&table);
    }

    pub(super) fn add_checks(&mut self, checks: Vec<Check>) {
        self.rows(Check::HEADINGS, checks.iter().map(Check::cells));
        if let Some((_, section)) = self.sections.last_mut() {
            section.extend(checks);
        }
    }

    pub(super) fn checks(&self) -> impl Iterator<Item = &Check> {
        self.sections.iter().flat_map(|(_, checks)| checks)
    }

    pub(super) fn failures(&self) -> usize {
        self.checks().filter(|check| !check.holds()).count()
    }

    /// The checks in columns, for the terminal.
    pub(super) fn table(&self) -> String {
        let line = |[what, expected, found, tolerance, result]: [&str; 5]| {
            format!("{what:<64} {expected:>10} {found:>10} {tolerance:>10}  {result}\n")
        };
        let mut text = String::new();
        for (heading, checks) in self.sections.iter().filter(|(_, checks)| !checks.is_empty()) {
            let mut headings = Check::HEADINGS;
            headings[0] = heading;
            text += &line(headings);
            for mut cells in checks.iter().map(Check::cells) {
                cells[0].insert_str(0, "  ");
                text += &line(cells.each_ref().map(String::as_str));
            }
            text.push('\n');
        }
        text
    }

    pub(super) fn files(&self) -> impl Iterator<Item = (String, Vec<u8>)> {
        self.pictures.iter().cloned().chain([(self.file.into(), self.markdown.clone().into_bytes())])
    }
}
