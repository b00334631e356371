//! What a table's cells show of how its dates, numbers and letters are written.

use std::borrow::Cow;

use super::code_page::Letters;
use super::text::name_letters;
use super::{DateOrder, DecimalMark, Header, Row, Spelling, date, number};

/// What a column holds, told by how its name ends. Any other may be text, a symbol or an id, which
/// can look like anything.
const ENDINGS: [(Holds, &str); 4] = [
    (Holds::Dates, "date time maturity from effective holiday answered readmitted dateg tsevent tsrecv"),
    (Holds::Percentages, "pct percent yield yld correction"),
    (Holds::Prices, "price bid ask mid offer"),
    (Holds::Sums, "qty quantity size amount value volume face outstanding rate days weight factor bp"),
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Holds {
    Dates,
    Percentages,
    Prices,
    Sums,
    Anything,
}

/// The readings that some cell has needed.
#[derive(Clone, Copy, Debug, Default)]
struct Shown {
    day_first: bool,
    month_first: bool,
    point: bool,
    comma: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Evidence {
    columns: Vec<Holds>,
    /// The user's word, which stands whatever the cells show.
    given: Spelling,
    shown: Shown,
    letters: Letters,
}

impl Evidence {
    pub(crate) fn new(header: &Header, given: Spelling) -> Self {
        let holds = |name| {
            let name: Vec<u8> = name_letters(name).collect();
            let fits = |endings: &str| endings.split(' ').any(|ending| name.ends_with(ending.as_bytes()));
            ENDINGS.iter().find(|(_, endings)| fits(endings)).map_or(Holds::Anything, |&(holds, _)| holds)
        };
        let columns = header.names().map(holds).collect();
        Self { columns, given, shown: Shown::default(), letters: Letters::default() }
    }

    /// Takes in a line that is not UTF-8.
    pub(super) fn note_letters(&mut self, bytes: &[u8]) {
        self.letters.add(bytes);
    }

    /// Takes in a row, and tells whether other rows could change how it is read.
    pub(super) fn note(&mut self, header: &Header, row: &Row) -> bool {
        // The cells of a row that is cut off or shifted may be under the wrong names.
        let is_whole = header.check_width(row).is_ok();
        let mut has_doubt = false;
        for (index, text) in row.texts().enumerate() {
            let holds = self.columns.get(index).copied().filter(|_| is_whole).unwrap_or(Holds::Anything);
            has_doubt |= self.note_date(holds, text) | self.note_number(holds, text);
        }
        has_doubt
    }

    fn note_date(&mut self, holds: Holds, text: &str) -> bool {
        if self.given.date_order.is_some() || !date::needs_order(text) {
            return false;
        }
        match date::only_order(text).filter(|_| holds == Holds::Dates) {
            Some(DateOrder::Dmy) => self.shown.day_first = true,
            Some(DateOrder::Mdy) => self.shown.month_first = true,
            None => return true,
        }
        false
    }

    fn note_number(&mut self, holds: Holds, text: &str) -> bool {
        let doubtful = number::doubtful_mark(text);
        let mark = match (holds, doubtful) {
            (Holds::Anything | Holds::Dates, _) | (Holds::Sums, Some(_)) => return doubtful.is_some(),
            // A price of `1,012` may be in money.
            (Holds::Prices, Some(_)) if text.len() == "1,012".len() => return false,
            _ => number::decimal_mark(text),
        };
        let shown = match mark {
            Some(DecimalMark::Point) => &mut self.shown.point,
            Some(DecimalMark::Comma) => &mut self.shown.comma,
            None => return false,
        };
        *shown = *shown || number::is_number(text);
        false
    }

    /// Makes `row` read its cells as the table has shown, where it has shown one way only.
    pub(crate) fn settle(&self, row: &mut Row) {
        let Shown { day_first, month_first, point, comma } = self.shown;
        let order = if day_first { DateOrder::Dmy } else { DateOrder::Mdy };
        let mark = if point { DecimalMark::Point } else { DecimalMark::Comma };
        row.spelling = Spelling {
            date_order: self.given.date_order.or((day_first != month_first).then_some(order)),
            decimal_mark: self.given.decimal_mark.or((point != comma).then_some(mark)),
        };
        row.has_decimal_commas = comma;
    }

    /// A line as text, in the code page that the table has shown, or else that the line shows.
    #[inline]
    pub(crate) fn decode<'a>(&self, bytes: &'a [u8]) -> Cow<'a, str> {
        self.letters.decode(bytes)
    }
}
