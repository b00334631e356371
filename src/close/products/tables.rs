//! The output tables: their names, their columns, and the rows that a day adds.

use chrono::NaiveDate;

use super::cells::Cells;
use crate::index::{Constituent, IndexDay, Universe};
use crate::quotes::{Outcome, Step, Verdict};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Table {
    Quotes,
    Alerts,
    Indices,
    Constituents,
    Exclusions,
}

impl Table {
    pub(super) fn file_name(self) -> &'static str {
        match self {
            Self::Quotes => "quotes.csv",
            Self::Alerts => "alerts.csv",
            Self::Indices => "indices.csv",
            Self::Constituents => "constituents.csv",
            Self::Exclusions => "exclusions.csv",
        }
    }

    pub(super) fn header(self) -> &'static str {
        match self {
            Self::Quotes => "date,symbol,bid,ask,mid,bid_vendor,ask_vendor,publication_date\n",
            Self::Alerts => "date,symbol,vendor,alert,bid,ask,mean_bid,mean_ask,deviation_pct,outcome\n",
            Self::Indices => "date,index,total_return,price,yield,duration,coupon,bonds,publication_date\n",
            Self::Constituents => {
                "date,index,symbol,weight,price,price_source,accrued,coupon_paid,yield,duration,outstanding\n"
            }
            Self::Exclusions => "date,index,symbol,reason\n",
        }
    }
}

/// The rows of each table that have not been written out yet.
#[derive(Debug, Default)]
pub(super) struct Rows {
    pub(super) pending: [Vec<u8>; 5],
    pub(super) composites: u64,
    pub(super) alerts: u64,
}

impl Rows {
    fn add(&mut self, table: Table, date: &str) -> Cells<'_> {
        Cells::new(&mut self.pending[table as usize], date)
    }

    pub(super) fn add_outcome(&mut self, [date, published]: &[String; 2], symbol: &str, outcome: &Outcome) {
        let composite = outcome.composite;
        if !composite.is_empty() {
            self.composites += 1;
            let [bid, ask] = composite.prices();
            let [bid_vendor, ask_vendor] = [composite.bid, composite.ask]
                .map(|side| side.map_or("", |side| outcome.vendors.name(side.vendor)));
            let cells =
                self.add(Table::Quotes, date).text(symbol).price(bid).price(ask).price(composite.mid());
            cells.text(bid_vendor).text(ask_vendor).plain(published);
        }
        for step in outcome.steps {
            if let Some(alert) = alert(step, outcome) {
                self.alerts += 1;
                self.add(Table::Alerts, date)
                    .text(symbol)
                    .text(outcome.vendors.name(step.quote.vendor))
                    .plain(alert)
                    .price(step.quote.bid)
                    .price(step.quote.ask)
                    .price(outcome.means[0])
                    .price(outcome.means[1])
                    .number::<3>(step.alert_pct)
                    .shown(step.verdict);
            }
        }
    }

    pub(super) fn add_index_day(&mut self, day: &IndexDay, universe: &Universe) {
        let [date, published] = [day.date, day.published].map(|date: NaiveDate| date.to_string());
        for value in &day.values {
            self.add(Table::Indices, &date)
                .plain(value.index.name())
                .number::<8>(Some(value.total_return))
                .number::<8>(Some(value.price))
                .number::<6>(value.yield_pct)
                .number::<6>(value.duration_years)
                .number::<6>(value.coupon_pct)
                .shown(value.constituents.len())
                .plain(&published);
            for bond in &value.constituents {
                let cells = self.add(Table::Constituents, &date).plain(value.index.name());
                add_figures(cells.text(universe.symbol(bond.bond)), bond);
            }
        }
        for &(index, bond, reason) in day.exclusions.iter().flatten() {
            self.add(Table::Exclusions, &date).plain(index.name()).text(universe.symbol(bond)).shown(reason);
        }
    }
}

fn add_figures(cells: Cells<'_>, bond: &Constituent) {
    cells
        .number::<10>(Some(bond.weight))
        .number::<6>(Some(bond.clean_pct))
        .plain(bond.source.name())
        .number::<6>(Some(bond.accrued_pct))
        .number::<6>(Some(bond.paid_pct))
        .number::<6>(bond.yield_pct)
        .number::<6>(bond.duration_years)
        .number::<0>(Some(bond.outstanding));
}

fn alert(step: &Step, outcome: &Outcome) -> Option<&'static str> {
    match step.alert_pct {
        _ if step.quote.is_crossed() => Some("crossed"),
        Some(_) if step.verdict == Verdict::FarFromMean && outcome.composite.is_empty() => Some("shut_out"),
        Some(_) => Some("deviation"),
        None => None,
    }
}
