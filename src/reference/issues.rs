//! Bonds with the columns that only composite quotes and indices use.

use std::collections::HashMap;
use std::path::Path;

use super::catalogue::Catalogue;
use super::iss::Document;
use super::{Warnings, bonds};
use crate::bond::{Bond, BondKind};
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

const STRUCTURES: [(&str, Structure); 6] = [
    ("lpn", Structure::Lpn),
    ("global", Structure::Global),
    ("listed", Structure::Listed),
    ("domestic", Structure::Other),
    ("private", Structure::Other),
    ("other", Structure::Other),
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

/// Reads any file that `read_bonds` does. The exchange's JSON gives the default profile.
pub(crate) fn read_issues(
    path: &Path,
    outstanding: Outstanding,
    warnings: &mut Warnings,
    spelling: Spelling,
) -> Result<Vec<Issue>> {
    let text = read_text(path).in_file(path)?;
    let bonds = Catalogue::of_text(&text, spelling).in_file(path)?.into_bonds();
    let profiles = if Document::is_response(&text) {
        HashMap::new()
    } else {
        read_profiles(path, &text, warnings, spelling).in_file(path)?
    };
    let issue = |terms: Bond| {
        let (profile, line) = profiles.get(&terms.symbol).copied().unzip();
        if outstanding == Outstanding::Required && terms.outstanding.is_none() {
            let error =
                Error::new(format!("{} has no amount outstanding, which an index needs", terms.symbol));
            return Err(line.into_iter().fold(error, Error::at_line).in_file(path));
        }
        if outstanding == Outstanding::Required
            && terms.kind == BondKind::Fixed
            && terms.coupon_pct.is_none()
            && let Some(line) = line
        {
            let message = format_args!("{} has no coupon_pct, so no index can hold it", terms.symbol);
            warnings.add_at("bonds with no coupon", (path, line), message);
        }
        Ok(Issue { terms, profile: profile.unwrap_or_default() })
    };
    bonds.into_iter().map(issue).collect()
}

/// By symbol, with the line.
fn read_profiles(
    path: &Path,
    text: &str,
    warnings: &mut Warnings,
    spelling: Spelling,
) -> Result<HashMap<String, (Profile, u64)>> {
    let table = Table::parse(text, spelling, "a bonds table", bonds::is_header)?;
    let (columns, mut profiles) = (Columns::find(&table.header)?, HashMap::new());
    table.for_each(|row| {
        let (symbol, profile) = (row.get(columns.symbol).text, columns.profile(row)?);
        match *profiles.entry(symbol.to_owned()).or_insert((profile, row.line)) {
            (_, line) if line == row.line => {}
            (first, line) if first == profile => {
                let message = format_args!("a duplicate of line {line}; {symbol} counts once");
                warnings.add_at("duplicate bonds", (path, row.line), message);
            }
            (_, line) => return Err(format!("{symbol} has other reference data on line {line}")),
        }
        Ok(())
    })?;
    Ok(profiles)
}

struct Columns {
    symbol: Column,
    placement: Column,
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
            placement: header.optional(&["placement_date", "issue_date"])?,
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
        Ok(Profile {
            placement: row.get(self.placement).optional(Cell::date)?,
            ratings: [moodys?, sp?, fitch?],
            seniority: keyword_or_default(row.get(self.seniority), &SENIORITIES)?,
            structure: keyword_or_default(row.get(self.structure), &STRUCTURES)?,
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
