//! Bond terms from our own table.

use std::collections::HashMap;

use chrono::NaiveDate;

use super::iss::{self, Security};
use crate::bond::{Bond, BondKind, DayCount, Period, Put, Status, is_label};
use crate::error::{Error, Result};
use crate::table::{Cell, Column, Header, Row, Table};

const KINDS: [(&str, BondKind); 5] = [
    ("fixed", BondKind::Fixed),
    ("floater", BondKind::Floater),
    ("linker", BondKind::Linker),
    ("amortising", BondKind::Amortising),
    ("amortizing", BondKind::Amortising),
];

const STATUSES: [(&str, Status); 3] =
    [("active", Status::Active), ("defaulted", Status::Defaulted), ("redeemed", Status::Redeemed)];

const DAY_COUNTS: [(&str, DayCount); 8] = [
    ("ACT/365", DayCount::Act365),
    ("ACT/365F", DayCount::Act365),
    ("Actual/365", DayCount::Act365),
    ("ACT/ACT", DayCount::ActAct),
    ("ACT/ACT ICMA", DayCount::ActAct),
    ("Actual/Actual", DayCount::ActAct),
    ("30/360", DayCount::Thirty360),
    ("30E/360", DayCount::ThirtyE360),
];

pub(crate) fn is_header(header: &Header) -> bool {
    header.count(&["face", "coupon_pct", "frequency", "period_days", "maturity"]) >= 2
}

/// Each row, in the table's order.
pub(super) fn read_table(table: &Table) -> Result<Vec<Security>> {
    let columns = Columns::find(&table.header)?;
    let (mut rows, mut seen) = (Vec::<Security>::new(), HashMap::new());
    table.for_each(|row| {
        let bond = columns.bond(row)?;
        let (index, line) =
            *seen.entry((bond.symbol.clone(), bond.valid_from)).or_insert((rows.len(), row.line));
        match rows.get(index) {
            Some(first) if first.bond == bond => {}
            Some(_) if bond.valid_from.is_some() => {
                return Err(format!(
                    "{} has other terms with the same valid_from on line {line}",
                    bond.symbol
                ));
            }
            Some(_) => return Err(format!("{} has other terms on line {line}", bond.symbol)),
            None => {
                rows.push(Security { resets_at_put: columns.resets_at_put(row)?, ..Security::given(bond) })
            }
        }
        Ok(())
    })?;
    if rows.is_empty() { Err(Error::new("the file holds no bonds")) } else { Ok(rows) }
}

struct Columns {
    symbol: Column,
    name: Column,
    currency: Column,
    face: Column,
    kind: Column,
    coupon_pct: Column,
    frequency: Column,
    period_days: Column,
    day_count: Column,
    maturity: Column,
    put_date: Column,
    put_price: Column,
    resets_at_put: Column,
    outstanding: Column,
    country: Column,
    issuer_kind: Column,
    status: Column,
    placement: Column,
    lot_size: Column,
    valid_from: Column,
}

impl Columns {
    fn find(header: &Header) -> Result<Self> {
        header.required(&["frequency", "period_days"])?;
        Ok(Self {
            symbol: header.required(&["symbol"])?,
            name: header.optional(&["name"])?,
            currency: header.optional(&["currency"])?,
            face: header.required(&["face"])?,
            kind: header.optional(&["kind"])?,
            coupon_pct: header.required(&["coupon_pct"])?,
            frequency: header.optional(&["frequency"])?,
            period_days: header.optional(&["period_days"])?,
            day_count: header.optional(&["day_count"])?,
            maturity: header.required(&["maturity"])?,
            put_date: header.optional(&["put_date"])?,
            put_price: header.optional(&["put_price"])?,
            resets_at_put: header.optional(&["coupon_resets_at_put"])?,
            outstanding: header.optional(&["outstanding"])?,
            country: header.optional(&["country"])?,
            issuer_kind: header.optional(&["issuer_kind"])?,
            status: header.optional(&["status"])?,
            placement: header.optional(&["placement_date", "issue_date"])?,
            lot_size: header.optional(&["lot_size"])?,
            valid_from: header.optional(&["valid_from"])?,
        })
    }

    fn bond(&self, row: &Row) -> Result<Bond, String> {
        let symbol = row.get(self.symbol).symbol()?.to_owned();
        let coupon_pct = row.get(self.coupon_pct).optional(Cell::coupon_pct)?;
        let period = self.period(row)?;
        if period.is_none() && coupon_pct.is_some_and(|rate| rate > 0.0) {
            return Err("a bond with a coupon needs frequency or period_days".to_owned());
        }
        let maturity = row.get(self.maturity);
        let is_perpetual = maturity.text.eq_ignore_ascii_case("perpetual");
        let maturity = if is_perpetual { None } else { Some(maturity.date()?) };
        let placement = row.get(self.placement).optional(Cell::date)?;
        if placement.zip(maturity).is_some_and(|(placement, maturity)| placement >= maturity) {
            return Err(row.get(self.placement).problem("is not before maturity"));
        }
        let day_count = row.get(self.day_count).optional(|cell| cell.keyword(&DAY_COUNTS))?;
        Ok(Bond {
            symbol,
            name: row.get(self.name).optional(name)?,
            currency: iss::currency_code(row.get(self.currency))?,
            face: row.get(self.face).positive_amount()?,
            kind: row.get(self.kind).optional(|cell| cell.keyword(&KINDS))?.unwrap_or(BondKind::Fixed),
            coupon_pct,
            period,
            day_count: day_count.unwrap_or(DayCount::Act365),
            maturity,
            put: self.put(row)?,
            outstanding: row.get(self.outstanding).optional(Cell::amount)?,
            country: row.get(self.country).optional(label)?.map(str::to_uppercase),
            issuer_kind: row.get(self.issuer_kind).optional(label)?.map(str::to_lowercase),
            status: row.get(self.status).optional(|cell| cell.keyword(&STATUSES))?.unwrap_or_default(),
            placement,
            lot_size: row.get(self.lot_size).optional(Cell::qty)?.map(|size| size.0).filter(|&size| size > 1),
            valid_from: row.get(self.valid_from).optional(Cell::date)?,
            ..Bond::ofz("", 0.0, NaiveDate::MAX)
        })
    }

    /// `period_days` wins, being the more exact.
    fn period(&self, row: &Row) -> Result<Option<Period>, String> {
        let (days, frequency) = (row.get(self.period_days), row.get(self.frequency));
        match (days.optional(Cell::whole)?, frequency.optional(Cell::whole)?) {
            (Some(count), _) => {
                Period::of_days(count).map(Some).ok_or_else(|| days.problem("is not from 1 to 36600"))
            }
            (None, None | Some(0)) => Ok(None),
            (None, Some(count)) => Period::of_frequency(count)
                .map(Some)
                .ok_or_else(|| frequency.problem("is not 1, 2, 3, 4, 6 or 12 a year; use period_days")),
        }
    }

    fn resets_at_put(&self, row: &Row) -> Result<bool, String> {
        Ok(row.get(self.resets_at_put).optional(Cell::flag)?.unwrap_or(false))
    }

    fn put(&self, row: &Row) -> Result<Option<Put>, String> {
        let (date, price) = (row.get(self.put_date), row.get(self.put_price).optional(Cell::price)?);
        let resets_coupon = self.resets_at_put(row)?;
        if date.is_empty() && price.is_none() {
            return Ok(None);
        }
        Ok(Some(Put {
            date: date.date()?,
            price_pct: price.map_or(100.0, |price| price.pct()),
            resets_coupon,
        }))
    }
}

fn name(cell: Cell<'_>) -> Result<String, String> {
    if cell.text.contains(char::REPLACEMENT_CHARACTER) {
        return Err(cell.problem("is in an unknown encoding; save the file as UTF-8"));
    }
    Ok(cell.text.to_owned())
}

fn label(cell: Cell<'_>) -> Result<&str, String> {
    if is_label(cell.text) { Ok(cell.text) } else { Err(cell.problem("is not a word in Latin letters")) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reference::{Catalogue, read_bonds};
    use crate::table::Spelling;
    use crate::testing::{date, shared};

    const HEADER: &str = "symbol,face,coupon_pct,period_days,maturity,country,issuer_kind";
    const ROW: &str = "SU26238RMFS4,1000,7.1,182,2041-05-15,RU,sovereign";

    fn parse(text: &str) -> Result<Vec<Bond>> {
        Catalogue::of_text(text, Spelling::default()).map(Catalogue::into_bonds)
    }

    #[test]
    fn a_table_from_a_spreadsheet_gives_the_same_bond() {
        let saved = "My bonds\r\n\r\nMaturity;Symbol;Face;Coupon Pct;Period Days;Country;Issuer Kind;Currency\r\n\
                     15.05.2041;SU26238RMFS4;1 000,00;7,10%;182;ru;Sovereign;SUR\r\n";
        for text in [&format!("{HEADER}\n{ROW}\n{ROW}\n"), saved] {
            assert_eq!(parse(text).unwrap(), [Bond::ofz("SU26238RMFS4", 7.1, date("2041-05-15"))]);
        }
    }

    #[test]
    fn optional_terms_are_read() {
        let text = "symbol,face,coupon_pct,frequency,maturity,day_count,kind,put_date,coupon_resets_at_put\n\
                    X,100,,4,perpetual,30e/360,Floater,2030-01-15,TRUE\n";
        let bond = parse(text).unwrap().remove(0);
        assert_eq!((bond.coupon_pct, bond.period, bond.maturity), (None, Some(Period::Months(3)), None));
        assert_eq!((bond.day_count, bond.kind), (DayCount::ThirtyE360, BondKind::Floater));
        assert_eq!(bond.put, Some(Put { date: date("2030-01-15"), price_pct: 100.0, resets_coupon: true }));
    }

    #[test]
    fn a_bad_row_names_its_line_and_cause() {
        for (row, cause) in [
            ("SU26238RMFS4,1000,7.2,182,2041-05-15,,", "SU26238RMFS4 has other terms on line 2"),
            ("X,0,7,182,2041-05-15,,", "face \"0\" is not above zero"),
            ("X,1000,-7,182,2041-05-15,,", "coupon_pct \"-7\" is not from 0 to 1000"),
            ("X,1000,7,,2041-05-15,,", "a bond with a coupon needs frequency or period_days"),
            ("Total,1000,7.1,182,,,", "maturity is missing"),
        ] {
            let error = parse(&format!("{HEADER}\n{ROW}\n{row}\n")).unwrap_err();
            assert_eq!(error.to_string(), format!("line 3: {cause}"));
        }
        let error = parse("symbol,coupon_pct,frequency,maturity\n").unwrap_err();
        assert_eq!(error.to_string(), "line 1: missing column face");
    }

    #[test]
    #[ignore = "reads ../shared"]
    fn a_table_of_eurobonds_loads() {
        let bond = read_bonds(shared("eurobonds/bonds.csv")).unwrap().remove(0);
        assert_eq!((bond.symbol(), bond.coupon_pct), ("US900123AL40", Some(11.875)));
        assert_eq!((bond.period, bond.day_count), (Some(Period::Months(6)), DayCount::Thirty360));
    }
}
