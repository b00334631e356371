//! Bonds with the columns that only composite quotes and indices use.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use chrono::NaiveDate;

use super::catalogue::Catalogue;
use super::iss::Document;
use super::{Warnings, bonds};
use crate::bond::{Bond, BondKind, Period, Status};
use crate::error::{Error, InFile, Result};
use crate::index::{BondClass, Issue, Profile, Rating, Seniority, Structure};
use crate::table::{Cell, Column, Header, Row, Spelling, Table, read_text};

const SENIORITIES: [(&str, Seniority); 6] = [
    ("senior_unsecured", Seniority::SeniorUnsecured),
    ("senior", Seniority::SeniorUnsecured),
    ("secured", Seniority::Secured),
    ("senior_secured", Seniority::Secured),
    ("subordinated", Seniority::Subordinated),
    ("junior", Seniority::Subordinated),
];

/// Each with whether it makes a bond domestic, if it says.
const STRUCTURES: [(&str, (Structure, Option<bool>)); 6] = [
    ("lpn", (Structure::Lpn, Some(false))),
    ("global", (Structure::Global, Some(false))),
    ("listed", (Structure::Listed, Some(false))),
    ("domestic", (Structure::Other, Some(true))),
    ("private", (Structure::Other, None)),
    ("other", (Structure::Other, None)),
];

const CLASSES: [(&str, BondClass); 5] = [
    ("regular", BondClass::Regular),
    ("special", BondClass::Special),
    ("oil", BondClass::Special),
    ("fertiliser", BondClass::Special),
    ("fertilizer", BondClass::Special),
];

const NOT_RATED: [&str; 5] = ["", "-", "NR", "WR", "WD"];

/// Whether every bond must state its amount outstanding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outstanding {
    Required,
    Optional,
}

/// What a row of a bonds table adds to the terms.
#[derive(Clone, Copy)]
struct Described<'a> {
    profile: Profile,
    has_day_count: bool,
    place: (&'a Path, u64),
}

/// By symbol and `valid_from`.
type Descriptions<'a> = HashMap<(String, Option<NaiveDate>), Described<'a>>;

/// Reads any files that `read_bonds_with` does. The exchange's JSON gives the default profile.
pub(crate) fn read_issues(
    paths: &[PathBuf],
    outstanding: Outstanding,
    warnings: &mut Warnings,
    spelling: Spelling,
) -> Result<Vec<Issue>> {
    let paths = super::fetched::bonds_files(paths)?;
    let files =
        paths.iter().map(|path| Ok((path, read_text(path).in_file(path)?))).collect::<Result<Vec<_>>>()?;
    let bonds =
        Catalogue::of_files(files.iter().map(|(path, text)| Ok((path, text))), spelling)?.into_bonds();
    let (mut descriptions, is_for_index) = (Descriptions::new(), outstanding == Outstanding::Required);
    for (path, text) in files.iter().filter(|(_, text)| !Document::is_response(text)) {
        // The catalogue has read every file, so one that is no bonds table is a schedule.
        let Ok(table) = Table::parse(text, spelling, "a bonds table", bonds::is_header) else { continue };
        descriptions.extend(describe(path, &table, warnings).in_file(path)?);
        if is_for_index && !table.header.has("issuer_kind") {
            let message =
                "the table has no column issuer_kind, so every bond in it is taken for a government's";
            warnings.add("tables with no issuer_kind", Error::new(message).in_file(path));
        }
    }
    let issue = |terms: Bond| {
        let described = |row: &Bond| descriptions.get(&(row.symbol.clone(), row.valid_from)).copied();
        for row in terms.rows().filter(|row| is_for_index && row.status != Status::Redeemed) {
            if row.outstanding.is_none() {
                let error =
                    Error::new(format!("{} has no amount outstanding, which an index needs", row.symbol));
                return Err(match described(row) {
                    Some(Described { place: (path, line), .. }) => error.in_file(path).at_line(line),
                    None => {
                        let source = files.iter().rfind(|(_, text)| text.contains(&row.symbol));
                        source.into_iter().fold(error, |error, (path, _)| error.in_file(path))
                    }
                });
            }
            described(row).into_iter().for_each(|described| warn_of_gaps(row, described, warnings));
        }
        let profiles =
            terms.rows().filter_map(|row| Some((row.valid_from, described(row)?.profile))).collect();
        Ok(Issue { terms, profiles })
    };
    bonds.into_iter().map(issue).collect()
}

/// The empty cells that change what an index does with a bond.
fn warn_of_gaps(row: &Bond, Described { profile, has_day_count, place }: Described, warnings: &mut Warnings) {
    let mut warn = |kind, gap| warnings.add_at(kind, place, format_args!("{} has no {gap}", row.symbol));
    if row.kind == BondKind::Fixed && row.coupon_pct.is_none() && row.known_coupons.is_empty() {
        warn("bonds with no coupon", "coupon_pct, so no index can hold it");
    }
    if profile.has_issuer_column && row.issuer_kind.is_none() {
        warn("bonds with no issuer_kind", "issuer_kind, so no index can hold it");
    }
    if !has_day_count && matches!(row.period, Some(Period::Months(_))) {
        warn(
            "bonds with no day_count",
            "day_count, so it accrues on ACT/365, as few Eurobonds or Indian bonds do",
        );
    }
}

fn describe<'a>(path: &'a Path, table: &Table, warnings: &mut Warnings) -> Result<Descriptions<'a>> {
    let (columns, mut descriptions) = (Columns::find(&table.header)?, Descriptions::new());
    table.for_each(|row| {
        let (symbol, profile) = (row.get(columns.symbol).symbol()?, columns.profile(row)?);
        let key = (symbol.to_owned(), row.get(columns.valid_from).optional(Cell::date)?);
        let has_day_count = !row.get(columns.day_count).is_empty();
        let first =
            descriptions.entry(key).or_insert(Described { profile, has_day_count, place: (path, row.line) });
        match first.place {
            (_, line) if line == row.line => {}
            (_, line) if first.profile == profile => {
                let message = format_args!("a duplicate of line {line}; {symbol} counts once");
                warnings.add_at("duplicate bonds", (path, row.line), message);
            }
            (_, line) => return Err(format!("{symbol} has other reference data on line {line}")),
        }
        Ok(())
    })?;
    Ok(descriptions)
}

struct Columns {
    symbol: Column,
    valid_from: Column,
    issuer_kind: Column,
    day_count: Column,
    ratings: [Column; 3],
    seniority: Column,
    structure: Column,
    class: Column,
}

impl Columns {
    fn find(header: &Header) -> Result<Self> {
        let ratings = [
            header.optional(&["rating_moodys", "moodys", "moodys_rating"])?,
            header.optional(&["rating_sp", "sp", "sp_rating"])?,
            header.optional(&["rating_fitch", "fitch", "fitch_rating"])?,
        ];
        // A lone rating of no named agency is judged as any one agency's would be.
        let has_agency = ratings.iter().any(|column| column.exists());
        Ok(Self {
            symbol: header.required(&["symbol"])?,
            valid_from: header.optional(&["valid_from"])?,
            issuer_kind: header.optional(&["issuer_kind"])?,
            day_count: header.optional(&["day_count"])?,
            ratings: if has_agency {
                ratings
            } else {
                [header.optional(&["rating"])?, ratings[1], ratings[2]]
            },
            seniority: header.optional(&["seniority"])?,
            structure: header.optional(&["structure"])?,
            class: header.optional(&["bond_class"])?,
        })
    }

    fn profile(&self, row: &Row) -> Result<Profile, String> {
        let [moodys, sp, fitch] = self.ratings.map(|column| rating(row.get(column)));
        let (structure, is_domestic) = keyword_or_default(row.get(self.structure), &STRUCTURES)?;
        Ok(Profile {
            ratings: [moodys?, sp?, fitch?],
            seniority: keyword_or_default(row.get(self.seniority), &SENIORITIES)?,
            structure,
            is_domestic,
            has_issuer_column: self.issuer_kind.exists(),
            class: keyword_or_default(row.get(self.class), &CLASSES)?,
        })
    }
}

fn keyword_or_default<T: Copy + Default>(cell: Cell<'_>, keywords: &[(&str, T)]) -> Result<T, String> {
    Ok(cell.optional(|cell| cell.keyword(keywords))?.unwrap_or_default())
}

fn rating(cell: Cell<'_>) -> Result<Option<Rating>, String> {
    if NOT_RATED.iter().any(|word| cell.text.eq_ignore_ascii_case(word)) {
        return Ok(None);
    }
    let unknown = || cell.problem("is not a known rating, such as Baa3 or BBB-; leave it empty for none");
    Rating::parse(cell.text).map(Some).ok_or_else(unknown)
}
