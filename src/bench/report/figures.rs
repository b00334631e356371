//! What a run found. These types are its JSON, and every other output is made from them.

use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use super::labels::path_title;
use crate::bench::clock::Timer;
use crate::bench::host::{Build, Hardware};
use crate::bench::rate::Step;
use crate::bench::sample::Row;
use crate::bench::sweep::Sweep;
use crate::bench::workload::Workload;
use crate::feed::Note;
use crate::feed::wire::batch_frame;
use crate::text::grouped;

/// A change that an older reader would misread needs a new one, and a file in `tests/fixtures/bench`.
pub(super) const VERSION: u64 = 1;
const CHECKSUM_EVENTS: usize = 4096;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Report {
    pub(super) version: u64,
    /// In UTC.
    pub(super) time: String,
    pub(super) build: Build,
    pub(super) hardware: Hardware,
    pub(super) timer: Timer,
    pub(super) input: Input,
    /// What the subscriber took, in a run through the live service.
    pub(super) topics: Option<Vec<String>>,
    pub(in crate::bench) means: Vec<Mean>,
    pub(in crate::bench) sections: Vec<Section>,
    pub(in crate::bench) sweep: Option<Sweep>,
    pub(in crate::bench) warnings: Vec<String>,
    #[serde(skip_deserializing)]
    pub(super) comparison: Option<Comparison>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(in crate::bench) struct Input {
    pub(super) name: String,
    pub(super) is_simulated: bool,
    pub(super) events: u64,
    pub(super) events_refused: u64,
    pub(super) instruments: usize,
    /// Those that had terms and sound books with sizes, so that L was computed.
    pub(super) instruments_with_l: usize,
    /// Whether any event moved a curve.
    pub(super) moves_curve: bool,
    pub(super) streams_updates: bool,
    /// Of the decoded events.
    pub(super) events_checksum: String,
    /// Of each day's closing curve and maxima of L, which the terms and settings bear on too.
    pub(super) results_checksum: String,
}

/// Time per event over a whole pass.
#[derive(Debug, Serialize, Deserialize)]
pub(in crate::bench) struct Mean {
    pub(super) name: String,
    /// The median of `passes_ns`.
    pub(super) ns: f64,
    pub(super) passes_ns: Vec<f64>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(in crate::bench) struct Section {
    pub(super) name: String,
    pub(super) title: String,
    pub(super) note: String,
    pub(in crate::bench) rows: Vec<Row>,
    pub(super) rate_per_s: Option<u64>,
    pub(super) delivered_per_s: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) over_relay: Option<OverRelay>,
}

/// The service's times at the subscriber over the bare relay's.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct OverRelay {
    pub(super) p50: Option<f64>,
    pub(super) p99: Option<f64>,
}

/// Each figure is this run's over the earlier one's.
#[derive(Debug, Serialize)]
pub(super) struct Comparison {
    pub(super) earlier_time: String,
    pub(super) means: Vec<MeanRatio>,
    pub(super) rows: Vec<RowRatios>,
    pub(super) knee: Option<f64>,
}

#[derive(Debug, Serialize)]
pub(super) struct MeanRatio {
    pub(super) name: String,
    pub(super) ratio: Option<f64>,
}

#[derive(Debug, Serialize)]
pub(super) struct RowRatios {
    pub(super) section: String,
    pub(super) name: String,
    /// From p50 to the maximum.
    pub(super) ratios: [Option<f64>; 6],
}

impl Report {
    pub(in crate::bench) fn new(hardware: Hardware, timer: Timer, input: Input) -> Self {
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

    pub(in crate::bench) fn note_live(&mut self, topics: Vec<String>) {
        self.topics = Some(topics);
        if matches!(self.hardware.file_system.as_deref(), Some("tmpfs" | "ramfs")) {
            self.warnings
                .push("the journal was in memory, where a sync is free: set TMPDIR to a disk".to_owned());
        }
    }

    pub(crate) fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Every row, with the name of its table.
    pub(super) fn rows(&self) -> impl Iterator<Item = (String, &Row)> {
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
    pub(in crate::bench) fn new(name: String, Workload { setup, input, expected }: &Workload) -> Self {
        let (mut events, mut results) = (crc32fast::Hasher::new(), crc32fast::Hasher::new());
        for start in (0..input.len()).step_by(CHECKSUM_EVENTS) {
            let mut batch = input.batch(start..input.len().min(start + CHECKSUM_EVENTS));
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
            events: input.len() as u64,
            events_refused: expected.events_refused,
            instruments: input.all.symbols().count(),
            instruments_with_l: std::collections::BTreeSet::from_iter(with_l.map(|bond| &bond.symbol)).len(),
            moves_curve: curves.any(|result| result.opening != Some(result.curve)),
            streams_updates: setup.streams,
            events_checksum: format!("{:08x}", events.finalize()),
            results_checksum: format!("{:08x}", results.finalize()),
        }
    }

    pub(super) fn describe(&self) -> String {
        let label = if self.is_simulated { " (simulated)" } else { "" };
        format!(
            "{}{label}: {} events in {} instrument(s)",
            self.name,
            grouped(self.events as f64),
            self.instruments
        )
    }

    /// Which parts of the engine had work to do.
    pub(super) fn what_ran(&self) -> String {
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
    pub(in crate::bench) fn new(name: &str, mut passes: Vec<Duration>, events: usize) -> Self {
        passes.sort();
        let per_event = |pass: &Duration| (pass.as_nanos() as f64 / events as f64 * 10.0).round() / 10.0;
        let passes_ns: Vec<f64> = passes.iter().map(per_event).collect();
        Self { name: name.to_owned(), ns: passes_ns[passes_ns.len() / 2], passes_ns }
    }
}

impl Section {
    pub(in crate::bench) fn new(name: &str, title: &str, note: &str, rows: Vec<Row>) -> Self {
        let [name, title, note] = [name, title, note].map(str::to_owned);
        Self { name, title, note, rows, rate_per_s: None, delivered_per_s: None, over_relay: None }
    }

    pub(in crate::bench) fn of_step(path: &str, Step { rate, delivered, rows }: Step) -> Self {
        let title = format!("{} at {} events a second", path_title(path), grouped(rate as f64));
        let note =
            format!("From when each event was due. {} a second were delivered.", grouped(delivered as f64));
        let section = Self::new(&format!("{path}-{rate}"), &title, &note, rows);
        Self { rate_per_s: Some(rate), delivered_per_s: Some(delivered), ..section }
    }

    /// Adds the relay's rows. The first of those and of its own are at the subscriber.
    pub(in crate::bench) fn beside(mut self, relay: [Row; 2]) -> Self {
        let over =
            |time: fn(&Row) -> Option<u64>| ratio(time(&self.rows[0])? as f64, time(&relay[0])? as f64);
        self.over_relay = Some(OverRelay { p50: over(|row| row.p50_ns), p99: over(|row| row.p99_ns) });
        self.rows.extend(relay);
        self
    }
}

pub(super) fn ratio(time: f64, other: f64) -> Option<f64> {
    (other > 0.0).then(|| (time / other * 1000.0).round() / 1000.0)
}
