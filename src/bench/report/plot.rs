//! The report as one SVG: a panel for each table, with both axes logarithmic.

use super::figures::{Report, Section};
use super::labels::{path_title, time_text};
use crate::bench::sample::{PERCENTILES, Row};
use crate::bench::sweep::Sweep;
use crate::chart::{Axis, Mark, escape, grid, line, upright};
use crate::text::{grouped, printable};

const WIDTH: f64 = 1080.0;
const PLOT_LEFT: f64 = 80.0;
const PLOT_WIDTH: f64 = 660.0;
const PLOT_HEIGHT: f64 = 280.0;
const PANEL_HEIGHT: f64 = 390.0;
const LINE_HEIGHT: f64 = 19.0;
const LINE_CHARACTERS: usize = 150;
const COLOURS: [&str; 11] = [
    "#1c2127", "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#7a4fbf", "#8c8c00",
    "#8b4513", "#808080",
];
const STYLE: &str = "text{font:13px system-ui,sans-serif;fill:#50575f}.title{font-size:16px;font-weight:600;fill:#1c2127}\
    .warning{fill:#a33b00}svg svg{overflow:visible}.grid line{stroke:#e2e2dc}.grid text,.middle{text-anchor:middle}\
    .grid .y,.end{text-anchor:end}.dot{fill:currentColor}.knee{stroke:#1c2127;stroke-dasharray:2 3}\
    polyline{fill:none;stroke:currentColor;stroke-width:2;stroke-linejoin:round;vector-effect:non-scaling-stroke}\
    .earlier{stroke-dasharray:4 4;stroke-width:1.2}";

/// Each point is a place on the horizontal axis and a time in nanoseconds.
struct Series {
    label: String,
    points: Vec<(f64, f64)>,
    earlier: Vec<(f64, f64)>,
}

struct Panel {
    title: String,
    x_title: &'static str,
    /// Values with their labels. The least and the greatest are the axis's ends.
    x_ticks: Vec<(f64, String)>,
    series: Vec<Series>,
    knee: Option<f64>,
}

pub(super) fn render(report: &Report, earlier: Option<&Report>) -> String {
    let facts = report.facts().into_iter().map(|(name, fact)| ("", format!("{name}: {fact}")));
    let dashes =
        report.comparison.iter().map(|it| ("", format!("Dashed lines: the run of {}", it.earlier_time)));
    let warnings = report.warnings.iter().map(|warning| ("warning", format!("Warning: {warning}")));
    let (mut body, mut top) =
        (text("title", (24.0, 32.0), &format!("bondtape bench, {}", report.time)), 38.0);
    for (class, fact) in facts.chain(dashes).chain(warnings) {
        for part in Vec::from_iter(fact.chars()).chunks(LINE_CHARACTERS) {
            top += LINE_HEIGHT;
            body += &text(class, (24.0, top), &String::from_iter(part));
        }
    }
    let sections = report.sections.iter().map(|section| {
        let before = earlier.and_then(|run| run.sections.iter().find(|before| before.name == section.name));
        by_percentile(section, before)
    });
    let sweep = report.sweep.iter().map(|sweep| {
        by_rate(sweep, earlier.and_then(|run| run.sweep.as_ref()).filter(|before| before.path == sweep.path))
    });
    for panel in sections.chain(sweep) {
        body += &format!("<g transform=\"translate({PLOT_LEFT} {})\">\n{}</g>\n", top + 60.0, panel.draw());
        top += PANEL_HEIGHT;
    }
    let height = top + 10.0;
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {WIDTH} {height}\" width=\"{WIDTH}\" height=\"{height}\">\n\
         <style>{STYLE}</style>\n<rect width=\"100%\" height=\"100%\" fill=\"#fdfdfb\"/>\n{body}</svg>\n"
    )
}

/// The horizontal axis is the `n` of "one in `n` is slower".
fn by_percentile(section: &Section, earlier: Option<&Section>) -> Panel {
    let measured = |row: &Row| {
        let places =
            [1, 10, 100, 1000].into_iter().flat_map(|decade| [2, 3, 4, 5, 7, 10].map(|n| n * decade));
        places.filter_map(|n| Some((n as f64, row.sample.as_ref()?.one_in(n)? as f64))).collect()
    };
    let stored = |row: &Row| {
        PERCENTILES
            .iter()
            .zip(row.times_ns())
            .filter_map(|(&(_, n), ns)| Some((n as f64, ns? as f64)))
            .collect()
    };
    let series = section.rows.iter().map(|row| Series {
        label: if row.per.starts_with("batch") {
            format!("{} (per {})", row.name, row.per)
        } else {
            row.name.clone()
        },
        points: measured(row),
        earlier: earlier
            .and_then(|it| it.rows.iter().find(|it| it.name == row.name))
            .map(stored)
            .unwrap_or_default(),
    });
    let x_ticks = PERCENTILES.map(|(name, n)| (n as f64, name.to_owned())).into();
    Panel {
        title: section.title.clone(),
        x_title: "percentile",
        x_ticks,
        series: series.collect(),
        knee: None,
    }
}

fn by_rate(sweep: &Sweep, earlier: Option<&Sweep>) -> Panel {
    let points = |sweep: &Sweep, column: usize| {
        let times =
            sweep.points.iter().map(|point| (point.rate_per_s as f64, point.latency.times_ns()[column]));
        times.filter_map(|(rate, ns)| Some((rate, ns? as f64))).collect()
    };
    let series = [(0, "p50"), (2, "p99"), (3, "p99.9"), (5, "max")].map(|(column, label)| Series {
        label: label.to_owned(),
        points: points(sweep, column),
        earlier: earlier.map(|earlier| points(earlier, column)).unwrap_or_default(),
    });
    let rates = series.iter().flat_map(Series::all_points).map(|&(rate, _)| rate);
    Panel {
        title: format!("{}, by rate, from when each event was due", path_title(&sweep.path)),
        x_title: "events a second",
        x_ticks: Axis::over(rates).whole_decades().ticks().map(|rate| (rate, grouped(rate))).collect(),
        series: series.into(),
        knee: sweep.knee_per_s.map(|rate| rate as f64),
    }
}

impl Series {
    fn all_points(&self) -> impl Iterator<Item = &(f64, f64)> {
        self.points.iter().chain(&self.earlier)
    }
}

impl Panel {
    fn draw(&self) -> String {
        let x = Axis::over(self.x_ticks.iter().map(|&(value, _)| value)).logarithmic();
        let y =
            Axis::over(self.series.iter().flat_map(Series::all_points).map(|&(_, ns)| ns)).whole_decades();
        let place = |&(value, ns): &(f64, f64)| (x.across(value), y.place(ns));
        let x_ticks = self.x_ticks.iter().map(|(value, label)| (x.across(*value), label.clone()));
        let y_ticks = y.ticks().map(|ns| (y.place(ns), time_text(ns).replace(".00", "").replace(".0", "")));
        let mut plot = grid(&Vec::from_iter(x_ticks), &Vec::from_iter(y_ticks));
        let mut labels = text("title", (24.0 - PLOT_LEFT, -20.0), &self.title);
        labels += &text("middle", (PLOT_WIDTH / 2.0, PLOT_HEIGHT + 40.0), self.x_title);
        if let Some(rate) = self.knee {
            plot += &format!("<g class=\"knee\">{}</g>\n", upright(x.across(rate)));
            let left = PLOT_WIDTH * x.across(rate) / 100.0 - 6.0;
            labels += &text("end", (left, 16.0), &format!("knee: {}", grouped(rate)));
        }
        let drawn = self.series.iter().filter(|series| !series.points.is_empty());
        for ((series, colour), row) in drawn.zip(COLOURS.iter().cycle()).zip(0..) {
            let mut drawing = line("earlier", series.earlier.iter().map(place))
                + &line("", series.points.iter().map(place));
            drawing.extend(series.points.iter().map(|point| Mark::Dot.at(place(point), &time_text(point.1))));
            plot += &format!("<g color=\"{colour}\">\n{drawing}</g>\n");
            let (left, top) = (PLOT_WIDTH + 24.0, 8.0 + f64::from(row) * LINE_HEIGHT);
            labels += &format!("<path d=\"M{left} {top}h18\" stroke=\"{colour}\" stroke-width=\"3\"/>\n");
            labels += &text("", (left + 26.0, top + 4.0), &series.label);
        }
        format!("<svg width=\"{PLOT_WIDTH}\" height=\"{PLOT_HEIGHT}\">\n{plot}</svg>\n{labels}")
    }
}

fn text(class: &str, (x, y): (f64, f64), content: &str) -> String {
    // XML has no way to write these two.
    let content = escape(&printable(content)).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    format!("<text class=\"{class}\" x=\"{x:.1}\" y=\"{y:.1}\">{content}</text>\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_stands_at_the_logarithms_of_its_rate_and_time() {
        let points = vec![(1e3, 1e3), (1e4, 1e4), (1e5, 1e7)];
        let series =
            vec![Series { label: "<p50>".to_owned(), points, earlier: vec![(1e3, 1e5), (1e5, 1e6)] }];
        let x_ticks = [1e3, 1e4, 1e5].map(|rate| (rate, grouped(rate))).into();
        let svg = Panel { title: String::new(), x_title: "", x_ticks, series, knee: Some(1e4) }.draw();
        for part in [
            "class=\"\" points=\"0.00,100.00 50.00,75.00 100.00,0.00\"",
            "class=\"earlier\" points=\"0.00,50.00 100.00,25.00\"",
            "class=\"knee\"><line x1=\"50.00%\"",
            "&lt;p50&gt;",
        ] {
            assert!(svg.contains(part), "{part} in {svg}");
        }
    }
}
