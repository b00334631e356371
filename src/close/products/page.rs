//! `indices.html`: the indices' returns, charts and latest constituents, on one self-contained page.

use std::collections::BTreeMap;

use chrono::Datelike;

use super::returns::{self, Return};
use super::state::Point;
use crate::close::report::{
    ABSENT, COLOURS, Series, absent_cell, bond_cell, by_date, cell, change_cell, count, header, note, number,
    number_cell, page, section, signed, sortable, tiles,
};
use crate::index::{Constituent, Index, IndexValue, Universe};

pub(super) const FILE_NAME: &str = "indices.html";

const LEAST_SPAN_POINTS: f64 = 0.5;
const FOOTER: &str = "<footer><p>Made by bondtape. The lists follow the published rules of Cbonds and CCIL, \
    but the Eurobond formulas and the model prices are ours: these are not the publishers’ indices, and the \
    project is not affiliated with them. exclusions.csv says why each other bond is left out.</p></footer>\n";

pub(super) fn render(
    history: &BTreeMap<Index, Vec<Point>>,
    latest: &BTreeMap<Index, IndexValue>,
    universe: &Universe,
) -> String {
    let index_section = |(index, points): (&Index, &Vec<Point>)| {
        let value = latest.get(index);
        let parts = [
            value.map(figures).unwrap_or_default(),
            chart(points),
            months(points),
            value.map(|value| constituents(value, universe, points)).unwrap_or_default(),
        ];
        section(index.name(), title(*index), &parts.concat())
    };
    let last_date = history.values().filter_map(|points| Some(points.last()?.0)).max();
    let sections = if last_date.is_some() {
        section("returns", "Returns", &(summary(history) + &comparison(history)))
            + &String::from_iter(history.iter().map(index_section))
    } else {
        note("No index has a value yet.")
    };
    let mut names = universe.issues().iter().filter_map(|issue| issue.terms.name.as_deref());
    let simulated = names.any(|name| name.ends_with("(simulated)")).then_some("These bonds and prices");
    let [name, heading] = [("", ""), ("<time>", "</time>")].map(|(open, close)| {
        last_date.map_or("Bond indices".to_owned(), |date| format!("Bond indices to {open}{date}{close}"))
    });
    let links = Vec::from_iter(
        history.keys().map(|&index| format!("<a href=\"#{}\">{}</a>", index.name(), title(index))),
    );
    page(&name, &header(simulated, "indices", &heading, &links), &sections, FOOTER)
}

fn summary(history: &BTreeMap<Index, Vec<Point>>) -> String {
    let columns = [
        ("Index", "as of"),
        ("Day", "%"),
        ("Month to date", "%"),
        ("Year to date", "%"),
        ("From the start", "%"),
        ("Level", ""),
    ];
    let return_cell = |change: Option<Return>| {
        change.map_or_else(
            || absent_cell(None),
            |Return { since, pct }| {
                cell(pct, &format!("{}<small>from <time>{since}</time></small>", signed(pct, 2)))
            },
        )
    };
    let row = |(&index, points): (&Index, &Vec<Point>)| {
        let [day, month, year, all] = returns::latest(points).map(return_cell);
        let &(date, [level, _]) = points.last()?;
        Some([
            bond_cell(title(index), Some(&date.to_string())),
            day,
            month,
            year,
            all,
            number_cell(Some(level), 2),
        ])
    };
    sortable("Returns", columns, ("", ""), history.iter().filter_map(row))
        + &note(
            "Changes of the total return index, not annualised. A return is absent if the history does not reach back to its start.",
        )
}

fn comparison(history: &BTreeMap<Index, Vec<Point>>) -> String {
    if history.len() < 2 {
        return String::new();
    }
    let common = returns::first_common_date(history);
    let series = |(&index, points): (&Index, &Vec<Point>)| {
        let &(_, [base, _]) = points.iter().find(|&&(date, _)| Some(date) >= common)?;
        let points = points.iter().map(|&(date, [level, _])| (date, 100.0 * level / base)).collect();
        Some(Series { class: COLOURS[index as usize % COLOURS.len()], name: title(index).to_owned(), points })
    };
    let series = Vec::from_iter(history.iter().filter_map(series));
    format!(
        "<figure class=\"compared\">\n{}<figcaption>Total return, with each index at 100 on {}.</figcaption>\n</figure>\n",
        by_date("The indices compared", &series, LEAST_SPAN_POINTS),
        common.map_or("its own first day".to_owned(), |date| date.to_string()),
    )
}

fn months(points: &[Point]) -> String {
    let titles = [
        "Year", "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec",
        "The year",
    ];
    let Some((first, last)) = points.first().zip(points.last()) else { return String::new() };
    let years = (first.0.year()..=last.0.year()).rev().map(|year| (year, returns::of_year(points, year)));
    let years = Vec::from_iter(years.filter(|(_, changes)| changes.iter().any(Option::is_some)));
    if years.is_empty() {
        return String::new();
    }
    let row = |(year, changes): (i32, [Option<Return>; 13])| {
        std::array::from_fn(|column| match column {
            0 => bond_cell(&year.to_string(), None),
            _ => change_cell(changes[column - 1].map(|change| change.pct), 2),
        })
    };
    note(&format!("Total return by month, in percent. The last month and year run to {}.", last.0))
        + &sortable(
            "Returns by month",
            titles.map(|title| (title, "")),
            ("Year", "descending"),
            years.into_iter().map(row),
        )
}

fn title(index: Index) -> &'static str {
    match index {
        Index::Sovereign => "Sovereign",
        Index::Ig => "Investment grade",
        Index::Nig => "Below investment grade",
        Index::Corporate => "Corporate",
        Index::Broad => "Broad",
        Index::Liquid => "Liquid",
    }
}

fn figures(value: &IndexValue) -> String {
    let tile = |(label, figure): (&str, Option<f64>)| {
        (label.to_owned(), figure.map_or(ABSENT.to_owned(), |figure| number(figure, 2)))
    };
    let figures = [
        ("Total return", Some(value.total_return)),
        ("Price", Some(value.price)),
        ("Yield, %", value.yield_pct),
        ("Duration, years", value.duration_years),
        ("Coupon, %", value.coupon_pct),
    ];
    tiles(figures.map(tile))
}

fn chart(points: &[Point]) -> String {
    let series = [("closing", "Total return", 0), ("c5", "Price", 1)].map(|(class, name, level)| Series {
        class,
        name: name.to_owned(),
        points: points.iter().map(|&(date, levels)| (date, levels[level])).collect(),
    });
    let chart = by_date("The total return and price indices by date", &series, LEAST_SPAN_POINTS);
    format!("<figure class=\"levels\">\n{chart}</figure>\n")
}

fn constituents(value: &IndexValue, universe: &Universe, points: &[Point]) -> String {
    let mut bonds: Vec<_> = value.constituents.iter().collect();
    bonds.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    let columns = [
        ("Bond", ""),
        ("Weight", "%"),
        ("Price", "clean, %"),
        ("Source", "of the price"),
        ("Accrued", "%"),
        ("Yield", "nominal, %"),
        ("Duration", "years"),
        ("Outstanding", "par"),
    ];
    let row = |bond: &Constituent| {
        let all = universe.terms(bond.bond);
        let terms = points.last().and_then(|&(date, _)| all.row_on(date)).unwrap_or(all);
        [
            bond_cell(&terms.symbol, terms.name.as_deref()),
            number_cell(Some(100.0 * bond.weight), 2),
            number_cell(Some(bond.clean_pct), 4),
            format!("<td data-key=\"{}\">{}</td>", bond.source as u8, bond.source.name()),
            number_cell(Some(bond.accrued_pct), 4),
            number_cell(bond.yield_pct, 3),
            number_cell(bond.duration_years, 2),
            number_cell(Some(bond.outstanding), 0),
        ]
    };
    note(&format!("{} on the index’s last day.", count(bonds.len() as u64, "bond")))
        + &sortable("Constituents", columns, ("Weight", "descending"), bonds.into_iter().map(row))
}
