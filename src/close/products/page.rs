//! `indices.html`: each index's chart and latest constituents, on one self-contained page.

use std::collections::BTreeMap;

use chrono::NaiveDate;

use super::state::Point;
use crate::chart::{Axis, Mark, line};
use crate::close::report::{
    ABSENT, bond_cell, count, note, number, number_cell, page, plot, section, sortable, tiles,
};
use crate::index::{Constituent, Index, IndexValue, Universe};

pub(super) const FILE_NAME: &str = "indices.html";

const LEAST_SPAN_POINTS: f64 = 0.5;
/// About this many days of a chart answer to the pointer.
const HOVER_POINTS: usize = 130;
const DATE_TICKS: usize = 4;

const OWN_STYLE: &str = ".plot { height: clamp(13rem, 26vw, 19rem); margin-left: 3.9rem; }\n\
    .opening { opacity: 1; }\n";
const LEGEND: &str = "<ul class=\"legend\">\
    <li><svg><polyline class=\"closing\" points=\"0,7 18,7\"/></svg>Total return</li>\
    <li><svg><polyline class=\"opening\" points=\"0,7 18,7\"/></svg>Price</li></ul>\n";
const SIMULATED: &str = "<p class=\"simulated\"><b>SIMULATED</b> These bonds and prices come from a simulator, not a market.</p>\n";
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
        let table = value.map(|value| constituents(value, universe, points)).unwrap_or_default();
        section(
            index.name(),
            title(*index),
            &(value.map(figures).unwrap_or_default() + &chart(points) + &table),
        )
    };
    let mut sections: String = history.iter().map(index_section).collect();
    if sections.is_empty() {
        sections = note("No index has a value yet.");
    }
    let mut names = universe.issues().iter().filter_map(|issue| issue.terms.name.as_deref());
    let label = if names.any(|name| name.ends_with("(simulated)")) { SIMULATED } else { "" };
    let last_date = history.values().filter_map(|points| Some(points.last()?.0)).max();
    let heading = last_date.map_or("Bond indices".to_owned(), |date| format!("Bond indices to {date}"));
    let header = format!("<header>\n{label}<p class=\"brand\">bondtape</p>\n<h1>{heading}</h1>\n</header>\n");
    page(&heading, OWN_STYLE, &header, &sections, FOOTER)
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
    let Some((&(first, _), &(last, _))) = points.first().zip(points.last()) else { return String::new() };
    let place = |date: NaiveDate| match (last - first).num_days() {
        0 => 50.0,
        days => 100.0 * (date - first).num_days() as f64 / days as f64,
    };
    let axis = Axis::over(points.iter().flat_map(|&(_, levels)| levels)).padded(LEAST_SPAN_POINTS);
    let path = |class, series: usize| {
        line(class, points.iter().map(|&(date, levels)| (place(date), axis.place(levels[series]))))
    };
    let mark = |&(date, [total_return, price]): &Point| {
        let details = format!("{date}\nTotal return {}\nPrice {}", number(total_return, 4), number(price, 4));
        let mark = if date == last { Mark::Dot } else { Mark::Hidden };
        mark.at((place(date), axis.place(total_return)), &details)
    };
    let marks: String = points.iter().rev().step_by(points.len().div_ceil(HOVER_POINTS)).map(mark).collect();
    let tick_step = points.len().div_ceil(DATE_TICKS);
    let tick = |&(date, _): &Point| (place(date), date.to_string());
    let ticks: Vec<_> = points.iter().skip(tick_step / 2).step_by(tick_step).map(tick).collect();
    let content = path("opening", 1) + &path("closing", 0) + &marks;
    LEGEND.to_owned() + &plot("The total return and price indices by date", &ticks, axis, &content)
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
