//! The curve's path through the day: a small chart for each of a few terms.

use chrono::NaiveDate;

use super::curve::{term_name, yield_details};
use super::lines::trace;
use super::text::{clock, note, plot};
use crate::chart::{Axis, Mark, line};
use crate::curve::Curve;
use crate::engine::CurveResult;
use crate::event::{NANOS_PER_SECOND, Timestamp, Zone};

const TERMS_YEARS: [f64; 4] = [1.0, 3.0, 5.0, 10.0];
const LEAST_SPAN_PCT: f64 = 0.04;
/// Points further apart than this are not joined, since nothing is known of the way between them.
const JOINED_MINUTES: i64 = 15;
/// About this many points of a session answer to the pointer.
const HOVER_POINTS: usize = 100;
const MINUTE_NS: i64 = 60 * NANOS_PER_SECOND;
const TICK_STEPS_MINUTES: [i64; 9] = [1, 2, 5, 10, 15, 30, 60, 120, 240];
const MOST_TICKS: i64 = 5;
/// The part of its share of the width that a session leaves empty at each end.
const SESSION_MARGIN: f64 = 0.03;

/// The points of one calendar date. Dates share the width equally, which leaves out the nights
/// between a weekend session and its trading day.
struct Session<'a> {
    points: &'a [(Timestamp, Curve)],
    left: f64,
    width: f64,
}

impl Session<'_> {
    fn start(&self) -> Timestamp {
        self.points[0].0
    }

    fn length_ns(&self) -> i64 {
        self.points[self.points.len() - 1].0.ns_since(self.start())
    }

    fn place(&self, time: Timestamp) -> f64 {
        let done = match self.length_ns() {
            ..=0 => 0.5,
            length_ns => time.ns_since(self.start()) as f64 / length_ns as f64,
        };
        self.left + self.width * (SESSION_MARGIN + (1.0 - 2.0 * SESSION_MARGIN) * done)
    }

    /// Round times of day, or the start if the session holds none.
    fn clock_ticks(&self, zone: Zone) -> Vec<(f64, String)> {
        let fits = |step: &i64| self.length_ns() < MOST_TICKS * step * MINUTE_NS;
        let step_ns = TICK_STEPS_MINUTES.into_iter().find(fits).unwrap_or(360) * MINUTE_NS;
        let midnight = zone.at(zone.date(self.start()), chrono::NaiveTime::MIN);
        let first_ns = midnight.ns_since(self.start()).rem_euclid(step_ns);
        let tick = |since_start_ns| {
            let time = self.start().plus_ns(since_start_ns);
            (self.place(time), zone.local(time).format("%H:%M").to_string())
        };
        let offsets_ns = (0..MOST_TICKS).map(|index| first_ns + index * step_ns);
        let ticks: Vec<_> = offsets_ns.filter(|&ns| ns <= self.length_ns()).map(tick).collect();
        if ticks.is_empty() { vec![tick(0)] } else { ticks }
    }
}

pub(super) fn figure(result: &CurveResult, zone: Zone, date: NaiveDate) -> String {
    if result.path.is_empty() {
        return note("The curve has no path on this day.");
    }
    let sessions = sessions(&result.path, zone);
    let x_ticks = time_ticks(&sessions, zone);
    let axes = TERMS_YEARS.map(|years| {
        let curves = result.path.iter().map(|(_, curve)| curve).chain(&result.opening);
        Axis::over(curves.map(|curve| curve.yield_pct(years)))
    });
    let span_pct = axes.iter().map(|axis| axis.span()).fold(LEAST_SPAN_PCT, f64::max);
    let mut panels = String::new();
    for (years, axis) in TERMS_YEARS.into_iter().zip(axes) {
        let panel = Panel { result, zone, date, years, axis: axis.padded(span_pct) };
        panels += &panel.html(&sessions, &x_ticks);
    }
    let opening = if result.opening.is_some() { " The dashed line is the open." } else { "" };
    let nights = if sessions.len() > 1 { " The time between sessions is left out." } else { "" };
    let has_gaps = |session: &Session| session.points.chunk_by(are_near).nth(1).is_some();
    let gaps = if sessions.iter().any(has_gaps) {
        format!(" Points more than {JOINED_MINUTES} minutes apart are not joined.")
    } else {
        String::new()
    };
    format!(
        "<figure>\n<div class=\"panels\">\n{panels}</div>\n<figcaption>Zero-coupon yields in percent against \
         exchange time, all on one scale.{opening}{gaps}{nights}</figcaption>\n</figure>\n"
    )
}

fn are_near(earlier: &(Timestamp, Curve), later: &(Timestamp, Curve)) -> bool {
    later.0.ns_since(earlier.0) <= JOINED_MINUTES * MINUTE_NS
}

fn sessions(path: &[(Timestamp, Curve)], zone: Zone) -> Vec<Session<'_>> {
    let dates: Vec<_> = path.chunk_by(|a, b| zone.date(a.0) == zone.date(b.0)).collect();
    let width = 100.0 / dates.len() as f64;
    dates
        .into_iter()
        .zip(0..)
        .map(|(points, index)| Session { points, left: width * f64::from(index), width })
        .collect()
}

fn time_ticks(sessions: &[Session], zone: Zone) -> Vec<(f64, String)> {
    if let [only] = sessions {
        return only.clock_ticks(zone);
    }
    let date_tick = |session: &Session| {
        (session.left + session.width / 2.0, zone.local(session.start()).format("%a %-d").to_string())
    };
    sessions.iter().map(date_tick).collect()
}

/// One term's chart.
struct Panel<'a> {
    result: &'a CurveResult,
    zone: Zone,
    date: NaiveDate,
    years: f64,
    axis: Axis,
}

impl Panel<'_> {
    fn html(&self, sessions: &[Session], x_ticks: &[(f64, String)]) -> String {
        let opening =
            self.result.opening.map(|curve| line("opening", [0.0, 100.0].map(|x| (x, self.height(&curve)))));
        let content: String =
            opening.into_iter().chain(sessions.iter().map(|session| self.trace(session))).collect();
        let term = term_name(self.years);
        let plot = plot(&format!("The yield at {term} through the day"), x_ticks, self.axis, &content);
        let close = yield_details(self.result, &self.result.curve, self.years);
        format!("<div><h3>{term} <small>{close}</small></h3>\n{plot}</div>\n")
    }

    fn trace(&self, session: &Session) -> String {
        let place = |(time, curve): &(Timestamp, Curve)| (session.place(*time), self.height(curve));
        let mut html = trace("closing", session.points, are_near, place);
        // Counted from the end, so that the close is among them.
        for point in session.points.iter().rev().step_by(session.points.len().div_ceil(HOVER_POINTS)) {
            let time = clock(self.zone, point.0, self.date);
            html += &Mark::Hidden
                .at(place(point), &format!("{time}\n{}", yield_details(self.result, &point.1, self.years)));
        }
        html
    }

    fn height(&self, curve: &Curve) -> f64 {
        self.axis.place(curve.yield_pct(self.years))
    }
}
