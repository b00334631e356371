//! The issues of a stored curve, valued on it.

use std::collections::BTreeMap;

use chrono::NaiveDate;

use super::{CurveState, IssueState, IssueValue, Quote};
use crate::bond::Bond;

/// Values the curve's calculation base, or every bond if it has none. Also gives the symbols that
/// have no terms with a yield.
pub(crate) fn value_issues(
    state: &CurveState,
    bonds: &BTreeMap<String, Bond>,
    date: NaiveDate,
    settlement: NaiveDate,
) -> (Vec<IssueValue>, Vec<String>) {
    let all_bonds = bonds.keys().map(|symbol| (symbol.clone(), IssueState::default())).collect();
    let value = |(symbol, issue): (&String, &IssueState)| {
        let bond = bonds.get(symbol)?;
        let at_settlement = bond.cash_flows(settlement).ok()?;
        let [bid, ask, last_trade] =
            state.prices.get(symbol).unwrap_or(&[None; 3]).map(|price| Quote::new(price?, &at_settlement));
        Some(IssueValue {
            bid,
            ask,
            last_trade,
            ..IssueValue::new(&state.curve, bond, *issue, date, settlement)?
        })
    };
    let issues = if state.issues.is_empty() { &all_bonds } else { &state.issues };
    let (mut values, mut left_out) = (Vec::new(), Vec::new());
    for issue in issues {
        match value(issue) {
            Some(value) => values.push(value),
            None => left_out.push(issue.0.clone()),
        }
    }
    (values, left_out)
}
