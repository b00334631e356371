//! The page: the curve through time, the days with their problems, and the scores.

use std::collections::BTreeMap;

use chrono::{Datelike, NaiveDate};

use super::closes::{Day, Period};
use crate::chart::escape;
use crate::close::folder::REPORT;
use crate::close::report::{
    COLOURS, CURVE_FOOTER, KEY_TERMS_YEARS, SIMULATED_TITLE, Series, by_date, count, curves_figure, header,
    lead, note, number, number_cell, page, section, signed, sortable, term_name, text_cell, tiles,
};
use crate::curve::{BP_PER_PCT, Curve};

const CHARTED_TERMS_YEARS: [f64; 4] = [1.0, 3.0, 5.0, 10.0];
const LEAST_SPAN_PCT: f64 = 0.1;
const DRAWN_CURVES: usize = 4;
/// With more days than this, the table of yields has months, and with more months, years.
const MOST_YIELD_ROWS: usize = 36;
const MOST_DAYS_BESIDE_TABLE: usize = 750;
const WARNINGS: [(&str, &str); 3] = [("Day", ""), ("Warnings", ""), ("The first", "")];

/// The period must have a day.
pub(super) fn render(Period { days, scores }: &Period) -> String {
    let (first, last) = (days[0].date, days[days.len() - 1].date);
    let is_simulated = days.iter().any(|day| day.is_simulated);
    let flagged = days.iter().filter(|day| day.problems().is_some()).count() as u64;
    let verdict = match flagged {
        0 => "No data problems".to_owned(),
        _ => format!("Data problems on {}", count(flagged, "day")),
    };
    let facts = [
        format!("<a href=\"#days\">{}</a>", count(days.len() as u64, "trading day")),
        "<a href=\"#scores\">Liquidity scores</a>".to_owned(),
        format!("<a href=\"#quality\">{verdict}</a>"),
    ];
    let heading =
        format!("<time>{}</time> to <time>{}</time>", first.format("%-d %B %Y"), last.format("%-d %B %Y"));
    let what = if days.iter().all(|day| day.is_simulated) { "These days" } else { "Some of these days" };
    let sections = [
        section("curve", "The curve through time", &curve(days)),
        section("days", "Each day’s report", &each_day(days)),
        section("scores", "Liquidity scores", &scores.table()),
        section("quality", "Data quality", &quality(days)),
    ];
    page(
        &format!("{}{first} to {last}", if is_simulated { SIMULATED_TITLE } else { "" }),
        &header(is_simulated.then_some(what), "the closes in this folder", &heading, &facts),
        &sections.concat(),
        CURVE_FOOTER,
    )
}

impl Day {
    /// In plain text, if it has any.
    fn problems(&self) -> Option<String> {
        let faults = self.quality.iter().flat_map(|quality| &quality.problems);
        let faults = faults.map(|(fault, problem)| format!("{fault}: {}", number(problem.count as f64, 0)));
        let files = self.unreadable.iter().map(|name| format!("{name} is missing or cannot be read"));
        faults.chain(files).reduce(|first, next| format!("{first}; {next}"))
    }

    /// Nothing if its report is gone.
    fn href(&self, fragment: &str) -> String {
        if self.unreadable.contains(&REPORT) {
            return String::new();
        }
        format!(" href=\"{}/{REPORT}{fragment}\"", self.date)
    }

    fn link_cell(&self, fragment: &str) -> String {
        format!("<th scope=\"row\" data-key=\"{0}\"><a{1}>{0}</a></th>", self.date, self.href(fragment))
    }
}

fn with_curves(days: &[Day]) -> Vec<(&Day, Curve)> {
    days.iter().filter_map(|day| Some((day, day.curve?))).collect()
}

fn curve(days: &[Day]) -> String {
    let curves = with_curves(days);
    let Some((&(first_day, first), &(last_day, last))) = curves.first().zip(curves.last()) else {
        return note("No day has a curve.");
    };
    let key_yields = KEY_TERMS_YEARS.map(|years| {
        let change_bp = signed(BP_PER_PCT * (last.yield_pct(years) - first.yield_pct(years)), 1);
        (term_name(years), format!("{}%<small>{change_bp} bp</small>", number(last.yield_pct(years), 2)))
    });
    let lacking = match days.len() - curves.len() {
        0 => String::new(),
        lacking => format!(" There is no curve on {}.", count(lacking as u64, "day")),
    };
    let series = Vec::from_iter(CHARTED_TERMS_YEARS.into_iter().zip(COLOURS).map(|(years, class)| Series {
        class,
        name: term_name(years),
        points: curves.iter().map(|(day, curve)| (day.date, curve.yield_pct(years))).collect(),
    }));
    let drawn = curves.len().min(DRAWN_CURVES);
    let shapes = Vec::from_iter((0..drawn).map(|at| {
        let (day, curve) = curves[(curves.len() - 1) * (drawn - 1 - at) / (drawn - 1).max(1)];
        (COLOURS[at], day.date.to_string(), curve)
    }));
    format!(
        "{}{}{}<div class=\"pair\">\n<figure>\n{}<figcaption>Closing zero-coupon yields in percent. A line breaks \
         where closes are missing.</figcaption>\n</figure>\n{}</div>\n",
        tiles(key_yields),
        note(&format!(
            "Yields on {}, with their change from the close of {}.{lacking}",
            last_day.date, first_day.date
        )),
        series.last().and_then(extremes).unwrap_or_default(),
        by_date("Closing yields by date", &series, LEAST_SPAN_PCT),
        curves_figure(&shapes),
    )
}

fn extremes(Series { name, points, .. }: &Series) -> Option<String> {
    let by_yield = |a: &&(NaiveDate, f64), b: &&(NaiveDate, f64)| a.1.total_cmp(&b.1);
    let [low, high] = [points.iter().min_by(by_yield)?, points.iter().max_by(by_yield)?]
        .map(|(date, yield_pct)| format!("{}% on {date}", number(*yield_pct, 2)));
    (points.len() > 2)
        .then(|| lead(&format!("The yield at {name} was lowest at {low}, and highest at {high}.")))
}

fn each_day(days: &[Day]) -> String {
    let (curves, calendar) = (with_curves(days), calendar(days));
    if curves.is_empty() {
        return calendar;
    }
    // Years of dates need the whole width.
    let layout = if days.len() <= MOST_DAYS_BESIDE_TABLE { " class=\"pair\"" } else { "" };
    format!("<div{layout}>\n<div>{calendar}</div>\n<div>{}</div>\n</div>\n", yields_table(&curves))
}

fn yields_table(curves: &[(&Day, Curve)]) -> String {
    let ends = |unit: fn(NaiveDate) -> (i32, u32)| {
        Vec::from_iter(curves.chunk_by(|a, b| unit(a.0.date) == unit(b.0.date)).filter_map(<[_]>::last))
    };
    let months = ends(|date| (date.year(), date.month()));
    let (hint, rows) = if curves.len() <= MOST_YIELD_ROWS {
        ("", Vec::from_iter(curves))
    } else if months.len() <= MOST_YIELD_ROWS {
        ("each month’s last", months)
    } else {
        ("each year’s last", ends(|date| (date.year(), 0)))
    };
    let columns = [("Close", hint), ("1 year", "%"), ("3 years", "%"), ("5 years", "%"), ("10 years", "%")];
    let row = |(day, curve): &(&Day, Curve)| {
        let [a, b, c, d] = CHARTED_TERMS_YEARS.map(|years| number_cell(Some(curve.yield_pct(years)), 2));
        [day.link_cell(""), a, b, c, d]
    };
    sortable("Closing yields", columns, ("Close", "descending"), rows.into_iter().rev().map(row))
}

fn calendar(days: &[Day]) -> String {
    let link = |day: &Day| {
        let flag = day.problems().map(|text| format!(" class=\"flagged\" title=\"{}\"", escape(&text)));
        format!("<a{}{}>{}</a>", day.href(""), flag.unwrap_or_default(), day.date.day())
    };
    let month = |days: &[Day]| {
        let links = String::from_iter(days.iter().map(link));
        format!("<div><dt>{}</dt><dd>{links}</dd></div>\n", days[0].date.format("%b %Y"))
    };
    let months = days.chunk_by(|a, b| a.date.with_day(1) == b.date.with_day(1)).rev().map(month);
    note("Each date opens its report. A shaded date had data problems.")
        + &format!("<dl class=\"calendar\">\n{}</dl>\n", String::from_iter(months))
}

fn quality(days: &[Day]) -> String {
    let qualities = || days.iter().filter_map(|day| day.quality.as_ref());
    let counts = [
        ("Events read", qualities().map(|quality| quality.events_read as f64).sum::<f64>()),
        ("Refused", qualities().map(|quality| quality.events_refused as f64).sum()),
    ];
    let mut faults = BTreeMap::<_, u64>::new();
    for &fault in qualities().flat_map(|quality| quality.problems.keys()) {
        *faults.entry(fault).or_default() += 1;
    }
    let faults = faults.into_iter().map(|(fault, days)| format!("{fault} on {}", count(days, "day")));
    let faults = faults.reduce(|first, next| format!("{first}, {next}"));
    tiles(counts.map(|(label, events)| (label.to_owned(), number(events, 0))))
        + &note(&faults.map_or("No event had a problem.".to_owned(), |faults| format!("Faults: {faults}.")))
        + &problems_table(days)
        + &warnings_table(days)
}

fn problems_table(days: &[Day]) -> String {
    let row = |day: &Day| {
        let quality = day.quality.as_ref();
        let events = number_cell(quality.map(|quality| quality.events_read as f64), 0);
        let refused = number_cell(quality.map(|quality| quality.events_refused as f64), 0);
        Some([day.link_cell("#quality"), events, refused, text_cell(&day.problems()?)])
    };
    let columns = [("Day", ""), ("Events", ""), ("Refused", ""), ("Problems", "")];
    titled_table("Days with data problems", columns, days.iter().rev().filter_map(row).collect())
}

fn warnings_table(days: &[Day]) -> String {
    let row = |day: &Day| {
        let warnings = &day.quality.as_ref()?.warnings;
        Some([
            day.link_cell("#quality"),
            number_cell(Some(warnings.len() as f64), 0),
            text_cell(warnings.first()?),
        ])
    };
    let mut rows = Vec::from_iter(days.iter().rev().filter_map(row));
    // A warning about the run, such as that it fits no curve, would fill the table.
    if let [[_, warnings, text], rest @ ..] = &rows[..]
        && rows.len() == days.len()
        && rest.iter().all(|[_, other_warnings, other]| (other_warnings, other) == (warnings, text))
    {
        rows.truncate(1);
        return titled_table("Every day has warnings like the last day’s", WARNINGS, rows);
    }
    titled_table("Days with warnings", WARNINGS, rows)
}

fn titled_table<const N: usize>(
    title: &str,
    columns: [(&'static str, &'static str); N],
    rows: Vec<[String; N]>,
) -> String {
    if rows.is_empty() {
        return String::new();
    }
    format!(
        "<h3 class=\"titled\">{title}</h3>\n{}",
        sortable(title, columns, ("Day", "descending"), rows.into_iter())
    )
}
