//! One sheet of an xlsx workbook, as the CSV that the table reader takes.

use std::fs::File;
use std::io::BufReader;
use std::ops::Range;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Style, Xlsx, XlsxError};

use super::number::doubtful_mark;
use super::quoted;
use super::text::MAX_WHOLE_FILE_BYTES;
use crate::error::{Error, Result};

/// The limit for all of a workbook's parts, unpacked.
pub(super) const MAX_XML_BYTES: u64 = 1 << 30;
const MAX_ROWS: usize = 1 << 20;
/// A spreadsheet keeps 15 digits of a number.
const FIRST_ROUNDED: f64 = 1e15;

type Workbook = Xlsx<BufReader<File>>;

/// The sheet called `name`, or the first visible one that is more than a cover note. A row keeps its
/// number as a line.
pub(super) fn sheet_as_csv(file: File, name: Option<&str>) -> Result<Vec<u8>> {
    let mut workbook = Workbook::new(BufReader::new(file)).map_err(damaged)?;
    let sheets = workbook.sheets_metadata().iter().filter(|sheet| match name {
        Some(name) => sheet.name == name,
        None => sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible,
    });
    let names: Vec<_> = sheets.map(|sheet| sheet.name.clone()).collect();
    let mut chosen = None;
    for sheet in &names {
        let mut grid = Grid::read(&mut workbook, sheet, Points::Shown)?;
        if grid.has_doubtful_text {
            grid = Grid::read(&mut workbook, sheet, Points::Hidden)?;
        }
        let is_table = grid.rows.iter().filter(|&&(_, last_column)| last_column > 0).nth(1).is_some();
        if is_table || (chosen.is_none() && !grid.rows.is_empty()) {
            chosen = Some((sheet, grid));
        }
        if is_table {
            break;
        }
    }
    if let Some((sheet, grid)) = chosen {
        if let Some(other) = names.iter().find(|&other| other != sheet && has_cells(&mut workbook, other)) {
            tracing::warn!("only the sheet {} is read; name another as in FILE.xlsx/{other}", quoted(sheet));
        }
        return grid.into_csv();
    }
    Err(Error::new(match name {
        Some(name) => format!("the workbook has no sheet {} with cells in it", quoted(name)),
        None => "the workbook is empty".to_owned(),
    }))
}

fn has_cells(workbook: &mut Workbook, sheet: &str) -> bool {
    workbook.worksheet_cells_reader(sheet).is_ok_and(|mut cells| matches!(cells.next_cell(), Ok(Some(_))))
}

/// The point in a number is ours, so it must not pass for a sign of what a typed `1,234` means.
#[derive(Clone, Copy)]
enum Points {
    Shown,
    /// 7.1 is written as `71e-1`.
    Hidden,
}

/// Rows as CSV, each only as wide as its last value.
#[derive(Default)]
struct Grid {
    text: String,
    /// Each row's place in `text`, and the index of its last column.
    rows: Vec<(Range<usize>, usize)>,
    has_doubtful_text: bool,
}

impl Grid {
    fn read(workbook: &mut Workbook, sheet: &str, points: Points) -> Result<Self> {
        let mut cells = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
        let is_percent: Vec<_> = cells.styles().iter().map(shows_percent).collect();
        let mut grid = Self::default();
        while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(damaged)? {
            let text = cell_text(cell.get_value(), is_percent.get(style) == Some(&true), points);
            grid.has_doubtful_text |= doubtful_mark(text.trim()).is_some();
            if !text.is_empty() {
                let (row, column) = cell.get_position();
                grid.put(row as usize, column as usize, &text)?;
            }
        }
        Ok(grid)
    }

    fn put(&mut self, row: usize, column: usize, value: &str) -> Result<()> {
        if row >= MAX_ROWS || self.text.len() + column + value.len() > MAX_WHOLE_FILE_BYTES {
            return Err(too_large());
        }
        let start = self.text.len();
        match self.rows.last() {
            _ if row >= self.rows.len() => self.rows.resize(row + 1, (start..start, 0)),
            Some(&(_, last_column)) if row + 1 == self.rows.len() && column > last_column => {}
            _ => return Err(Error::new("the workbook is damaged: its cells are out of order")),
        }
        let (span, last_column) = &mut self.rows[row];
        self.text.extend(std::iter::repeat_n(';', column - *last_column));
        if value.contains([';', '"', '\r', '\n']) {
            self.text.extend(["\"", &value.replace('"', "\"\"").replace(['\r', '\n'], " "), "\""]);
        } else {
            self.text.push_str(value);
        }
        (span.end, *last_column) = (self.text.len(), column);
        Ok(())
    }

    /// Pads the rows to one width, as a short row would be taken for one that is cut off.
    fn into_csv(self) -> Result<Vec<u8>> {
        let last = self.rows.iter().map(|&(_, last_column)| last_column).max().unwrap_or(0);
        let mut csv = Vec::new();
        for (span, last_column) in self.rows {
            csv.extend_from_slice(self.text[span].as_bytes());
            csv.extend(std::iter::repeat_n(b';', last - last_column).chain([b'\n']));
            if csv.len() > MAX_WHOLE_FILE_BYTES {
                return Err(too_large());
            }
        }
        Ok(csv)
    }
}

/// Whether a cell of this style shows a hundred times its value. A sign in quotes is only a label.
fn shows_percent(style: &Style) -> bool {
    style.number_format.as_ref().is_some_and(|format| {
        let mut outside_quotes = format.format_code.split('"').step_by(2);
        matches!(format.format_id, Some(9 | 10))
            || outside_quotes.any(|code| code.replace("\\%", "").contains('%'))
    })
}

fn cell_text(value: &DataRef<'_>, is_percent: bool, points: Points) -> String {
    match value {
        DataRef::Int(number) => number_text(*number as f64, is_percent, points),
        DataRef::Float(number) => number_text(*number, is_percent, points),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::DateTime(time) => time_text(time),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

fn number_text(number: f64, is_percent: bool, points: Points) -> String {
    let write = |number: f64| {
        let text = number.to_string();
        match (text.split_once('.'), points) {
            (Some((whole, fraction)), Points::Hidden) => format!("{whole}{fraction}e-{}", fraction.len()),
            // Text such as 1.234 could be thousands. A number cannot, and a fourth decimal says so.
            _ if !is_percent && doubtful_mark(&text).is_some() => text + "0",
            _ => text,
        }
    };
    if is_percent {
        // Multiplying would turn 0.071 into 7.1000000000000005.
        let shifted: f64 = format!("{number}e2").parse().unwrap_or(f64::NAN);
        write(shifted) + "%"
    } else if number.abs() >= FIRST_ROUNDED {
        format!("{number:.14e}")
    } else {
        write(number)
    }
}

fn time_text(time: &ExcelDateTime) -> String {
    /// The day number of the year 10000.
    const DAYS: Range<f64> = 0.0..2_958_466.0;
    if !DAYS.contains(&time.as_f64()) {
        return time.as_f64().to_string();
    }
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    let date = if time.as_f64() < 1.0 { String::new() } else { format!("{year}-{month:02}-{day:02} ") };
    let fraction = if milli == 0 { String::new() } else { format!(".{milli:03}") };
    format!("{date}{hour:02}:{minute:02}:{second:02}{fraction}")
}

fn too_large() -> Error {
    Error::new(format!("the sheet is larger than {} MiB as text", MAX_WHOLE_FILE_BYTES >> 20))
}

fn damaged(error: XlsxError) -> Error {
    Error::new(format!("the workbook is damaged: {error}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_never_doubtful_and_can_do_without_its_point() {
        for (number, is_percent, shown, hidden) in [
            (1.234, false, "1.2340", "1234e-3"),
            (0.071, true, "7.1%", "71e-1%"),
            (1000.0, false, "1000", "1000"),
        ] {
            assert_eq!(
                [Points::Shown, Points::Hidden].map(|points| number_text(number, is_percent, points)),
                [shown, hidden]
            );
        }
    }
}
