//! Tables of trades, for the CCIL indices and for a review of the calculation base.

use std::collections::{BTreeMap, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::{Path, PathBuf};

use chrono::NaiveDate;

use super::by_date::ByDate;
use super::keys::Keys;
use crate::error::{Error, InFile, Result};
use crate::event::Price;
use crate::index::{Trade, Universe};
use crate::reference::Warnings;
use crate::table::{Cell, Column, Header, Row, Spelling, TableStream};

/// Far above any real trade, and small enough that no sum of them overflows.
const MAX_FACE_AMOUNT: f64 = 1e18;
const NO_ID: u64 = 0;
const IS_MAIN: [(&str, bool); 2] = [("main", true), ("negotiated", false)];

/// The order of the fields is the order in which rows are compared.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct TradeRow {
    bond: u64,
    /// A hash of the trade's id.
    id: u64,
    price: u64,
    /// The bits of the face amount.
    amount: u64,
    is_main: bool,
    /// The file's number, and the line.
    place: (u64, u64),
}

impl TradeRow {
    fn pack(self) -> [u64; 6] {
        let (file, line) = self.place;
        [self.bond, self.id, self.price, self.amount, file << 1 | u64::from(self.is_main), line]
    }

    fn unpack([bond, id, price, amount, file_and_mode, line]: [u64; 6]) -> Self {
        Self { bond, id, price, amount, is_main: file_and_mode & 1 == 1, place: (file_and_mode >> 1, line) }
    }

    fn has_values_of(&self, other: &Self) -> bool {
        (self.price, self.amount, self.is_main) == (other.price, other.amount, other.is_main)
    }

    fn trade(self) -> Trade {
        Trade {
            bond: self.bond as usize,
            price: Price(self.price as i64),
            face_amount: f64::from_bits(self.amount),
        }
    }
}

/// The rows of some files, in order of date.
pub(crate) struct TradeDays<'a> {
    paths: Vec<&'a Path>,
    rows: ByDate<6>,
}

/// The trades of every mode, as CCIL counts both those executed and those reported.
pub(crate) fn read_trades<'a>(
    path: &'a Path,
    universe: &Universe,
    warnings: &mut Warnings,
    spelling: Spelling,
) -> Result<TradeDays<'a>> {
    let mut days = TradeDays { paths: Vec::new(), rows: ByDate::new() };
    let table = open_trades(path, spelling)?;
    let mut keys = Keys::new(path, &table.header, universe).in_file(path)?;
    days.add(path, table, None, |row| keys.read(row, warnings)).in_file(path)?;
    if days.rows.is_empty() {
        return Err(Error::new("the file holds no trades of the bonds in --bonds").in_file(path));
    }
    Ok(days)
}

/// Each bond's trades: date, clean price and face amount.
type TradesByBond = BTreeMap<String, Vec<(NaiveDate, f64, f64)>>;

/// The main-mode trades of all the tables (3.3.2). Within a date they keep the files' order, on which
/// the changes between successive yields depend.
pub(crate) fn read_main_trades(
    paths: &[PathBuf],
    warnings: &mut Warnings,
    spelling: Spelling,
) -> Result<TradesByBond> {
    let mut days = TradeDays { paths: Vec::new(), rows: ByDate::new() };
    let (mut bonds, mut seen) = (BTreeMap::<String, usize>::new(), HashSet::new());
    for path in paths.iter().filter(|&path| seen.insert(path.canonicalize().unwrap_or_else(|_| path.clone())))
    {
        let table = open_trades(path, spelling)?;
        let [date, symbol] = ["date", "symbol"].map(|name| table.header.required(&[name]).in_file(path));
        let (date, symbol, mode) = (date?, symbol?, table.header.optional(&["mode"]).in_file(path)?);
        let keys = |row: &Row| {
            let (date, symbol, next) = (row.get(date).date()?, row.get(symbol).symbol()?, bonds.len());
            Ok(Some((date, *bonds.entry(symbol.to_owned()).or_insert(next))))
        };
        days.add(path, table, Some(mode), keys).in_file(path)?;
    }
    let mut trades = vec![Vec::new(); bonds.len()];
    while let Some((date, mut rows)) = days.next_rows(warnings)? {
        rows.sort_unstable_by_key(|row| row.place);
        for trade in rows.into_iter().filter(|row| row.is_main).map(TradeRow::trade) {
            trades[trade.bond].push((date, trade.price.pct(), trade.face_amount));
        }
    }
    Ok(bonds.into_iter().map(|(symbol, bond)| (symbol, std::mem::take(&mut trades[bond]))).collect())
}

fn open_trades(path: &Path, spelling: Spelling) -> Result<TableStream> {
    let is_header = |header: &Header| header.count(&["date", "symbol", "price", "face_amount"]) >= 2;
    TableStream::open(path, spelling, "a trades table (date, symbol, price, face_amount)", is_header)
        .in_file(path)
}

impl<'a> TradeDays<'a> {
    /// `keys` gives a row's date and the number of its bond, or `None` to leave the row out.
    fn add(
        &mut self,
        path: &'a Path,
        table: TableStream,
        mode: Option<Column>,
        mut keys: impl FnMut(&Row) -> Result<Option<(NaiveDate, usize)>, String>,
    ) -> Result<()> {
        let header = &table.header;
        let (price, face_amount) = (header.required(&["price"])?, header.required(&["face_amount"])?);
        let (trade_id, file) = (header.optional(&["trade_id"])?, self.paths.len() as u64);
        self.paths.push(path);
        table.for_each(|row| {
            let Some((date, bond)) = keys(row)? else { return Ok(()) };
            let (price, amount) = (row.get(price).price()?, row.get(face_amount).positive_amount()?);
            if amount > MAX_FACE_AMOUNT {
                return Err(row.get(face_amount).problem("is too large"));
            }
            let mode = mode.map(|mode| row.get(mode)).filter(|cell| !cell.is_empty());
            let trade = TradeRow {
                bond: bond as u64,
                id: row.get(trade_id).optional(id_hash)?.unwrap_or(NO_ID),
                price: price.0 as u64,
                amount: amount.to_bits(),
                is_main: mode.map_or(Ok(true), |cell| cell.keyword(&IS_MAIN))?,
                place: (file, row.line),
            };
            self.rows.push(date, trade.pack());
            Ok(())
        })
    }

    /// The next date, with its trades in an order that does not depend on that of the rows.
    pub(crate) fn next(&mut self, warnings: &mut Warnings) -> Result<Option<(NaiveDate, Vec<Trade>)>> {
        let day = self.next_rows(warnings)?;
        Ok(day.map(|(date, rows)| (date, rows.into_iter().map(TradeRow::trade).collect())))
    }

    /// Real trades often match in price and size, so only an id proves a duplicate.
    fn next_rows(&mut self, warnings: &mut Warnings) -> Result<Option<(NaiveDate, Vec<TradeRow>)>> {
        let Some((date, rows)) = self.rows.pop()? else { return Ok(None) };
        let mut rows: Vec<_> = rows.into_iter().map(TradeRow::unpack).collect();
        rows.sort_unstable();
        let mut trades = Vec::with_capacity(rows.len());
        for alike in
            rows.chunk_by(|a, b| (a.bond, a.id) == (b.bond, b.id) && (a.id != NO_ID || a.has_values_of(b)))
        {
            let first = alike[0];
            for again in &alike[1..] {
                let (earlier, (file, line)) = (first.place.min(again.place), first.place.max(again.place));
                let path = self.paths[file as usize];
                let earlier = match earlier {
                    (own, line) if own == file => format!("line {line}"),
                    (other, line) => format!("{}:{line}", self.paths[other as usize].display()),
                };
                if !again.has_values_of(&first) {
                    let what = if again.is_main == first.is_main { "price or amount" } else { "mode" };
                    let cause = format!("{earlier} gives this trade_id another {what}");
                    return Err(Error::new(cause).in_file(path).at_line(line));
                }
                let outcome = match first.id {
                    NO_ID => "both count as trades, as no trade_id says that they are one",
                    _ => "the trade counts once",
                };
                warnings.add_at(
                    "duplicate trades",
                    (path, line),
                    format_args!("a duplicate of {earlier}; {outcome}"),
                );
            }
            trades.extend(if first.id == NO_ID { alike } else { &alike[..1] });
        }
        Ok(Some((date, trades)))
    }
}

/// An id is any text. One that is a number is the same however a spreadsheet has written it.
fn id_hash(cell: Cell<'_>) -> Result<u64, String> {
    let hasher = BuildHasherDefault::<DefaultHasher>::default();
    let hash = match cell.id() {
        Ok(number) => hasher.hash_one(number.to_string()),
        // Rounded ids would make one trade of several.
        Err(cause) if cell.text.contains('+') && cell.rate().is_ok() => return Err(cause),
        Err(_) => hasher.hash_one(cell.text),
    };
    Ok(hash.max(1))
}
