//! A whole response as events, whichever blocks it has.

use super::blocks::{OrderBooks, Trades};
use super::{board, route};
use crate::bond::Calendar;
use crate::error::Result;
use crate::feed::decoder::Decoder;
use crate::feed::output::Output;
use crate::feed::rows::RowFormat;
use crate::feed::time::Clock;
use crate::reference::iss::{Document, Security, TermsColumns};
use crate::table::{self, Table};

pub(in crate::feed) struct ResponseDecoder(pub(in crate::feed) Clock);

impl Decoder for ResponseDecoder {
    fn decode(&mut self, input: &[u8], at_end: bool, out: &mut Output) -> Result<usize> {
        if !at_end {
            return Ok(0);
        }
        let text = table::decode(input);
        let document = Document::parse(&text, self.0.spelling)?;
        if document.has("params") && !["marketdata", "trades", "orderbook"].iter().any(|it| document.has(it))
        {
            return route::read(&document, self.0.zone, out).map(|()| input.len());
        }
        let (securities, market) = (document.table("securities")?, document.table("marketdata")?);
        let (trades, books) = (document.table("trades")?, document.table("orderbook")?);
        let blocks = [
            ("marketdata", &market),
            ("trades", &trades),
            ("orderbook", &books),
            ("securities", &securities),
        ];
        let empty = blocks
            .into_iter()
            .find(|(name, rows)| rows.is_none() && document.has(name))
            .map(|(name, _)| name);

        securities.iter().for_each(|table| out.lots.learn(table));
        let describe =
            |out: &mut Output| securities.iter().try_for_each(|table| describe_bonds(&document, table, out));
        // Beside trades or books the block may have been asked for its lots alone.
        let has_terms = securities.as_ref().is_some_and(|table| TermsColumns::find(&table.header).is_ok());
        if market.is_none() && has_terms && (trades.is_some() || books.is_some()) {
            describe(out)?;
        }
        if let Some(mut table) = trades {
            let trades = Trades::new(&table.header, self.0)?;
            // With `reversed=1` the latest comes first.
            table.rows.sort_by_cached_key(|row| row.get(trades.number).id().ok());
            read_rows(&table, trades, out)?;
        }
        if let Some(table) = books {
            read_rows(&table, OrderBooks::new(&table.header, self.0)?, out)?;
        }
        if let Some(market) = &market {
            board::read(&document, (market, securities.as_ref()), self.0, out, describe)?;
        }
        empty.into_iter().for_each(|block| out.warn_of_empty(block));
        Ok(input.len())
    }
}

fn read_rows(table: &Table, mut format: impl RowFormat, out: &mut Output) -> Result<()> {
    table.rows.iter().try_for_each(|row| format.read_or_note(&table.header, row, out))?;
    format.finish(out);
    Ok(())
}

fn describe_bonds(document: &Document<'_>, table: &Table, out: &mut Output) -> Result<()> {
    let calendar = Calendar::default();
    for security in
        Security::read_all(document, table, |line, symbol, cause| out.reject(line, symbol, cause.into()))?
    {
        let bond = security.into_checked_bond(&calendar);
        let instrument = out.listing(bond.symbol())?.instrument;
        if out.board.terms.get(&instrument) != Some(&bond) {
            out.board.terms.insert(instrument, bond.clone());
            out.describe(instrument, bond);
        }
    }
    Ok(())
}
