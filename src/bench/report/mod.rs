//! What a run found. These types are its JSON, and every other output is made from them.

mod compare;
mod hgrm;
mod plot;
mod table;

use std::path::Path;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use super::Bench;
use super::clock::Timer;
use super::host::{Build, Hardware};
use super::rate::Step;
use super::sample::Row;
use super::sweep::Sweep;
use crate::error::{Error, InFile, Result};
use crate::feed::Note;
use crate::feed::wire::batch_frame;
use crate::text::grouped;
use compare::Comparison;

/// A change that an older reader would misread needs a new one, and a file in `tests/fixtures/bench`.
const VERSION: u64 = 1;
const CHECKSUM_EVENTS: usize = 4096;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Report {
    version: u64,
    /// In UTC.
    time: String,
    build: Build,
    hardware: Hardware,
    timer: Timer,
    input: Input,
    /// What the subscriber took, in a run through the live service.
    topics: Option<Vec<String>>,
    pub(super) means: Vec<Mean>,
    pub(super) sections: Vec<Section>,
    pub(super) sweep: Option<Sweep>,
    pub(super) warnings: Vec<String>,
    #[serde(skip_deserializing)]
    comparison: Option<Comparison>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Input {
    name: String,
    is_simulated: bool,
    events: u64,
    events_refused: u64,
    instruments: usize,
    /// Those that had terms and sound books with sizes, so that L was computed.
    instruments_with_l: usize,
    /// Whether any event moved a curve.
    moves_curve: bool,
    streams_updates: bool,
    /// Of the decoded events.
    events_checksum: String,
    /// Of each day's closing curve and maxima of L, which the terms and settings bear on too.
    results_checksum: String,
}

/// Time per event over a whole pass.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Mean {
    name: String,
    /// The median of `passes_ns`.
    ns: f64,
    passes_ns: Vec<f64>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Section {
    name: String,
    title: String,
    note: String,
    pub(super) rows: Vec<Row>,
    rate_per_s: Option<u64>,
    delivered_per_s: Option<u64>,
}

impl Report {
    pub(super) fn new(hardware: Hardware, timer: Timer, input: Input) -> Self {
        let build = Build::of_this_program();
        let mut warnings = Vec::from_iter(
            build.is_debug.then(|| "this is a debug build, many times slower than `--release`".to_owned()),
        );
        if let Some(threads @ 1..) = hardware.busy_threads {
            warnings.push(format!(
                "the machine is busy with {threads} other thread(s), which lengthens the tails"
            ));
        }
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs().cast_signed();
        let time = format!("{:?}", chrono::DateTime::from_timestamp(now, 0).unwrap_or_default());
        let (means, sections) = (Vec::new(), Vec::new());
        let (topics, sweep, comparison) = (None, None, None);
        Self {
            version: VERSION,
            time,
            build,
            hardware,
            timer,
            input,
            topics,
            means,
            sections,
            sweep,
            warnings,
            comparison,
        }
    }

    pub(super) fn note_live(&mut self, topics: Vec<String>) {
        self.topics = Some(topics);
        if matches!(self.hardware.file_system.as_deref(), Some("tmpfs" | "ramfs")) {
            self.warnings
                .push("the journal was in memory, where a sync is free: set TMPDIR to a disk".to_owned());
        }
    }

    /// Reads an earlier run's JSON, or the folder that holds it.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let path = if path.is_dir() { path.join("bench.json") } else { path.to_owned() };
        let text = std::fs::read_to_string(&path).in_file(&path)?;
        let unreadable = |error: serde_json::Error| {
            Error::new(format!("this is not the JSON of `bondtape bench`: {error}"))
                .at_line(error.line() as u64)
        };
        let report = match text.parse::<serde_json::Value>().ok().and_then(|json| json["version"].as_u64()) {
            Some(version) if version > VERSION => Err(Error::new(format!(
                "this run has version {version}, and this bondtape reads up to {VERSION}; use a newer one"
            ))),
            _ => serde_json::from_str(&text).map_err(unreadable),
        };
        report.in_file(&path)
    }

    pub(crate) fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key is text") + "\n"
    }

    pub(crate) fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Writes the JSON, the plot, and a `.hgrm` for each row. The plot shows `earlier` too.
    pub(crate) fn write(&self, folder: &Path, earlier: Option<&Self>) -> Result<()> {
        let histograms = self.rows().filter_map(|(group, row)| {
            let text = hgrm::render(row.sample.as_ref().filter(|_| row.count > 0)?);
            Some((format!("{group}-{}.hgrm", row.name.replace(' ', "-")), text))
        });
        let files = [("bench.json", self.to_json()), ("plot.svg", plot::render(self, earlier))];
        for (name, text) in files.map(|(name, text)| (name.to_owned(), text)).into_iter().chain(histograms) {
            std::fs::write(folder.join(&name), text).in_file(folder.join(name))?;
        }
        Ok(())
    }

    /// Every row, with the name of its table.
    fn rows(&self) -> impl Iterator<Item = (String, &Row)> {
        let sections = self
            .sections
            .iter()
            .flat_map(|section| section.rows.iter().map(|row| (section.name.clone(), row)));
        let points = self.sweep.iter().flat_map(|sweep| {
            sweep.points.iter().map(|point| (format!("{}-sweep", sweep.path), &point.latency))
        });
        sections.chain(points)
    }
}

impl Input {
    pub(super) fn new(name: String, Bench { setup, tape, expected }: &Bench) -> Self {
        let (mut events, mut results) = (crc32fast::Hasher::new(), crc32fast::Hasher::new());
        for start in (0..tape.len()).step_by(CHECKSUM_EVENTS) {
            let mut batch = tape.batch(start..tape.len().min(start + CHECKSUM_EVENTS));
            // These depend on the file's name and format, and cost the engine nothing.
            batch.notes.retain(|(_, note)| matches!(note, Note::Symbol(_)));
            batch.notes.iter_mut().for_each(|(before, _)| *before = 0);
            batch.lines.fill(0);
            events.update(&batch_frame(0, &batch));
        }
        let days = &expected.results.days;
        for day in days {
            let params = day.curve.iter().flat_map(|result| result.curve.params());
            let numbers = params.chain(day.bonds.iter().filter_map(|bond| bond.l_max));
            numbers.for_each(|number| results.update(&number.to_le_bytes()));
        }
        let with_l = days.iter().flat_map(|day| &day.bonds).filter(|bond| bond.l_max.is_some());
        let mut curves = days.iter().filter_map(|day| day.curve.as_ref());
        Self {
            name,
            is_simulated: expected.is_simulated,
            events: tape.len() as u64,
            events_refused: expected.events_refused,
            instruments: tape.all.symbols().count(),
            instruments_with_l: std::collections::BTreeSet::from_iter(with_l.map(|bond| &bond.symbol)).len(),
            moves_curve: curves.any(|result| result.opening != Some(result.curve)),
            streams_updates: setup.streams,
            events_checksum: format!("{:08x}", events.finalize()),
            results_checksum: format!("{:08x}", results.finalize()),
        }
    }

    fn describe(&self) -> String {
        let label = if self.is_simulated { " (simulated)" } else { "" };
        format!(
            "{}{label}: {} events in {} instrument(s)",
            self.name,
            grouped(self.events as f64),
            self.instruments
        )
    }

    /// Which parts of the engine had work to do.
    fn what_ran(&self) -> String {
        let mut text = match (self.instruments_with_l, self.moves_curve) {
            (0, false) => {
                "order books only: with no bond terms or no sizes, there is no L, and no curve moved"
                    .to_owned()
            }
            (0, true) => "order books and the curve; no bond has an L".to_owned(),
            (bonds, moves_curve) => format!(
                "order books, {} in {bonds} bond(s){}",
                if self.streams_updates { "every change of L" } else { "the maximum of L" },
                if moves_curve { ", and the curve" } else { "; no curve moved" }
            ),
        };
        if self.events_refused > 0 {
            text += &format!(
                "; {} row(s) were refused, which is little work",
                grouped(self.events_refused as f64)
            );
        }
        text
    }
}

impl Mean {
    pub(super) fn new(name: &str, mut passes: Vec<Duration>, events: usize) -> Self {
        passes.sort();
        let per_event = |pass: &Duration| (pass.as_nanos() as f64 / events as f64 * 10.0).round() / 10.0;
        let passes_ns: Vec<f64> = passes.iter().map(per_event).collect();
        Self { name: name.to_owned(), ns: passes_ns[passes_ns.len() / 2], passes_ns }
    }
}

impl Section {
    pub(super) fn new(name: &str, title: &str, note: &str, rows: Vec<Row>) -> Self {
        let [name, title, note] = [name, title, note].map(str::to_owned);
        Self { name, title, note, rows, rate_per_s: None, delivered_per_s: None }
    }

    pub(super) fn of_step(path: &str, Step { rate, delivered, rows }: Step) -> Self {
        let title = format!("{} at {} events a second", path_title(path), grouped(rate as f64));
        let note =
            format!("From when each event was due. {} a second were delivered.", grouped(delivered as f64));
        let section = Self::new(&format!("{path}-{rate}"), &title, &note, rows);
        Self { rate_per_s: Some(rate), delivered_per_s: Some(delivered), ..section }
    }
}

fn path_title(path: &str) -> &'static str {
    if path == "live" { "Socket to subscriber" } else { "The engine" }
}

/// A time to three digits, with its unit.
fn time_text(ns: f64) -> String {
    let units = [(1e9, "s"), (1e6, "ms"), (1e3, "µs")];
    match units.into_iter().find(|(size, _)| ns >= size * 0.9995) {
        Some((size, unit)) => {
            let decimals = [99.95, 9.995].into_iter().filter(|&limit| ns / size < limit).count();
            format!("{:.decimals$} {unit}", ns / size)
        }
        None => format!("{ns:.0} ns"),
    }
}
