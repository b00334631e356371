//! One bond's day, vendor by vendor, for a terminal.

use chrono::NaiveDate;

use crate::event::Price;
use crate::quotes::{Outcome, Step, VendorKind};
use crate::text::{aligned, printable};

pub(super) fn explain(date: NaiveDate, symbol: &str, outcome: &Outcome) -> String {
    let result = match outcome.composite.mid() {
        _ if outcome.composite.is_empty() => "no composite".to_owned(),
        mid => format!("composite {}, mid {}", pair(outcome.composite.prices()), shown(mid)),
    };
    let row = |step: &Step| {
        let kind = match (step.quote.kind, step.quote.priority) {
            (VendorKind::Otc, _) => "otc".to_owned(),
            (VendorKind::Exchange, None) => "exchange".to_owned(),
            (VendorKind::Exchange, Some(priority)) => format!("exchange {priority}"),
        };
        let alert =
            step.alert_pct.map(|pct| format!("; alert: {pct:+.2}% from the mean")).unwrap_or_default();
        let vendor = outcome.vendors.name(step.quote.vendor).to_owned();
        let quote = pair([step.quote.bid, step.quote.ask]);
        vec![vendor, kind, quote, pair(step.after.prices()), format!("{}{alert}", step.verdict)]
    };
    let header = ["vendor", "kind", "bid / ask", "composite after", "step"].map(String::from).to_vec();
    let steps = aligned(header.len(), std::iter::once(header).chain(outcome.steps.iter().map(row)));
    format!("{date} {}: {result}; recent mean {}\n{steps}\n\n", printable(symbol), pair(outcome.means))
}

fn pair([bid, ask]: [Option<Price>; 2]) -> String {
    format!("{} / {}", shown(bid), shown(ask))
}

fn shown(price: Option<Price>) -> String {
    price.map_or_else(|| "-".to_owned(), |price| price.to_string())
}
