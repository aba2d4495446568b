//! A fit's parameters as a table for a paper, each rounded to its error.

use super::file_name;
use super::plot::print::MARK;
use super::spreadsheet::{csv, text_cell};
use super::table::Row;
use super::text::{joined, printable};
use crate::error::Error;
use crate::math::number::percent;
use crate::result::{FitResult, Status};

pub(crate) const CSV_HEADER: &str = "parameter,value,sigma,unit,status,note";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum TableFormat {
    Csv,
    Latex,
    Markdown,
}

impl TableFormat {
    pub(crate) fn write(self, result: &FitResult) -> Result<Vec<u8>, Error> {
        match self {
            Self::Csv => spreadsheet(result),
            Self::Latex => Ok(latex(result).into_bytes()),
            Self::Markdown => Ok(markdown(result).into_bytes()),
        }
    }
}

fn spreadsheet(result: &FitResult) -> Result<Vec<u8>, Error> {
    let row = |row: Row| {
        let [value, sigma] = row.numbers;
        let bound = if value.is_empty() && row.value != row.status_name { &row.value } else { "" };
        let note = joined(&[bound, &row.note]);
        vec![row.key.into(), value, sigma, row.unit.trim().into(), row.status_name.into(), text_cell(&note)]
    };
    let fact = |name: &str, value: &str, status: &str, note: &str| {
        vec![name.into(), value.into(), String::new(), String::new(), status.into(), text_cell(note)]
    };
    let mut rows: Vec<Vec<String>> = Row::all(result).into_iter().map(row).collect();
    let (quality, model) = (&result.quality, result.settings.model);
    rows.extend(
        quality.explained.map(|share| {
            fact("explained", &format!("{share:.3}"), "derived", &format!("by the {model} model"))
        }),
    );
    rows.push(fact("verdict", "", if quality.trusted { "trusted" } else { "in doubt" }, &result.verdict));
    if let Some(input) = &result.input {
        rows.push(fact(
            "recording",
            "",
            if input.synthetic { "synthetic" } else { "" },
            &file_name(&input.path),
        ));
    }
    csv(CSV_HEADER, rows.into_iter())
}

/// The rows for a reader, and the lines under them.
fn for_readers(result: &FitResult) -> (Vec<[String; 3]>, Vec<String>) {
    let (rows, mut notes) = (Row::all(result), Vec::new());
    let cells = |row: &Row| {
        let status = if row.status == Status::Undetermined { "" } else { row.status_name };
        [row.label.into(), row.value.clone(), status.into()]
    };
    let mut cells: Vec<[String; 3]> = rows.iter().map(cells).collect();
    cells.extend(
        result
            .quality
            .explained
            .map(|share| ["Explained".into(), percent(share), result.settings.model.to_string()]),
    );
    if let Some(input) = &result.input {
        let kind = if input.synthetic { "Synthetic recording" } else { "Recording" };
        notes.push(format!("{kind}: {}.", printable(&file_name(&input.path))));
    }
    notes.push("Errors are one standard deviation.".into());
    notes.extend(
        rows.iter().filter(|row| !row.range.is_empty()).map(|row| format!("{}: {}.", row.label, row.range)),
    );
    notes.extend(result.is_by_hand().then(|| "The bundle was set by hand.".into()));
    if !result.quality.trusted {
        notes.push(printable(&result.verdict));
    }
    (cells, notes)
}

/// A `tabular` that needs no package, and fits one column.
fn latex(result: &FitResult) -> String {
    let (rows, notes) = for_readers(result);
    let rows: String =
        rows.iter().map(|row| row.each_ref().map(|cell| in_latex(cell)).join(" & ") + " \\\\\n").collect();
    let notes = in_latex(&notes.join(" "));
    format!(
        "% {MARK}\n\\begin{{tabular}}{{@{{}}lll@{{}}}}\n\\hline\nParameter & Value & Status \\\\\n\\hline\n{rows}\\hline\n\
         \\multicolumn{{3}}{{@{{}}p{{78mm}}@{{}}}}{{\\raggedright\\footnotesize {notes}}}\n\\end{{tabular}}\n"
    )
}

fn in_latex(text: &str) -> String {
    let (mut set, mut before) = (String::new(), ' ');
    for (at, letter) in text.char_indices() {
        let is_minus =
            letter == '-' && before == ' ' && text[at + 1..].starts_with(|next: char| next.is_ascii_digit());
        match letter {
            _ if is_minus => set += "$-$",
            '&' | '%' | '$' | '#' | '_' | '{' | '}' => set.extend(['\\', letter]),
            '\\' => set += r"\textbackslash{}",
            '~' => set += r"\textasciitilde{}",
            '^' => set += r"\textasciicircum{}",
            '<' | '>' | '|' => set.extend(['$', letter, '$']),
            '±' => set += r"$\pm$",
            '°' => set += r"$^\circ$",
            'σ' => set += r"$\sigma$",
            '\u{a0}' => set += r"\,",
            // These would join the letter before them in a ligature.
            '-' | '`' | '\'' if "-`'!?".contains(before) => set.extend(['{', '}', letter]),
            '"' => set += "\\texttt{\"}",
            _ if letter.is_ascii() || ('À'..='ÿ').contains(&letter) && !"ÐðÞþ".contains(letter) => {
                set.push(letter)
            }
            // pdfLaTeX stops at any other, so it gets the letter's number.
            _ => set += &format!(r"\ifdefined\Umathchar {letter}\else [U+{:04X}]\fi{{}}", u32::from(letter)),
        }
        before = letter;
    }
    set
}

fn markdown(result: &FitResult) -> String {
    let (rows, notes) = for_readers(result);
    let rows: String = rows.iter().map(|row| format!("| {} |\n", row.join(" | "))).collect();
    format!(
        "<!-- {MARK} -->\n\n| Parameter | Value | Status |\n|---|--:|---|\n{rows}\n{}\n",
        in_markdown(&notes.join(" "))
    )
}

fn in_markdown(text: &str) -> String {
    let escaped = |letter: char| match letter {
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '&' => "&amp;".into(),
        '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '$' | '#' | '@' | '^' => format!("\\{letter}"),
        _ => letter.to_string(),
    };
    text.chars().map(escaped).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_users_text_stays_text() {
        let name = r"T_1 & 5% \input{x} <b>--[a](b)|";
        assert_eq!(in_latex(name), r"T\_1 \& 5\% \textbackslash{}input\{x\} $<$b$>$-{}-[a](b)$|$");
        assert_eq!(in_markdown(name), r"T\_1 &amp; 5% \\input{x} &lt;b&gt;--\[a\](b)\|");
        assert_eq!(in_latex("-1.0 ± 0.2°"), r"$-$1.0 $\pm$ 0.2$^\circ$");
    }
}
