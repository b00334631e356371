//! Tables as people save them: any common encoding, separator, and spelling of numbers and dates.
//!
//! `unpack` turns a path into text, `header` finds the columns, `row` cuts a line into cells, and `cell`
//! reads a value, in the way that `evidence` finds in the other cells. It opens the files that it is given,
//! and a temporary one for a zip archive that comes through a pipe or a table that is read twice.
//! It uses the value types of `event`, reads no clock and starts no thread.

mod archive;
mod bytes;
mod cell;
mod code_page;
mod date;
mod evidence;
mod head;
mod header;
mod number;
mod row;
mod spelling;
mod stream;
mod text;
mod unpack;
mod whole;
mod workbook;

pub(crate) use archive::{is_clutter, is_ordinary_file, locate, members};
pub(crate) use bytes::Progress;
pub(crate) use cell::{Cell, MAX_SYMBOL_BYTES};
pub(crate) use code_page::decode;
pub(crate) use date::{AMBIGUOUS_DATE, DayNumber, parse_date, read_date, time_of_day};
pub(crate) use evidence::Evidence;
pub(crate) use head::Head;
pub(crate) use header::Header;
pub(crate) use row::{Column, Row, Splitter};
pub use spelling::{DateOrder, DecimalMark, Spelling};
pub(crate) use stream::TableStream;
pub(crate) use text::{
    MAX_LINE_BYTES, MAX_WHOLE_FILE_BYTES, count_line_ends, first_line, quoted, refuse_binary, same_name,
    spreadsheet_text,
};
#[cfg(fuzzing)]
pub(crate) use unpack::unpack;
pub(crate) use unpack::{open, open_with_progress, read_any_text, read_text};
pub(crate) use whole::Table;
