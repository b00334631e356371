//! The table of exchange rates that `--fx` gives.

use std::path::Path;

use crate::error::{Error, InFile, Result};
use crate::event::Currency;
use crate::liquidity::Rates;
use crate::number::Positive;
use crate::table::{Cell, Header, Spelling, Table, read_text};

const COLUMNS: [&str; 3] = ["date", "currency", "rate"];

pub(crate) fn is_header(header: &Header) -> bool {
    header.count(&COLUMNS) == COLUMNS.len()
}

pub(crate) fn read_rates(path: &Path, home: Currency, spelling: Spelling) -> Result<Rates> {
    read_text(path).and_then(|text| parse(&text, home, spelling)).in_file(path)
}

fn parse(text: &str, home: Currency, spelling: Spelling) -> Result<Rates> {
    let is_near = |header: &Header| header.count(&COLUMNS) > 1;
    let table = Table::parse(text, spelling, "exchange rates (date, currency, rate)", is_near)?;
    let [date, currency, rate] = COLUMNS.map(|name| table.header.required(&[name]));
    let (date, currency, rate) = (date?, currency?, rate?);
    // Central banks quote small currencies by the ten or the hundred.
    let units = table.header.optional(&["nominal", "units"])?;
    let (mut rates, mut has_rows) = (Rates::default(), false);
    table.for_each(|row| {
        has_rows = true;
        let (date, code, cell) = (row.get(date).date()?, row.get(currency), row.get(rate));
        let currency: Currency =
            code.text.parse().map_err(|_| code.problem("is not a three-letter currency code"))?;
        let rate = cell.positive_amount()? / row.get(units).optional(Cell::qty)?.map_or(1.0, |units| units.0 as f64);
        if currency == home && rate != 1.0 {
            return Err(cell.problem(format_args!(
                "is given for {home}, the home currency, whose rate is 1; set market.currency to the currency that the rates are in"
            )));
        }
        let rate = Positive::try_from(rate).map_err(|_| cell.problem("is out of range"))?;
        match rates.insert(currency, date, rate) {
            Some(earlier) if earlier != rate => Err(format!("{currency} has another rate for {date} already")),
            _ => Ok(()),
        }
    })?;
    if has_rows { Ok(rates) } else { Err(Error::new("the table has no rates")) }
}
