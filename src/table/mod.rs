//! Tables as people save them: any common encoding, separator, and spelling of numbers and dates.

mod cell;
mod date;
mod header;
mod number;
mod row;
mod stream;
mod text;
mod whole;

pub(crate) use cell::{Cell, MAX_QTY};
pub(crate) use date::parse_date;
pub(crate) use header::{Column, Header, same_name};
pub(crate) use row::{Row, Splitter};
pub(crate) use stream::TableStream;
pub(crate) use text::{
    MAX_LINE_BYTES, MAX_WHOLE_FILE_BYTES, count_line_ends, decode, first_line, quoted, read_any_text,
    read_text, refuse_binary, spreadsheet_text, without_bom,
};
pub(crate) use whole::Table;
