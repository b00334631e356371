//! A whole response as events, whichever blocks it has.

use super::blocks::{OrderBooks, Trades};
use super::board;
use crate::error::Result;
use crate::feed::decoder::Decoder;
use crate::feed::output::Output;
use crate::feed::rows::RowFormat;
use crate::feed::time::Clock;
use crate::reference::iss::Document;
use crate::table::{self, Table};

pub(in crate::feed) struct ResponseDecoder(pub(in crate::feed) Clock);

impl Decoder for ResponseDecoder {
    fn decode(&mut self, input: &[u8], at_end: bool, out: &mut Output) -> Result<usize> {
        if !at_end {
            return Ok(0);
        }
        let text = table::decode(input);
        let document = Document::parse(&text, self.0.spelling)?;
        if let Some(mut table) = document.table("trades")? {
            let trades = Trades::new(&table.header, self.0)?;
            // With `reversed=1` the latest comes first.
            table.rows.sort_by_cached_key(|row| row.get(trades.number).id().ok());
            read_rows(&table, trades, out)?;
        }
        if let Some(table) = document.table("orderbook")? {
            read_rows(&table, OrderBooks::new(&table.header, self.0)?, out)?;
        }
        if document.has("marketdata") {
            board::read(&document, self.0, out)?;
        }
        Ok(input.len())
    }
}

fn read_rows(table: &Table, mut format: impl RowFormat, out: &mut Output) -> Result<()> {
    table.rows.iter().try_for_each(|row| format.read_or_note(&table.header, row, out))?;
    format.finish(out);
    Ok(())
}
