//! Numbers and tables as text. It uses no other module, and touches no file or clock.

/// `value` to a number of decimals, with no minus on a zero. An absent one is empty.
pub(crate) fn fixed(value: Option<f64>, decimals: usize) -> String {
    let Some(value) = value.filter(|value| value.is_finite()) else {
        return String::new();
    };
    let text = format!("{value:.decimals$}");
    match text.strip_prefix('-') {
        Some(digits) if digits.bytes().all(|byte| matches!(byte, b'0' | b'.')) => digits.to_owned(),
        _ => text,
    }
}

/// A whole number with its thousands grouped, for people to read.
pub(crate) fn grouped(value: f64) -> String {
    let digits = fixed(Some(value.abs()), 0);
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("{}{}", if value <= -0.5 { "-" } else { "" }, groups.join(","))
}

pub(crate) fn csv_text(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer.write_record(row).expect("every row has the header's length");
    }
    String::from_utf8(writer.into_inner().expect("memory does not fail to flush"))
        .expect("the cells are text")
}

/// Rows in aligned columns for a terminal. The first `text_columns` are set left, the others right.
#[cfg(feature = "cli")]
pub(crate) fn aligned(text_columns: usize, rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut table = comfy_table::Table::new();
    table.load_style(comfy_table::presets::NOTHING);
    table.add_rows(rows.into_iter().map(|row| row.iter().map(|cell| printable(cell)).collect::<Vec<_>>()));
    for (at, column) in table.column_iter_mut().enumerate() {
        column.set_padding((2, 0));
        if at >= text_columns {
            column.set_cell_alignment(comfy_table::CellAlignment::Right);
        }
    }
    table.trim_fmt()
}

/// `text` without the control characters that a terminal would obey.
pub(crate) fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_print_as_people_expect() {
        let printed = [Some(-0.00004), Some(-1.25), Some(f64::NAN), None].map(|value| fixed(value, 4));
        assert_eq!(printed, ["0.0000", "-1.2500", "", ""]);
        assert_eq!([0.4, 999.5, -1234567.0].map(grouped), ["0", "1,000", "-1,234,567"]);
    }
}
