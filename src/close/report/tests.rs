//! The page, rendered from made-up closes.

use std::collections::BTreeMap;

use chrono::{Days, NaiveDate};

use super::render;
use super::residuals::Residuals;
use crate::bond::Bond;
use crate::close::ClosedDay;
use crate::close::quality::{Example, Problem, Quality};
use crate::curve::{Anchor, Curve, IssueState, IssueValue, Published, Quote};
use crate::engine::{BondResult, CurveResult, DayResult, Mark};
use crate::event::{Fault, Price, Timestamp, Zone};
use crate::liquidity::score;
use crate::sim::{Market, Plan};

/// The exchange's curve of 2026-06-24, whose published one-year yield is 13.4350.
const PUBLISHED: Curve = Curve([
    1521.439389,
    -171.755139,
    -574.458809,
    0.860877,
    0.049362,
    0.678947,
    0.129863,
    -2.920334,
    3.347373,
    4.310632,
    -1.328817,
    0.0,
    0.0,
]);
const DATE: NaiveDate = NaiveDate::from_ymd_opt(2026, 6, 29).unwrap();
const SETTLEMENT: NaiveDate = NaiveDate::from_ymd_opt(2026, 6, 30).unwrap();

fn at(day_and_time: &str) -> Timestamp {
    format!("2026-06-{day_and_time}:00+03:00").parse().unwrap()
}

fn shifted(level_bp: f64) -> Curve {
    let mut curve = PUBLISHED;
    curve.0[0] += level_bp;
    curve
}

fn issue(bond: &Bond, correction_pct: f64) -> IssueValue {
    let state = IssueState { correction_pct: Some(correction_pct), ..IssueState::default() };
    let issue = IssueValue::new(&PUBLISHED, bond, state, DATE, SETTLEMENT).unwrap();
    let flows = bond.cash_flows(SETTLEMENT).unwrap();
    let quote = |gap_pct: f64| {
        let clean_pct = flows.clean_pct(issue.corrected_yield_pct() + gap_pct);
        Quote::new(Price::from_pct((clean_pct * 1000.0).round() / 1000.0), &flows)
    };
    IssueValue { bid: quote(0.015), ask: quote(-0.015), last_trade: quote(0.01), ..issue }
}

/// The second bond has no L, and the third no turnover.
fn board(bonds: &[&Bond]) -> Vec<BondResult> {
    let ranks = || (1..=bonds.len()).map(|rank| rank as f64);
    let l_max: Vec<_> = ranks().map(|rank| (rank != 2.0).then_some(9e7 / (rank * rank))).collect();
    let turnover: Vec<_> = ranks().map(|rank| (rank != 3.0).then_some(4e9 / (rank + rank % 7.0))).collect();
    let results = score(&l_max, &turnover).into_iter().enumerate().map(|(index, scores)| BondResult {
        symbol: bonds[index].symbol.clone(),
        name: bonds[index].name.clone(),
        l_max: l_max[index],
        l_max_time: l_max[index].map(|_| at("29T10:30").plus_ns(index as i64 * 7_000_000_000)),
        turnover: turnover[index],
        trades: 17_000 / (index as u64 + 1),
        turnover_currency: turnover[index].map(|_| crate::event::Currency::RUB),
        turnover_in_home: turnover[index],
        unrated: Vec::new(),
        depth: crate::engine::Depth::Sized,
        is_silent: false,
        is_max_crossed: false,
        scores,
        mark: None,
        is_max_in_doubt: false,
        trade_summary: None,
        no_l_reason: l_max[index].is_none().then(|| "future coupons are unknown".to_owned()),
    });
    results.collect()
}

pub(crate) fn close(instruments: u32) -> ClosedDay {
    let market = Market::new(Plan { instruments, ..Plan::DEFAULT });
    let listings = market.listings().iter();
    let base = listings.clone().filter(|listing| listing.bond.is_sovereign());
    let point = |minute: i32| {
        let left = f64::from(530 - minute);
        let level_bp = -left / 53.0 + 2.0 * libm::sin(left / 31.0) + 0.6 * libm::sin(left / 3.0);
        (at("29T10:00").plus_ns(i64::from(minute) * 60_000_000_000), shifted(level_bp))
    };
    let curve = CurveResult {
        curve: PUBLISHED,
        time: at("29T18:50"),
        method: Default::default(),
        anchor: Anchor::Exchange,
        opening: Some(shifted(-10.0)),
        issues: base.map(|listing| issue(&listing.bond, listing.offset_pct)).collect(),
        path: (0..=530).map(point).collect(),
    };
    let bonds = board(&listings.map(|listing| &listing.bond).collect::<Vec<_>>());
    let day = DayResult {
        date: DATE,
        curve: Some(curve),
        bonds,
        settlement: SETTLEMENT,
        prices: None,
        warnings: Vec::new(),
        published: Default::default(),
    };
    ClosedDay::new(Zone::MOSCOW, day, quality())
}

fn quality() -> Quality {
    let example = Example {
        order: None,
        file: "logs/OrderLog20260629.txt".to_owned(),
        line: 48_211,
        symbol: Some("SU26238RMFS4".to_owned()),
        detail: "order 1204 is not in the book".to_owned(),
    };
    Quality {
        events_read: 5_000_000,
        events_applied: 4_999_988,
        events_refused: 12,
        problems: BTreeMap::from([(
            Fault::UnknownOrder,
            Problem { count: 12, refused: 12, examples: vec![example] },
        )]),
        warnings: vec!["the starting curve is 5 days old".to_owned()],
    }
}

fn with_curve(change: impl FnOnce(&mut CurveResult)) -> ClosedDay {
    let mut close = close(5);
    change(close.day.curve.as_mut().unwrap());
    close
}

/// The page between its style and its script, checked for numbers that went wrong.
fn body(close: &ClosedDay) -> String {
    let page = render(close);
    let body = between(&page, "<body>", "<script>");
    assert!(!body.contains("NaN") && !body.contains("inf"), "{body}");
    body.to_owned()
}

fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    text.split_once(start).unwrap().1.split_once(end).unwrap().0
}

fn assert_shows(html: &str, pieces: &[&str]) {
    for piece in pieces {
        assert!(html.contains(piece), "{piece:?} is missing");
    }
}

#[test]
fn the_page_shows_the_day() {
    let body = body(&close(63));
    // 10 bp of the continuous rate is 1.13435 · (1 − e^−0.001) = 11.3 bp of the one-year yield.
    assert_shows(&body, &["Monday, 29 June 2026", "<b>exchange</b>", "13.435%, +11.3 bp from the open"]);
    assert_shows(
        &body,
        &["12 data problems, 1 warning", "5,000,000", "OrderLog20260629.txt:48211", "and 11 more"],
    );
    assert_shows(&body, &[">10:00<", ">18:00<", "not affiliated"]);
    assert_eq!(body.matches("class=\"bid\"").count(), 32 + 1, "each issue and the legend");
}

#[test]
fn only_a_simulated_day_is_labelled() {
    assert_shows(&body(&close(1)), &["SIMULATED"]);
    assert!(!render(&ClosedDay { simulated: false, ..close(1) }).contains("SIMULATED"));
}

#[test]
fn the_page_refers_to_nothing_outside_itself() {
    let page = render(&close(5)).replace("href=\"#", "").replace("href=\"data:,", "");
    for reference in ["://", "href=", "src=", "url(", "@import", "fetch("] {
        assert!(!page.contains(reference), "{reference}");
    }
}

#[test]
fn the_board_leads_with_the_most_liquid_and_ends_with_the_absent_and_their_reasons() {
    let body = body(&close(3_000));
    let board = between(&body, "<section id=\"liquidity\">", "</section>");
    let rows: Vec<_> = between(board, "<tbody>\n", "</tbody>").lines().collect();
    assert_eq!(rows.len(), 3_000);
    assert_shows(rows[0], &["SU26238RMFS4", "90,000,000", "10:30:00", "2,000,000,000"]);
    assert_shows(rows[2_998], &["SU26232RMFS7", "future coupons are unknown"]);
    assert_shows(rows[2_999], &["SU26235RMFS0", "face unknown"]);
}

#[test]
fn hostile_text_is_escaped_wherever_it_shows() {
    let page_with = |text: &str| {
        let text = || text.to_owned();
        let mut close =
            with_curve(|curve| (curve.issues[0].symbol, curve.issues[0].name) = (text(), Some(text())));
        let bond = &mut close.day.bonds[1];
        (bond.symbol, bond.name, bond.no_l_reason) = (text(), Some(text()), Some(text()));
        let example = Example { file: text(), line: 1, symbol: Some(text()), detail: text(), order: None };
        close.quality.problems.entry(Fault::MalformedRow).or_default().examples.push(example);
        (close.quality.warnings, close.day.warnings) = (vec![text()], vec![text() + "!"]);
        render(&close)
    };
    let escaped = "&quot;&#39;&gt;&lt;/title&gt;&lt;script&gt;&amp;";
    assert!(page_with("\"'></title><script>&") == page_with("HARMLESS").replace("HARMLESS", escaped));
}

#[test]
fn a_day_with_nothing_says_so() {
    let mut close = ClosedDay { quality: Quality::default(), ..close(0) };
    assert_shows(&body(&close), &["No bond is in the calculation base", "No bond was in issue"]);
    close.day.curve = None;
    assert_shows(&body(&close), &["This day has no curve", "No data problems"]);
}

#[test]
fn a_cold_start_has_no_change_from_the_open() {
    let body = body(&with_curve(|curve| curve.opening = None));
    assert!(!body.contains("class=\"opening\"") && !body.contains("from the open"));
}

#[test]
fn a_flat_path_runs_through_the_middle_of_its_chart() {
    let flat = |times: &[&str]| {
        body(&with_curve(|curve| {
            curve.opening = Some(PUBLISHED);
            curve.path = times.iter().map(|time| (at(time), PUBLISHED)).collect();
        }))
    };
    assert_shows(&flat(&[]), &["no path"]);
    assert_shows(&flat(&["29T18:50"]), &["cx=\"50.00%\" cy=\"50.00%\"", ">18:50<"]);
    assert_shows(
        &flat(&["29T12:10", "29T12:20", "29T12:30"]),
        &["points=\"3.00,50.00 50.00,50.00 97.00,50.00\""],
    );
    let weekend = flat(&["27T11:00", "27T11:10", "27T11:20", "29T10:00", "29T18:50"]);
    assert_shows(
        &weekend,
        &["points=\"1.50,50.00 25.00,50.00 48.50,50.00\"", ">Sat 27<", ">Mon 29<", "Sat 11:00:00"],
    );
}

#[test]
fn points_that_are_far_apart_or_only_two_are_not_joined() {
    for times in [&["29T12:10", "29T12:11"][..], &["29T12:10", "29T13:00", "29T15:40"]] {
        let body =
            body(&with_curve(|curve| curve.path = times.iter().map(|time| (at(time), PUBLISHED)).collect()));
        let path = between(&body, "<section id=\"path\">", "</section>");
        assert!(!path.contains("<polyline class=\"closing\""));
        assert_eq!(path.matches("class=\"dot closing\"").count(), 4 * times.len());
    }
}

/// Bonds of 1 to `bonds` years, each quoted around its yield on [`PUBLISHED`] plus `gap_pct` of its years.
fn quoted_close(bonds: u64, gap_pct: impl Fn(u64) -> f64) -> ClosedDay {
    let bond = |years| Bond::ofz(&format!("B{years}"), 10.0, DATE + Days::new(364 * years + 30));
    let bonds = Vec::from_iter((1..=bonds).map(bond));
    let issues = Vec::from_iter(bonds.iter().zip(1..).map(|(bond, years)| issue(bond, gap_pct(years))));
    let mut close = close(1);
    close.day.bonds = board(&Vec::from_iter(&bonds));
    for ((result, bond), issue) in close.day.bonds.iter_mut().zip(&bonds).zip(&issues) {
        let comparable_flows = bond.cash_flows(SETTLEMENT).ok();
        result.mark = Some(Mark { quote: issue.last_trade.unwrap(), is_trade: true, comparable_flows });
    }
    close.day.curve.as_mut().unwrap().issues = issues;
    close
}

#[test]
fn the_lead_says_how_far_the_bonds_are_and_whether_the_exchange_misses_them_too() {
    let mut close =
        quoted_close(10, |years| [-0.3, -0.7, -0.5, 0.4].get(years as usize - 1).copied().unwrap_or(0.0));
    let lead = |close: &ClosedDay| between(&body(close), "<p class=\"lead\">", "</p>").to_owned();
    assert_shows(
        &lead(&close),
        &[
            "Of 10 bonds with a closing yield, 3 yield 30 to 70 bp less than our curve implies, and 1 yields 40 bp more.",
        ],
    );
    assert!(!lead(&close).contains("exchange"));
    close.published = Some(PUBLISHED);
    assert_shows(&lead(&close), &["own curve misses them too, by 30 to 70 bp", "0.0 bp from the exchange’s"]);
    // About 57 bp lower, which is near the three that are below ours.
    close.published = Some(shifted(-50.0));
    assert_shows(&lead(&close), &["misses 1 of them too"]);
    assert_shows(&lead(&quoted_close(10, |_| 0.0)), &["Our curve is within 0.1 bp of the 10 bonds"]);
}

#[test]
fn the_best_fit_follows_the_bonds_leaves_a_wild_one_out_and_needs_six() {
    let close = quoted_close(12, |years| if years == 4 { 4.5 } else { -0.5 });
    let residuals = Residuals::new(&close.day.curve.as_ref().unwrap().issues, &close.day, None);
    for (bond, years) in residuals.bonds.iter().zip(1..) {
        let (ours_bp, fit_bp) = if years == 4 { (450.0, 500.0) } else { (-50.0, 0.0) };
        assert!(
            (bond.ours_bp - ours_bp).abs() < 0.1 && (bond.fit_bp.unwrap() - fit_bp).abs() < 1.0,
            "{years}"
        );
    }
    assert_shows(&body(&close), &["Best fit (ours)", "least squares to 11 bonds", "left out: outlier"]);
    let few = body(&quoted_close(5, |_| 0.0));
    assert!(
        few.contains("it needs 6 bonds with a usable closing price, and the day has 5")
            && !few.contains("class=\"fit\"")
    );
}

#[test]
fn the_exchanges_curve_is_drawn_from_the_best_source_that_knows_it() {
    let mut close = close(5);
    assert!(!body(&close).contains("class=\"exchange\""));
    // At one year, 1.13435 · (1 − e^x) for x of 10, 20 and 30 bp.
    close.given = Some(shifted(10.0));
    assert_shows(&body(&close), &["class=\"exchange\"", "was given to start from", ">−11.3<"]);
    close.day.published.last = Some(Published { time: at("29T17:05"), curve: shifted(20.0) });
    assert_shows(&body(&close), &["the last that it published, at 17:05:00", ">−22.7<"]);
    close.published = Some(shifted(30.0));
    assert_shows(&body(&close), &["its close of this day", ">−34.1<"]);
    close.day.curve = None;
    assert_shows(&body(&close), &["no curve of ours", "class=\"exchange\""]);
}

#[test]
fn a_wild_quote_is_drawn_at_the_edge_and_leaves_the_scale_alone() {
    let wild = body(&with_curve(|curve| curve.issues[0].bid.as_mut().unwrap().yield_pct = 900.0));
    assert_shows(&wild, &["drawn at its edge: 1 price."]);
    assert_eq!(
        between(&wild, "<g class=\"grid\">", "</g>"),
        between(&body(&close(5)), "<g class=\"grid\">", "</g>")
    );
}
