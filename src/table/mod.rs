//! Tables as people save them: any common encoding, separator, and spelling of numbers and dates.

mod archive;
mod cell;
mod date;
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
pub(crate) use cell::{Cell, MAX_SYMBOL_BYTES};
pub(crate) use date::{AMBIGUOUS_DATE, parse_date, read_date, time_of_day};
pub(crate) use header::{Column, Header, same_name};
pub(crate) use row::{Row, Splitter};
pub use spelling::{DateOrder, DecimalMark, Spelling};
pub(crate) use stream::TableStream;
pub(crate) use text::{
    MAX_LINE_BYTES, MAX_WHOLE_FILE_BYTES, count_line_ends, decode, first_line, quoted, read_any_text,
    read_text, refuse_binary, spreadsheet_text,
};
#[cfg(fuzzing)]
pub(crate) use unpack::unpack;
pub(crate) use unpack::{Progress, open, open_with_progress};
pub(crate) use whole::Table;
