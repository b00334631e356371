//! A calendar from a table of dates.

use crate::bond::Calendar;
use crate::error::Result;
use crate::table::{Spelling, Table};

const DATE: &[&str] = &["date", "holiday", "tradedate"];
const IS_OPEN: [(&str, bool); 4] = [("closed", false), ("holiday", false), ("open", true), ("working", true)];

impl Calendar {
    /// Whether `text` is a table, rather than TOML.
    pub(crate) fn is_table(text: &str) -> bool {
        let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
        lines.next().is_some_and(|first| first.starts_with("sep=") || !first.contains('='))
    }

    /// The built-in calendar, with the table's dates closed, or open where `status` says so.
    pub(crate) fn from_table(text: &str, spelling: Spelling) -> Result<Self> {
        let table =
            Table::parse(text, spelling, "a calendar (date, status)", |header| header.count(DATE) > 0)?;
        let (date, status) = (table.header.required(DATE)?, table.header.optional(&["status"])?);
        let (mut calendar, mut seen) = (Self::default(), std::collections::BTreeMap::new());
        table.for_each(|row| {
            let day = row.get(date).date()?;
            let is_open = row.get(status).optional(|cell| cell.keyword(&IS_OPEN))?.unwrap_or(false);
            if seen.insert(day, is_open) == Some(!is_open) {
                return Err(format!("{day} is both open and closed"));
            }
            calendar.learn(day, if is_open { day } else { calendar.next_business_day(day) });
            Ok(())
        })?;
        Ok(calendar)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_are_closed_unless_they_are_said_to_be_open() {
        let text = "Date;Status\n25.06.2026;\n26.06.2026;Closed\n27.06.2026;open\n";
        assert!(Calendar::is_table(text) && !Calendar::is_table(Calendar::BUILT_IN));
        let settlement = Calendar::from_table(text, Spelling::default())
            .unwrap()
            .settlement("2026-06-24".parse().unwrap());
        assert_eq!(settlement.to_string(), "2026-06-27");
    }
}
