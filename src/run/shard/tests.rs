//! Shards on threads, against one process.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use super::troubled_days::{Days, troubled_days};
use super::*;
use crate::bond::Bond;
use crate::close::{CloseFolder, Ledger};
use crate::engine::{Settings, Update};
use crate::event::Instrument;
use crate::run::{Driver, Session, Start, Strictness};

const PART_V1: &[u8] = include_bytes!("../../../tests/fixtures/cluster/part-v1.bin");
const PART_V2: &[u8] = include_bytes!("../../../tests/fixtures/cluster/part-v2.bin");
const REVIEWS: &str = "[base]\nmin_days = 1\nmin_factor = [0.8, 0.8, 0.8]\n";

type Parts = BTreeMap<(NaiveDate, u32, Shard), Vec<u8>>;

#[derive(Clone, Default)]
struct Board(Arc<(Mutex<Parts>, Condvar)>);

impl Board {
    fn exchange(&self, shard: Shard) -> Exchange {
        let Self(board) = self.clone();
        Box::new(move |date, checksum, own| {
            let (mut parts, changed) = (board.0.lock().unwrap(), &board.1);
            parts.insert((date, checksum, shard), own);
            changed.notify_all();
            let others = |parts: &Parts| -> Option<Vec<_>> {
                shard.others().map(|other| parts.get(&(date, checksum, other)).cloned()).collect()
            };
            // Only a shard that has failed takes so long.
            let waited =
                changed.wait_timeout_while(parts, Duration::from_secs(120), |parts| others(parts).is_none());
            Ok(others(&waited.unwrap().0).expect("a shard is missing"))
        })
    }
}

struct Run {
    files: BTreeMap<PathBuf, Vec<u8>>,
    updates: Vec<Update>,
    /// The most that it kept at once.
    books: usize,
}

/// A shard is restarted from a checkpoint every few batches, each shard at other ones.
fn run(days: &Days, settings: &str, start: &Start, shard: Option<(Shard, usize, &Board)>) -> Run {
    let out = tempfile::tempdir().unwrap();
    let new_session = || {
        let driver = Driver::new(Settings::from_toml(settings).unwrap(), &days.bonds, Some(start.clone()));
        let ledger = Ledger { folder: Some(CloseFolder::new(out.path())), ..Ledger::default() };
        let mut session = Session::new(driver, ledger, Strictness::default());
        shard.iter().for_each(|&(shard, _, board)| session.become_shard(shard, board.exchange(shard)));
        session.update_copies();
        session
    };
    let (mut session, mut updates, mut books) = (new_session(), Vec::new(), 0);
    for (at, batch) in days.batches.iter().enumerate() {
        session.feed(batch).unwrap();
        session.write_close_now().unwrap();
        let (engine, copies) = session.update_copies();
        updates.append(copies);
        books = books.max((0..50).filter(|&number| engine.book(Instrument(number)).is_some()).count());
        if shard.is_some_and(|(_, turn, _)| at % 7 == turn)
            && let Some((saved, engine)) = session.save()
        {
            let saved = rmp_serde::from_slice(&rmp_serde::to_vec_named(&saved).unwrap()).unwrap();
            session = new_session();
            session.restore(saved, Engine::from_bytes(&engine).unwrap(), std::iter::empty()).unwrap();
        }
    }
    let listed =
        |folder: &Path| std::fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    let paths = listed(out.path()).flat_map(|path| listed(&path).chain([path])).filter(|path| path.is_file());
    let files =
        paths.map(|path| (path.strip_prefix(&out).unwrap().to_owned(), std::fs::read(&path).unwrap()));
    Run { files: files.collect(), updates, books }
}

/// Gives the text of all the closes, for a test to see that its case came up.
fn assert_shards_agree(days: &Days, settings: &str, start: &Start, count: usize) -> String {
    let (whole, board) = (run(days, settings, start, None), &Board::default());
    let shards: Vec<Run> = std::thread::scope(|scope| {
        let spawn = |at| {
            let shard = format!("{at}/{count}").parse().unwrap();
            scope.spawn(move || run(days, settings, start, Some((shard, at, board))))
        };
        Vec::from_iter((1..=count).map(spawn)).into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    assert_eq!(whole.files.keys().filter(|path| path.ends_with("report.html")).count(), 4);
    for shard in &shards {
        assert!(shard.files.keys().eq(whole.files.keys()));
        for (path, bytes) in &whole.files {
            assert!(shard.files[path] == *bytes, "{} differs", path.display());
        }
        assert!((1..whole.books).contains(&shard.books), "{} books of {}", shard.books, whole.books);
    }
    let sorted = |runs: &[Run]| {
        let mut texts =
            Vec::from_iter(runs.iter().flat_map(|run| &run.updates).map(|update| format!("{update:?}")));
        texts.sort();
        texts
    };
    let curves = |run: &Run| {
        Vec::from_iter(run.updates.iter().filter(|it| matches!(it, Update::Curve { .. })).cloned())
    };
    assert!(curves(&shards[0]) == curves(&whole));
    assert!(sorted(&shards) == sorted(std::slice::from_ref(&whole)), "each update comes from one shard");
    whole
        .files
        .iter()
        .map(|(path, bytes)| format!("{}\n{}", path.display(), String::from_utf8_lossy(bytes)))
        .collect()
}

fn from_curve(days: &Days) -> Start {
    let mut start = Start::default();
    start.given = Some(days.opening.clone());
    start
}

#[test]
fn shards_close_as_one_process_does_through_faults_and_a_review_of_the_base() {
    for (seed, count) in [(1, 2), (2, 3), (3, 5)] {
        let days = troubled_days(seed);
        let closes = assert_shards_agree(&days, REVIEWS, &from_curve(&days), count);
        let faults =
            "malformed_row unknown_bond unknown_order time_went_back after_close crossed_book feed_gap";
        for case in faults.split(' ').chain(["the calculation base is new"]) {
            assert!(closes.contains(case), "{case}");
        }
    }
}

#[test]
fn so_they_do_from_a_cold_start() {
    let closes = assert_shards_agree(&troubled_days(4), REVIEWS, &Start::default(), 3);
    assert!(closes.contains("the calculation base is new") && !closes.contains("no curve: none was given"));
}

#[test]
fn so_they_do_when_bonds_of_every_shard_enter_and_leave_the_base() {
    let days = troubled_days(5);
    let mut start = from_curve(&days);
    let issues = || days.opening.issues.clone().into_iter();
    for (date, first) in [("2026-06-01", 0), ("2026-06-30", 1), ("2026-07-16", 0)] {
        start.bases.insert(date.parse().unwrap(), issues().skip(first).step_by(2).collect());
    }
    assert_shards_agree(&days, "", &start, 3);
}

#[test]
fn so_they_do_with_composite_quotes_and_an_index() {
    let days = troubled_days(6);
    let settings = "[quotes]\nenabled = true\nexclude_russian_domestic = false\n[index.ccil]\nenabled = true";
    let closes = assert_shards_agree(&days, settings, &from_curve(&days), 2);
    assert!(closes.contains("quotes.csv") && closes.contains(",X1"));
}

#[test]
fn so_they_do_with_silent_bonds_two_currencies_and_sizes_in_one_shard_alone() {
    let mut days = troubled_days(8);
    for number in 0..9 {
        days.bonds.push(Bond { symbol: format!("SILENT{number}"), ..days.bonds[40].clone() });
    }
    days.bonds[32..44].iter_mut().for_each(|bond| bond.currency = "USD".to_owned());
    for event in days.batches.iter_mut().flat_map(|batch| &mut batch.events) {
        let is_sized = matches!(event.action, Action::Add { .. } | Action::Level { .. });
        if is_sized && event.instrument != Instrument(40) {
            event.action = Action::Gap;
        }
    }
    let closes = assert_shards_agree(&days, "fx.USD.2026-07-01 = 80", &from_curve(&days), 2);
    assert_eq!(closes.matches("\nSILENT4,0.000000,,0.00,0.000000,0.000000,").count(), 4);
    assert!(closes.contains("--fx has no rate for USD"));
}

#[test]
fn so_they_do_with_no_terms_at_all() {
    let days = Days { bonds: Vec::new(), ..troubled_days(7) };
    assert!(assert_shards_agree(&days, "", &Start::default(), 3).contains("no terms were given"));
}

#[test]
fn parts_of_each_version_open_and_a_later_one_is_refused() {
    for part in [PART_V1, PART_V2] {
        let text = format!("{:?}", Part::decode(part).unwrap());
        assert!(text.contains("date: 2026-06-29") && text.contains("cancel of order"));
    }
    assert_eq!(PART_V2[0], PART_VERSION);
    assert!(
        Part::decode(&[&[PART_VERSION + 1], &PART_V1[1..]].concat())
            .unwrap_err()
            .to_string()
            .contains("another version")
    );
    assert!(Part::decode(&PART_V1[..PART_V1.len() / 2]).is_err());
}
