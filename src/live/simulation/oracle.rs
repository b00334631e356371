//! What must hold. It keeps its own account of what the service has promised, and takes the right
//! figures from the script. A replay is only its last witness.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use chrono::NaiveDate;

use super::script::{Content, LISTING, Row, STREAMS};
use crate::bond::Bond;
use crate::close::{Close, read_close};
use crate::event::{Action, Event, Instrument};
use crate::feed::journal::Records;
use crate::feed::{Item, NO_LINE, Note};
use crate::live::checkpoint::Checkpoint;
use crate::live::{Hub, LoggedDay, StateFolder, facts_in_force};
use crate::replay::Replay;
use crate::run::OnClose;

const CLOSE_FILES: [&str; 6] =
    ["liquidity.csv", "quality.json", "report.html", "snapshot.msgpack", "spreads.csv", "zcyc.json"];

#[derive(Default)]
pub(super) struct Oracle {
    root: PathBuf,
    /// Its own folder, with a copy of each day's journal, since the service removes them.
    own: PathBuf,
    rows: Vec<Row>,
    keep_days: usize,
    /// By stream.
    acknowledged: [u64; STREAMS.len()],
    shown: BTreeMap<NaiveDate, Shown>,
    announced: Arc<Mutex<BTreeSet<NaiveDate>>>,
    /// The last version of the files that the service has said is in force.
    confirmed_files: u32,
}

#[derive(Default)]
struct Shown {
    count: u64,
    lines: String,
    is_closed: bool,
}

impl Oracle {
    pub(super) fn new(root: &Path, own: &Path, rows: Vec<Row>, keep_days: u64) -> Self {
        fs::create_dir_all(own.join("journal")).unwrap();
        let (root, own) = (root.to_owned(), own.to_owned());
        Self { root, own, rows, keep_days: keep_days as usize, ..Self::default() }
    }

    pub(super) fn on_close(&self) -> OnClose {
        let announced = Arc::clone(&self.announced);
        Box::new(move |close, _| _ = announced.lock().unwrap().insert(close.day.date))
    }

    /// Writes the files' version into a bond's terms.
    pub(super) fn mark_files(&self, bond: &mut Bond, version: u32) {
        bond.outstanding = Some(amount_of(version));
        bond.coupon_pct = bond.coupon_pct.map(|coupon| coupon + f64::from(version) / 100.0);
    }

    pub(super) fn confirm_files(&mut self, version: u32) {
        self.confirmed_files = version;
    }

    pub(super) fn check_facts(&self, state: &StateFolder) {
        let amount = facts_in_force(state).map(|facts| facts.bonds[0].outstanding.unwrap());
        assert!(amount.is_none_or(|amount| amount >= amount_of(self.confirmed_files)), "a reload is lost");
    }

    pub(super) fn note_acknowledged(&mut self, stream: usize, seq: u64) {
        self.acknowledged[stream] = self.acknowledged[stream].max(seq);
    }

    pub(super) fn check_resumed(&mut self, stream: usize, seq: u64, ever_sent: u64) {
        let acknowledged = std::mem::replace(&mut self.acknowledged[stream], seq);
        assert!(seq >= acknowledged, "row {acknowledged} was acknowledged, and the journal ends at {seq}");
        assert!(seq <= ever_sent, "the journal claims row {seq}, and {ever_sent} were sent");
    }

    pub(super) fn note_shown(&mut self, hub: &Hub) {
        let log = hub.day_log.borrow();
        for day in log.days() {
            let has_news = |shown: &Shown| (shown.count, shown.is_closed) != (day.updates, day.is_closed());
            if self.shown.get(&day.date).is_none_or(has_news) {
                self.check_day(day);
            }
        }
    }

    pub(super) fn check_recovered(&mut self, hub: &Hub) {
        let log = hub.day_log.borrow();
        log.days().for_each(|day| self.check_day(day));
        for (&date, shown) in &self.shown {
            let is_old =
                log.days().filter(|day| day.date > date && day.is_closed()).count() >= self.keep_days;
            assert!(shown.count == 0 || is_old || log.days().any(|day| day.date == date), "{date} is gone");
        }
        self.copy_journals();
    }

    fn check_day(&mut self, day: &LoggedDay) {
        let (date, mut reader) = (day.date, day.updates(1, u64::MAX).unwrap());
        let lines = String::from_utf8(reader.next_block().unwrap()).unwrap();
        let before = self.shown.remove(&date).unwrap_or_default();
        assert!(lines.starts_with(&before.lines), "updates of {date} are taken back");
        assert!(
            !before.is_closed || day.is_closed() && lines == before.lines,
            "{date} goes on after its end"
        );
        let is_numbered = lines.lines().zip(1..).all(|(line, n)| line.ends_with(&format!(",\"n\":{n}}}")));
        assert!(is_numbered && lines.lines().count() as u64 == day.updates, "updates of {date} are missing");
        let logged = Vec::from_iter(day.trades(None, 1, 1000).unwrap().iter().map(|trade| trade.qty));
        let mut sent = Vec::from_iter(self.trades(date).map(|event| event.action.traded().unwrap().qty.0));
        sent.truncate(if day.is_closed() { usize::MAX } else { logged.len() });
        assert_eq!(logged, sent, "the trades of {date}");
        self.shown.insert(date, Shown { count: day.updates, lines, is_closed: day.is_closed() });
        if day.is_closed() {
            self.copy_journals();
        }
    }

    fn trades(&self, date: NaiveDate) -> impl Iterator<Item = Event> {
        self.rows.iter().filter_map(move |row| match row.content {
            Content::Event(event) if row.counts && row.date == date => Some(event),
            _ => None,
        })
    }

    /// After each close and each start, so the last copy of a journal is of its final state.
    fn copy_journals(&self) {
        for (name, path) in entries(&self.root.join("state/journal")) {
            if !name.starts_with('.') {
                fs::copy(path, self.own.join("journal").join(name)).unwrap();
            }
        }
    }

    /// To be asked when no process runs.
    pub(super) fn check_files(&self) {
        let dates = BTreeSet::from_iter(self.closes().iter().map(|close| close.date));
        assert!(dates.is_superset(&self.announced.lock().unwrap()), "a close that was announced is gone");
        if let Err(cause) = Checkpoint::read(&self.root.join("state/checkpoint"), 0, true) {
            panic!("the checkpoint cannot be used, as {cause}");
        }
    }

    /// Each must be whole.
    fn closes(&self) -> Vec<Close> {
        let days = entries(&self.root.join("out")).into_iter().filter(|(name, _)| name.starts_with("20"));
        let read = |(date, folder): (String, PathBuf)| {
            let files = entries(&folder);
            assert!(files.keys().eq(CLOSE_FILES), "the close of {date} has only {:?}", files.keys());
            for (name, path) in files.iter().filter(|(name, _)| !name.ends_with(".msgpack")) {
                let bytes = fs::read(path).unwrap();
                assert!(bytes.ends_with(b"\n") && !bytes.contains(&0), "{date}/{name} is torn");
            }
            read_close(folder).unwrap()
        };
        days.map(read).collect()
    }

    /// `journalled` is the last row that the journal has, by stream.
    pub(super) fn check_closes_are_journalled(&self, journalled: &[u64]) {
        for Close { date, events_read, .. } in self.closes() {
            let rows = self.counted_rows(date).filter(|row| row.seq <= journalled[row.stream]).count();
            assert!(
                events_read <= rows as u64,
                "{date} closed with {events_read} rows, of {rows} journalled"
            );
        }
    }

    fn counted_rows(&self, date: NaiveDate) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(move |row| row.date == date && row.content != Content::End)
    }

    pub(super) fn check_end(&self) {
        for (stream, &seq) in self.acknowledged.iter().enumerate() {
            assert_eq!(seq, self.rows.iter().filter(|row| row.stream == stream).count() as u64);
        }
        self.copy_journals();
        let journals = Vec::from_iter(entries(&self.own.join("journal")).into_values());
        let sent = Vec::from_iter(self.rows.iter().map(|row| (row.stream, row.content)));
        assert!(journals.iter().flat_map(|path| rows_in(path)).eq(sent), "the journals lack or repeat a row");
        let closes = self.closes();
        assert!(
            closes
                .iter()
                .map(|close| close.date)
                .eq(BTreeSet::from_iter(self.rows.iter().map(|row| row.date)))
        );
        closes.iter().for_each(|close| self.check_figures(close));
        self.check_replay(&journals);
    }

    fn check_figures(&self, close: &Close) {
        assert_eq!(close.events_read, self.counted_rows(close.date).count() as u64, "rows of {}", close.date);
        for (number, bond) in LISTING.bonds.iter().enumerate() {
            let own = self.trades(close.date).filter(|event| event.instrument.index() == number);
            let trades = own.filter_map(|event| event.action.traded());
            let sum: f64 =
                trades.map(|trade| trade.price.pct() / 100.0 * bond.face * trade.qty.0 as f64).sum();
            let row = close.liquidity.iter().find(|row| row.symbol == bond.symbol).unwrap();
            assert!((row.turnover.unwrap() - sum).abs() < 0.01, "turnover of {}: {sum}, {row:?}", close.date);
        }
    }

    fn check_replay(&self, journals: &[PathBuf]) {
        let mut replay = Replay::new(journals).out(self.own.join("out"));
        replay.options.updates = Some(self.own.join("updates.jsonl"));
        replay.run().unwrap();
        assert_same(&self.root.join("out"), &self.own.join("out"));
        assert_same(&self.root.join("updates.jsonl"), &self.own.join("updates.jsonl"));
        let shown = String::from_iter(self.shown.values().map(|shown| shown.lines.as_str()));
        assert!(!shown.is_empty() && shown == fs::read_to_string(self.own.join("updates.jsonl")).unwrap());
    }
}

fn amount_of(version: u32) -> f64 {
    1e11 * f64::from(version + 1)
}

/// None if the folder is missing.
fn entries(folder: &Path) -> BTreeMap<String, PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().map(Result::unwrap);
    entries.map(|entry| (entry.file_name().into_string().unwrap(), entry.path())).collect()
}

fn assert_same(served: &Path, replayed: &Path) {
    if served.is_dir() {
        // A power cut may bring back a close's hidden folder, which the next start removes.
        let mut names = entries(served);
        names.retain(|name, _| !name.starts_with('.'));
        assert_eq!(Vec::from_iter(names.keys()), Vec::from_iter(entries(replayed).keys()));
        return names.iter().for_each(|(name, path)| assert_same(path, &replayed.join(name)));
    }
    let [ours, theirs] = [served, replayed].map(|path| fs::read(path).unwrap());
    if ours != theirs {
        let [ours, theirs] = [&ours, &theirs].map(|bytes| String::from_utf8_lossy(bytes));
        let lines = ours.lines().zip(theirs.lines()).find(|(ours, theirs)| ours != theirs);
        panic!("{} is not a replay's: {lines:?}", served.display());
    }
}

/// The publishers' rows in a journal, with the script's numbers for symbols.
fn rows_in(journal: &Path) -> Vec<(usize, Content)> {
    let mut records = Records::new(File::open(journal).unwrap()).unwrap();
    let (mut carried, mut rows) = (records.head().unwrap(), Vec::new());
    while let Some(content) = records.next().unwrap() {
        let mut batch = carried.read_entry(content).unwrap();
        let Some(stream) = STREAMS.iter().position(|name| *batch.file == *Path::new(name)) else { continue };
        batch.for_each_number(|number| {
            let place = LISTING.symbols.iter().position(|symbol| *symbol == carried.symbols[number.index()]);
            *number = Instrument(place.unwrap() as u32);
        });
        let contents = batch.items().filter_map(|item| match item {
            Item::Event(Event { action: Action::Close, .. }, NO_LINE) => Some(Content::End),
            Item::Event(&event, _) => Some(Content::Event(event)),
            Item::Note(note) => matches!(note, Note::Malformed { .. }).then_some(Content::Malformed),
        });
        rows.extend(contents.map(|content| (stream, content)));
    }
    rows
}
