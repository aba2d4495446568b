//! The rows of numbers in a table, and the lines around them.

use super::cell::Cell;
use super::dialect::{Dialect, comment, split};
use crate::io::fault::{Fault, Outcome, quoted, refuse};
use crate::io::limits::{LOADED_CELLS, reserved};
use crate::io::ramp::{is_even_ramp, is_index};
use crate::io::timestamp::Timestamp;

/// A row of numbers this wide that runs in even steps is a header.
const NARROWEST_AXIS: usize = 8;

/// What was seen in one column.
#[derive(Clone, Copy, Default)]
pub(super) struct Column {
    pub(super) filled: bool,
    pub(super) complex: bool,
    /// The first of its timestamps.
    pub(super) moment: Option<Timestamp>,
}

#[derive(Default)]
pub(super) struct Grid {
    /// The index of the first row's line.
    pub(super) start: usize,
    pub(super) columns: Vec<Column>,
    /// Row after row, with NaN for anything but a number.
    real: Vec<f64>,
    /// As far as the last complex cell.
    imaginary: Vec<f64>,
    /// The rows before which a row of bare separators stood.
    pub(super) blank_rows: Vec<usize>,
}

impl Grid {
    pub(super) fn read(lines: &[&str], dialect: &Dialect) -> Outcome<Self> {
        let width = dialect.columns.len();
        let mut cells = Vec::new();
        let mut is_row = |line: &&str| {
            comment(line).is_none()
                && parse_row(line, dialect, &mut cells).is_ok()
                && cells.iter().any(|cell| cell.is_value())
                && !is_header(&cells[..dialect.needed])
        };
        let start = lines.iter().position(&mut is_row).unwrap_or(lines.len());
        let end = lines
            .iter()
            .rposition(|line| is_row(line) || looks_like_row(line, dialect))
            .map_or(0, |last| last + 1);
        let body = lines.get(start..end).unwrap_or_default();
        // Every row has its separators, so a table has no more cells than bytes.
        let bytes: usize = body.iter().map(|line| line.len() + 1).sum();
        let real = reserved(LOADED_CELLS.check(bytes.min(body.len().saturating_mul(width)))?)?;
        let mut grid = Self { start, columns: vec![Column::default(); width], real, ..Self::default() };
        for (index, line) in (start..).zip(body).filter(|(_, line)| !line.trim().is_empty()) {
            match parse_row(line, dialect, &mut cells) {
                Ok(()) if cells.iter().all(|cell| *cell == Cell::Blank) => grid.blank_rows.push(grid.rows()),
                Ok(())
                    if cells.iter().any(|cell| cell.is_value())
                        && !lines[start.saturating_sub(1)..start].contains(line) =>
                {
                    grid.push(&cells)?;
                }
                Ok(()) => {}
                // Files that were joined repeat their header.
                Err(_)
                    if comment(line).is_some()
                        || lines[..start].iter().rev().take(32).any(|above| above == line)
                        || split(line, dialect.separator).all(str::is_empty) => {}
                Err(cause) => return Err(row_fault(index, &cause)),
            }
        }
        if grid.rows() == 0 {
            return refuse("it holds no complete row of numbers", "Give every row the same columns");
        }
        Ok(grid)
    }

    fn push(&mut self, cells: &[Cell]) -> Outcome<()> {
        LOADED_CELLS.check(self.real.len() + cells.len())?;
        for (column, &cell) in self.columns.iter_mut().zip(cells) {
            column.filled |= cell.is_value();
            match cell {
                Cell::Complex(re, im) => {
                    column.complex = true;
                    self.imaginary.resize(self.real.len(), 0.0);
                    self.imaginary.push(im);
                    self.real.push(re);
                    continue;
                }
                Cell::Moment(moment) => column.moment = column.moment.or(Some(moment)),
                _ => {}
            }
            self.real.push(cell.number().unwrap_or(f64::NAN));
        }
        Ok(())
    }

    pub(super) fn rows(&self) -> usize {
        self.real.len() / self.columns.len()
    }

    /// The real parts of one column.
    pub(super) fn column(&self, column: usize) -> Vec<f64> {
        self.real.iter().skip(column).step_by(self.columns.len()).copied().collect()
    }

    /// The given columns row by row, with real and imaginary parts alternating if `complex`.
    pub(super) fn values(&self, columns: &[usize], complex: bool) -> Outcome<Vec<f64>> {
        let mut values = reserved(self.rows() * columns.len() * (1 + usize::from(complex)))?;
        for start in (0..self.real.len()).step_by(self.columns.len()) {
            for column in columns {
                values.push(self.real[start + column]);
                if complex {
                    values.push(self.imaginary.get(start + column).copied().unwrap_or(0.0));
                }
            }
        }
        Ok(values)
    }

    /// Makes each blank row a row of missing values, for a table whose rows only count time.
    pub(super) fn keep_blank_rows(&mut self) -> Outcome<()> {
        let width = self.columns.len();
        let cells = LOADED_CELLS.check((self.rows() + self.blank_rows.len()).saturating_mul(width))?;
        for values in [&mut self.real, &mut self.imaginary].into_iter().filter(|values| !values.is_empty()) {
            let mut spaced = reserved(cells)?;
            let mut blanks = self.blank_rows.iter().peekable();
            for (row, cells) in values.chunks(width).enumerate() {
                while blanks.next_if_eq(&&row).is_some() {
                    spaced.resize(spaced.len() + width, f64::NAN);
                }
                spaced.extend(cells);
            }
            *values = spaced;
        }
        Ok(())
    }
}

/// Fills `cells` with one cell for each column, or says what is wrong with the line.
fn parse_row(line: &str, dialect: &Dialect, cells: &mut Vec<Cell>) -> Result<(), String> {
    cells.clear();
    let miscounted = || {
        let found = split(line, dialect.separator).count();
        format!("has {found} fields where the other rows have {}", dialect.columns.len())
    };
    for (index, field) in split(line, dialect.separator).enumerate() {
        match dialect.columns.get(index) {
            Some(Some(grouping)) => match Cell::parse(field, *grouping) {
                Cell::Text if index < dialect.needed => {
                    return Err(format!(
                        "has {} in column {}, which is not a number",
                        quoted(field),
                        index + 1
                    ));
                }
                cell => cells.push(cell),
            },
            Some(None) => cells.push(Cell::Blank),
            None if field.is_empty() => {}
            None if comment(field).is_some() => break,
            None => return Err(miscounted()),
        }
    }
    if cells.len() < dialect.needed {
        return Err(miscounted());
    }
    cells.resize(dialect.columns.len(), Cell::Blank);
    Ok(())
}

/// Whether a line of numbers is an axis, or the column numbers that pandas writes.
fn is_header(cells: &[Cell]) -> bool {
    let numbers: Vec<f64> = cells.iter().filter_map(|cell| cell.number()).collect();
    let has_corner = cells[0] == Cell::Blank;
    let counts = is_index(&numbers) && numbers[0] == 0.0 && cells.len() >= 3 && numbers.len() >= 2;
    counts
        || numbers.len() >= if has_corner { 4 } else { NARROWEST_AXIS }
            && is_even_ramp(&numbers[usize::from(!has_corner)..])
}

/// Whether a line starts as a row does, so that it cannot be passed over as a title or a footer.
fn looks_like_row(line: &str, dialect: &Dialect) -> bool {
    let mut fields = split(line, dialect.separator).zip(&dialect.columns);
    let first = fields.find_map(|(field, grouping)| {
        Some(Cell::parse(field, (*grouping)?)).filter(|cell| *cell != Cell::Blank)
    });
    comment(line).is_none() && first.is_some_and(Cell::is_value)
}

/// The fault of a line above the first whole row, if it is a broken row.
pub(super) fn check_is_not_row(index: usize, line: &str, dialect: &Dialect) -> Outcome<()> {
    let values = split(line, dialect.separator).filter(|field| Cell::of(field).is_value()).count();
    let is_mostly_numbers = comment(line).is_none() && 2 * values > dialect.needed.max(2);
    match parse_row(line, dialect, &mut Vec::new()) {
        Err(cause) if is_mostly_numbers || looks_like_row(line, dialect) => Err(row_fault(index, &cause)),
        _ => Ok(()),
    }
}

fn row_fault(index: usize, cause: &str) -> Fault {
    Fault::new(format!("line {} {cause}", index + 1), "Correct or remove that line")
}
