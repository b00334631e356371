//! The report as one SVG: a panel for each table, with both axes logarithmic.

use super::figures::{Report, Section};
use super::labels::{path_title, time_text};
use crate::bench::sample::{PERCENTILES, Row};
use crate::bench::sweep::Sweep;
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
    .warning{fill:#a33b00}.grid{stroke:#e2e2dc}polyline{fill:none;stroke-width:2;stroke-linejoin:round}\
    .earlier{stroke-dasharray:4 4;stroke-width:1.2}.knee{stroke:#1c2127;stroke-dasharray:2 3}";

/// Each point is a place on the horizontal axis and a time in nanoseconds.
struct Series {
    label: String,
    points: Vec<(f64, f64)>,
    earlier: Vec<(f64, f64)>,
}

struct Panel {
    title: String,
    x_title: &'static str,
    /// In order. The first and the last are the axis's ends.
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
        (text("title", (24.0, 32.0), "start", &format!("bondtape bench, {}", report.time)), 38.0);
    for (class, line) in facts.chain(dashes).chain(warnings) {
        for part in Vec::from_iter(line.chars()).chunks(LINE_CHARACTERS) {
            top += LINE_HEIGHT;
            body += &text(class, (24.0, top), "start", &String::from_iter(part));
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
        x_ticks: decades(rates).into_iter().map(|rate| (rate, grouped(rate))).collect(),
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
        let y_ticks = decades(self.series.iter().flat_map(Series::all_points).map(|&(_, ns)| ns));
        let share = |value: f64, low: f64, high: f64| (value.max(low) / low).ln() / (high / low).ln();
        let x = |value| PLOT_WIDTH * share(value, self.x_ticks[0].0, self.x_ticks[self.x_ticks.len() - 1].0);
        let y = |ns| PLOT_HEIGHT * (1.0 - share(ns, y_ticks[0], y_ticks[y_ticks.len() - 1]));
        let upright =
            |class: &str, x: f64| format!("<path class=\"{class}\" d=\"M{x:.1} 0v{PLOT_HEIGHT}\"/>\n");
        let mut svg = text("title", (24.0 - PLOT_LEFT, -20.0), "start", &self.title);
        svg += &text("", (PLOT_WIDTH / 2.0, PLOT_HEIGHT + 40.0), "middle", self.x_title);
        for &ns in &y_ticks {
            svg += &format!("<path class=\"grid\" d=\"M0 {:.1}h{PLOT_WIDTH}\"/>\n", y(ns));
            svg += &text("", (-8.0, y(ns) + 4.0), "end", &time_text(ns).replace(".00", "").replace(".0", ""));
        }
        for (value, label) in &self.x_ticks {
            svg +=
                &(upright("grid", x(*value)) + &text("", (x(*value), PLOT_HEIGHT + 20.0), "middle", label));
        }
        if let Some(rate) = self.knee {
            svg += &upright("knee", x(rate));
            svg += &text("", (x(rate) - 6.0, 16.0), "end", &format!("knee: {}", grouped(rate)));
        }
        let drawn = self.series.iter().filter(|series| !series.points.is_empty());
        for ((series, colour), place) in drawn.zip(COLOURS.iter().cycle()).zip(0..) {
            for (class, points) in [("earlier", &series.earlier), ("", &series.points)] {
                let points = points.iter().map(|&(value, ns)| format!("{:.1},{:.1} ", x(value), y(ns)));
                svg += &format!(
                    "<polyline class=\"{class}\" stroke=\"{colour}\" points=\"{}\"/>\n",
                    String::from_iter(points)
                );
            }
            for &(value, ns) in &series.points {
                let (cx, cy, time) = (x(value), y(ns), time_text(ns));
                svg += &format!(
                    "<circle cx=\"{cx:.1}\" cy=\"{cy:.1}\" r=\"2.5\" fill=\"{colour}\"><title>{time}</title></circle>\n"
                );
            }
            let (left, top) = (PLOT_WIDTH + 24.0, 8.0 + f64::from(place) * LINE_HEIGHT);
            svg += &format!("<path d=\"M{left} {top}h18\" stroke=\"{colour}\" stroke-width=\"3\"/>\n");
            svg += &text("", (left + 26.0, top + 4.0), "start", &series.label);
        }
        svg
    }
}

/// At least two successive powers of ten, with all of `values` between the first and the last.
fn decades(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let powers =
        values.map(|value| value.max(1.0).log10()).map(|power| (power.floor() as i32, power.ceil() as i32));
    let (low, high) = powers.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
    (low..=high.max(low + 1)).map(|power| 10_f64.powi(power)).collect()
}

fn text(class: &str, (x, y): (f64, f64), anchor: &str, content: &str) -> String {
    // XML has no way to write the last two.
    let content = printable(content).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let content = content.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    format!("<text class=\"{class}\" x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{content}</text>\n")
}
