//! All that surrounds the service: its publishers, its operator, the time, and bad luck.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use rand::{RngExt, SeedableRng};

use super::oracle::Oracle;
use super::script::{self, Content, DAY_NS, Dice, LISTING, Row, STREAMS};
use crate::engine::Settings;
use crate::error::Result;
use crate::event::{NANOS_PER_SECOND, Timestamp, Zone};
use crate::feed::wire::Received;
use crate::feed::{Batch, Note};
use crate::live::sequencer::Sequencer;
use crate::live::{Hub, Schedule, Setup, StateFolder, clock};
use crate::run::{Facts, Options, Session};
use crate::source::{Command, Link};
use crate::store::simulated::{Ignores, Mishap, SimulatedDisk, with_disk};

/// The lives of the service that may end badly.
const UNLUCKY_LIVES: u32 = 10;

pub(super) struct World {
    dice: Dice,
    root: PathBuf,
    rows: Vec<Row>,
    oracle: Oracle,
    /// What has happened, for a failure's message.
    course: Vec<String>,
    fits_curve: bool,
    /// Whether the rows come at their own times, or are history that is published later.
    is_live: bool,
    is_eager: bool,
    checkpoint_events: u64,
    keep_journals: u64,
    /// The version of the operator's files.
    files: u32,
    /// How many of the rows have ever been sent.
    reached: usize,
    last_sent: SystemTime,
    /// By stream, of the present life.
    publishers: Vec<Publisher>,
}

struct Publisher {
    link: Arc<Link>,
    sent: u64,
    /// Its number for a symbol is the script's, turned by this much.
    turn: u32,
    has_named: bool,
}

impl World {
    /// Panics if anything is wrong. Gives what has happened.
    pub(super) fn run(seed: u64, ignores: Ignores) -> Vec<String> {
        Self::run_with(seed, ignores, false)
    }

    /// The same with an eager reader, for whom most rows try the shortcut.
    pub(super) fn run_eagerly(seed: u64) -> Vec<String> {
        Self::run_with(seed, |_| false, true)
    }

    fn run_with(seed: u64, ignores: Ignores, is_eager: bool) -> Vec<String> {
        // In memory where that is offered, as the replay's syncs are real.
        let scratch = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
        let mut world = Self::new(seed, scratch.path(), is_eager);
        let _mounted = SimulatedDisk::mount(&world.root, seed, ignores);
        for life in 0.. {
            let mishap = (life < UNLUCKY_LIVES).then(|| world.choose_mishap());
            if world.live(mishap) {
                break;
            }
        }
        world.cut_power();
        assert!(world.live(None));
        world.oracle.check_end();
        std::mem::take(&mut world.course)
    }

    fn new(seed: u64, scratch: &Path, is_eager: bool) -> Self {
        let (mut dice, root) = (Dice::seed_from_u64(seed), scratch.join("disk"));
        let (rows, is_live) = (script::write(&mut dice), dice.random_bool(0.7));
        let start = rows[0].time.plus_ns(if is_live { 0 } else { 100 * DAY_NS });
        clock::SIMULATED.set(Some((Instant::now(), start)));
        let keep_journals = [1, 30][dice.random_range(0..2)];
        Self {
            oracle: Oracle::new(&root, &scratch.join("oracle"), rows.clone(), keep_journals),
            course: Vec::new(),
            fits_curve: dice.random_bool(0.3),
            checkpoint_events: [10, 60, 1_000_000][dice.random_range(0..3)],
            files: 0,
            reached: 0,
            last_sent: clock::wall(),
            publishers: Vec::new(),
            is_live,
            is_eager,
            keep_journals,
            dice,
            root,
            rows,
        }
    }

    fn choose_mishap(&mut self) -> (Mishap, u32) {
        let kinds = [Mishap::Death, Mishap::Death, Mishap::Full, Mishap::FailedSync, Mishap::FailedSync];
        let most_calls = [30, 100, 200][self.dice.random_range(0..3)];
        (kinds[self.dice.random_range(0..kinds.len())], self.dice.random_range(0..most_calls))
    }

    /// One process, from its start to its end. True if it has taken the last row and stopped well.
    fn live(&mut self, mishap: Option<(Mishap, u32)>) -> bool {
        with_disk(|disk| disk.plan(mishap));
        let hub = Arc::new(Hub::new(Zone::MOSCOW, Duration::MAX));
        let _eagerness = self.is_eager.then(|| hub.eagerness());
        let ending = self.start(&hub).and_then(|sequencer| self.serve(sequencer, &hub, mishap.is_some()));
        self.observe(&hub);
        self.publishers.clear();
        let happened = with_disk(|disk| disk.happened).flatten();
        if let Err(error) = &ending {
            let mishap = happened.unwrap_or_else(|| panic!("the service fails on a sound disk: {error}"));
            let phase = if hub.is_ready() { "at work" } else { "in recovery" };
            let file = error.file().and_then(|file| file.strip_prefix(&self.root).ok());
            let file = file.filter(|file| !file.starts_with("out")).unwrap_or(Path::new("out"));
            self.course.push(format!("{mishap:?} {phase}, at {}", file.display()));
        }
        if self.dice.random() {
            self.cut_power();
        }
        self.oracle.check_files();
        self.pause();
        happened.is_none() && ending.is_ok_and(|is_done| is_done)
    }

    fn cut_power(&mut self) {
        self.course.push("power cut".to_owned());
        with_disk(SimulatedDisk::cut_power);
    }

    fn start(&mut self, hub: &Arc<Hub>) -> Result<Sequencer> {
        // The service takes the journal's time of change for that of its last row.
        for journal in fs::read_dir(self.root.join("state/journal")).into_iter().flatten() {
            File::open(journal?.path())?.set_modified(self.last_sent)?;
        }
        let state = StateFolder::lock(&self.root.join("state"))?;
        self.oracle.check_facts(&state);
        self.files += u32::from(self.dice.random_bool(0.1));
        let (facts, mut session) = self.read_files()?;
        session.on_close(self.oracle.on_close());
        let setup = Setup {
            session,
            facts: Some(facts),
            updates: Some(self.root.join("updates.jsonl")),
            state,
            schedule: Schedule { close_at: "23:55:00".parse().unwrap(), quiet_for: Duration::from_secs(600) },
            checkpoint_events: self.checkpoint_events,
            keep_journals: self.keep_journals,
        };
        let sequencer = Sequencer::recover(setup, None, Arc::clone(hub))?;
        self.oracle.confirm_files(self.files);
        self.oracle.check_recovered(hub);
        Ok(sequencer)
    }

    /// Each version has other terms, which count at once, and other settings, which wait for the next day.
    fn read_files(&mut self) -> Result<(Facts, Session)> {
        let mut settings =
            if self.fits_curve { Settings::default() } else { Settings::default().without_curve() };
        settings.curve.close_time += chrono::TimeDelta::minutes(i64::from(self.files % 3));
        let mut options = Options { settings, out: Some(self.root.join("out")), ..Options::default() };
        let mut given = options.read()?;
        given.bonds.clone_from(&LISTING.bonds);
        given.bonds.sort_by(|a, b| a.symbol.cmp(&b.symbol));
        given.start.given = self.fits_curve.then(|| LISTING.opening.clone());
        self.oracle.mark_files(&mut given.bonds[0], self.files);
        options.facts_and_session(given, std::iter::empty())
    }

    /// True if it has stopped with no row left.
    fn serve(&mut self, mut sequencer: Sequencer, hub: &Hub, may_stop: bool) -> Result<bool> {
        (0..STREAMS.len()).try_for_each(|stream| self.connect(&mut sequencer, stream))?;
        self.oracle.check_closes_are_journalled(&Vec::from_iter(self.publishers.iter().map(|it| it.sent)));
        while let Some(next) = self.rows.iter().position(|row| row.seq > self.publishers[row.stream].sent) {
            match self.dice.random_range(0..100) {
                0..50 => self.send(&mut sequencer, next)?,
                50..72 => sequencer.journal.disk.work(self.dice.random_range(1..4))?,
                72..92 => {
                    self.pause();
                    sequencer.step(None, true)?;
                }
                92..97 => self.reconnect(&mut sequencer, next)?,
                97..99 => self.reload(&mut sequencer)?,
                _ if may_stop => return sequencer.stop().map(|()| false),
                _ => {}
            }
            self.observe(hub);
        }
        sequencer.stop().map(|()| true)
    }

    fn observe(&mut self, hub: &Hub) {
        for (stream, publisher) in self.publishers.iter().enumerate() {
            self.oracle.note_acknowledged(stream, publisher.link.receipt.borrow().seq.unwrap_or(0));
        }
        self.oracle.note_shown(hub);
    }

    fn connect(&mut self, sequencer: &mut Sequencer, stream: usize) -> Result<()> {
        let link = Link::new(Some(STREAMS[stream].to_owned()));
        sequencer.step(Some(Command::Open(Arc::clone(&link))), true)?;
        sequencer.journal.disk.work(usize::MAX)?;
        let sent = link.receipt.borrow().seq.expect("an open link is told its place");
        let ever_sent = self.rows[..self.reached].iter().filter(|row| row.stream == stream).count() as u64;
        self.oracle.check_resumed(stream, sent, ever_sent);
        if sent < ever_sent {
            self.course.push(format!("{} resends from {sent}", STREAMS[stream]));
        }
        let publisher = Publisher { link, sent, turn: self.dice.random_range(0..5), has_named: false };
        match self.publishers.get_mut(stream) {
            Some(old) => *old = publisher,
            None => self.publishers.push(publisher),
        }
        Ok(())
    }

    /// The old connection still has rows on their way, which the new one will send too.
    fn reconnect(&mut self, sequencer: &mut Sequencer, next: usize) -> Result<()> {
        let stream = self.rows[next].stream;
        let stale = self.publishers[stream].rows(&self.rows[next..=next]);
        self.connect(sequencer, stream)?;
        sequencer.step(Some(stale), true)
    }

    fn send(&mut self, sequencer: &mut Sequencer, next: usize) -> Result<()> {
        let first = self.rows[next];
        if next == self.reached && next > 0 && self.rows[next - 1].date < first.date {
            self.pass_night(sequencer)?;
        }
        let goes_on = |(before, row): &(&Row, &Row)| {
            (row.stream, row.date) == (first.stream, first.date)
                && row.content != Content::End
                && before.content != Content::End
        };
        let run = self.rows[next..].iter().zip(&self.rows[next + 1..]).take_while(goes_on).count();
        let end = next + 1 + run.min(self.dice.random_range(0..5));
        if self.is_live {
            advance(self.rows[end - 1].time.ns_since(wall_time()).max(0));
        }
        (self.reached, self.last_sent) = (self.reached.max(end), clock::wall());
        let rows = self.publishers[first.stream].rows(&self.rows[next..end]);
        if self.is_eager && self.dice.random_bool(0.8) {
            return self.try_shortcut(sequencer, rows);
        }
        sequencer.step(Some(rows), self.dice.random())
    }

    fn try_shortcut(&mut self, sequencer: &mut Sequencer, rows: Command) -> Result<()> {
        let Command::Rows { link, batch, seq, arrived } = rows else { unreachable!("only rows are sent") };
        let mut rows = vec![Received { batch, seq }];
        let journals = || fs::read_dir(self.root.join("state/journal")).unwrap().flatten();
        let written = || journals().map(|file| file.metadata().unwrap().len()).sum::<u64>();
        let before = written();
        sequencer.take_at_once(&link, &mut rows)?;
        if let Some(Received { batch, seq }) = rows.pop() {
            return sequencer.step(Some(Command::Rows { link, batch, seq, arrived }), true);
        }
        self.course.push("shortcut".to_owned());
        // Another thread may have the sequencer by now.
        if self.dice.random_bool(0.8) {
            sequencer.journal.hand_over()?;
        }
        assert_eq!(written(), before, "the shortcut has written to the journal");
        Ok(())
    }

    /// Half of the nights give the schedule its chance.
    fn pass_night(&mut self, sequencer: &mut Sequencer) -> Result<()> {
        sequencer.journal.disk.work(usize::MAX)?;
        if self.dice.random() {
            advance(14 * 3600 * NANOS_PER_SECOND);
            sequencer.step(None, true)?;
        }
        Ok(())
    }

    fn reload(&mut self, sequencer: &mut Sequencer) -> Result<()> {
        self.course.push("reload".to_owned());
        self.files += 1;
        let ((facts, _), (reply, mut answer)) = (self.read_files()?, tokio::sync::oneshot::channel());
        let stepped = sequencer.step(Some(Command::Reload(Box::new(facts), reply)), true);
        if answer.try_recv().is_ok() {
            self.oracle.confirm_files(self.files);
        }
        stepped
    }

    fn pause(&mut self) {
        advance(self.dice.random_range(0..4 * NANOS_PER_SECOND));
    }
}

impl Drop for World {
    fn drop(&mut self) {
        clock::SIMULATED.set(None);
        if std::thread::panicking() {
            eprintln!("it came after: {}", self.course.join("; "));
        }
    }
}

impl Publisher {
    fn rows(&mut self, rows: &[Row]) -> Command {
        let (file, symbols) = (Path::new(STREAMS[rows[0].stream]).into(), &LISTING.symbols);
        let unnamed = if std::mem::replace(&mut self.has_named, true) { 0 } else { symbols.len() };
        let names = symbols.iter().cycle().skip(symbols.len() - self.turn as usize).take(unnamed);
        let mut batch = Batch::of_notes(file, names.cloned().map(Note::Symbol));
        for row in rows {
            match row.content {
                Content::Event(event) => {
                    batch.events.push(event);
                    batch.lines.push(row.seq);
                }
                Content::Malformed => {
                    let note =
                        Note::Malformed { line: row.seq, instrument: None, detail: "poison".to_owned() };
                    batch.notes.push((batch.events.len(), note));
                }
                Content::End => {
                    batch = Batch { notes: batch.notes, ..Batch::end_of_day(batch.file, row.time) }
                }
            }
            self.sent = row.seq;
        }
        batch.for_each_number(|number| number.0 = (number.0 + self.turn) % symbols.len() as u32);
        Command::Rows { link: Arc::clone(&self.link), batch, seq: self.sent, arrived: clock::now() }
    }
}

fn wall_time() -> Timestamp {
    clock::SIMULATED.get().unwrap().1
}

fn advance(ns: i64) {
    let later = clock::now() + Duration::from_nanos(ns.unsigned_abs());
    clock::SIMULATED.set(Some((later, wall_time().plus_ns(ns))));
}
