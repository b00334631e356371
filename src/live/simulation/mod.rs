//! The real sequencer, journal, day log, checkpoints, recovery and close, on a simulated disk and clock.
//!
//! A seed settles the rows, the mishaps, and when the disk thread's work is done. The service runs on the
//! test's own thread, so the same seed fails in the same way. `docs/reliability.md` says how to run more.

mod oracle;
mod script;
mod world;

use std::ops::Range;
use std::panic::catch_unwind;

use world::World;

use crate::store::simulated::Ignores;

const SEEDS: Range<u64> = 0..200;

/// `BONDTAPE_SEEDS` is a range such as `0..10000`, or one seed.
fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("BONDTAPE_SEEDS") else { return SEEDS };
    let number = |text: &str| text.parse().expect("BONDTAPE_SEEDS is a number, or two with `..` between");
    match text.split_once("..") {
        Some((from, to)) => number(from)..number(to),
        None => number(&text)..number(&text) + 1,
    }
}

fn fails(seed: u64, ignores: Ignores) -> bool {
    catch_unwind(|| World::run(seed, ignores)).is_err()
}

#[test]
fn no_mishap_loses_or_doubles_anything() {
    let fails = |&seed: &u64| {
        let has_failed = fails(seed, |_| false);
        has_failed.then(|| eprintln!("that was seed {seed}")).is_some()
    };
    let failed = Vec::from_iter(seeds().filter(fails).take(10));
    assert!(failed.is_empty(), "seeds {failed:?} fail; BONDTAPE_SEEDS=N runs one alone");
}

#[test]
fn the_shortcut_keeps_the_same_promises_and_leaves_the_writing_to_others() {
    let course = seeds().flat_map(|seed| {
        catch_unwind(|| World::run_eagerly(seed)).unwrap_or_else(|_| panic!("that was seed {seed}"))
    });
    assert!(course.filter(|step| step == "shortcut").count() > 0);
}

#[test]
fn rare_courses_take_no_update_back() {
    // A log that is rebuilt and then fails its sync; a day that opens with another end of the curve's day.
    for seed in [598, 888, 4084, 4191, 1945, 4165] {
        World::run(seed, |_| false);
    }
}

#[test]
fn a_seed_always_takes_the_same_course_and_a_few_meet_every_mishap() {
    let courses = || Vec::from_iter((0..10).map(|seed| World::run(seed, |_| false)));
    let first = courses();
    assert_eq!(first, courses());
    let all = first.concat().join("\n");
    for expected in ["Death", "Full", "FailedSync", "in recovery", "power cut", "reload", "resends"] {
        assert!(all.contains(expected), "no seed has had this: {expected}");
    }
}

#[test]
fn a_disk_that_ignores_any_kind_of_sync_is_caught() {
    let kinds: [(&str, Ignores); 12] = [
        ("the journal", |path| path.ends_with(".journal")),
        ("a new journal", |path| path.ends_with(".journal.new")),
        ("the journal's name", |path| path == "state/journal"),
        ("the place that is synced", |path| path == "state/.synced.new"),
        ("the checkpoint", |path| path == "state/.checkpoint.new"),
        ("the names in the state folder", |path| path == "state"),
        ("the day log", |path| path.starts_with("state/days/")),
        ("the file of --updates", |path| path == "updates.jsonl"),
        ("a close's files", |path| {
            path.starts_with("out/") && path.rsplit('/').next().unwrap().contains('.')
        }),
        ("the names in a close", |path| {
            path.starts_with("out/") && path.rsplit('/').next().unwrap().starts_with("20")
        }),
        ("a close's own name", |path| path == "out"),
        ("the names of the folders themselves", |path| path.is_empty()),
    ];
    for (kind, ignores) in kinds {
        let seed = (0..2000).find(|&seed| fails(seed, ignores));
        let seed = seed.unwrap_or_else(|| panic!("no seed needs the sync of {kind}"));
        assert!(!fails(seed, |_| false), "seed {seed} fails with every sync too");
        println!("seed {seed} needs the sync of {kind}");
    }
}
