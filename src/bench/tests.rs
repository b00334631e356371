//! Worked examples on a clock that moves only when it is told to.

use std::cell::Cell;
use std::path::Path;

use super::check::Expected;
use super::clock::{Clock, Timer, step_of};
use super::live::Boundaries;
use super::preloaded::{self, Preloaded};
use super::rate::{Load, Mark, Pacer, Schedule, Step};
use super::sample::{Row, Sample};
use super::stages::{Laps, Types};
use super::workload::Workload;
use super::{Setup, host, rate, stages, sweep};
use crate::close::CloseFolder;
use crate::engine::{Probe, Stage};
use crate::event::{Action, Event, Instrument, OrderId, Price, Qty, Timestamp};
use crate::run::Options;

const US: u64 = 1000;

#[derive(Default)]
struct FakeClock {
    now_ns: Cell<u64>,
    read_ns: u64,
}

impl FakeClock {
    fn pass(&self, ns: u64) {
        self.now_ns.set(self.now_ns.get() + ns);
    }
}

impl Clock for FakeClock {
    fn now_ns(&self) -> u64 {
        self.pass(self.read_ns);
        self.now_ns.get()
    }

    fn spin_until(&self, due_ns: u64) -> u64 {
        self.now_ns.set(due_ns.max(self.now_ns.get()));
        self.now_ns.get()
    }
}

fn row_of(times_ns: impl IntoIterator<Item = u64>) -> Row {
    let mut sample = Sample::default();
    times_ns.into_iter().for_each(|ns| sample.record(ns));
    Row::new("", "event", sample)
}

/// A histogram rounds up, by at most a thousandth.
#[track_caller]
fn assert_times(row: &Row, expected_ns: [Option<u64>; 6]) {
    let agrees = |(actual, expected): (Option<u64>, Option<u64>)| {
        (expected..=expected.map(|ns| ns + ns / 1000)).contains(&actual)
    };
    assert!(row.times_ns().into_iter().zip(expected_ns).all(agrees), "{:?}", row.times_ns());
}

fn paced(rate: u64, events: usize, work_ns: impl Fn(usize) -> u64) -> Step {
    let clock = FakeClock::default();
    let mut pacer = Pacer::start(&clock, 0..events, rate);
    (0..events).for_each(|event| pacer.run(event, || clock.pass(work_ns(event))));
    pacer.finish()
}

#[test]
fn a_percentile_needs_ten_times_beyond_it() {
    assert_times(&row_of([]), [None; 6]);
    assert_times(&row_of(1..=19), [None, None, None, None, None, Some(19)]);
    assert_times(&row_of(1..=999), [Some(500), Some(900), None, None, None, Some(999)]);
    assert_times(&row_of(1..=1000), [Some(500), Some(900), Some(990), None, None, Some(1000)]);
    let ten_slow = row_of((0..100_000).map(|at| if at < 10 { 2000 } else { 7 }));
    assert_times(&ten_slow, [7, 7, 7, 7, 7, 2000].map(Some));
}

#[test]
fn a_stall_counts_against_every_event_that_it_held_up() {
    // Events are 100 µs apart and take 10, but for one that takes 100 ms. The j-th after it is done
    // 100,000 - 90 j µs after it was due. Timed from their starts, all but one would take 10 µs.
    let step = paced(10_000, 10_000, |event| if event == 5000 { 100_000 * US } else { 10 * US });
    let after = |j: u64| Some((100_000 - 90 * j) * US);
    assert_times(&step.rows[0], [Some(10 * US), after(1000), after(100), after(10), None, after(0)]);
    assert_eq!(step.rows[1].p50_ns, Some(0));
    assert_eq!((step.delivered, step.warnings(1.0).count()), (10_000, 0));
}

#[test]
fn a_rate_beyond_reach_builds_a_backlog_and_says_so() {
    // Each event adds 100 µs to the backlog.
    let step = paced(10_000, 1000, |_| 200 * US);
    let of_event = |number: u64| Some((number + 1) * 100 * US);
    assert_times(&step.rows[0], [of_event(500), of_event(900), of_event(990), None, None, of_event(1000)]);
    let warnings = Vec::from_iter(step.warnings(2.0));
    assert!(warnings[0].contains("lasts 0.100 s") && warnings[1].contains("only 5,000"), "{warnings:?}");
}

#[test]
fn a_conflated_update_gives_each_of_its_events_its_own_wait() {
    // Events 10 to 13 are due at 1,000, 1,100, 1,200 and 1,300 ns.
    let schedule = Schedule { window: 10..14, rate: 10_000_000, start_ns: 1000 };
    let marks = [(10, 900), (11, 1030), (11, 1500), (14, 2000), (99, 9000)];
    let charged = |is_timed: fn(usize) -> bool| {
        let mut sample = Sample::default();
        let end_ns =
            schedule.charge(&marks.map(|(events, at_ns)| Mark { events, at_ns }), is_timed, &mut sample);
        let times = Vec::from_iter(sample.0.iter_recorded().map(|time| time.value_iterated_to()));
        (times, sample.0.len(), end_ns)
    };
    assert_eq!(charged(|_| true), (vec![30, 700, 800, 900], 4, 2000));
    assert_eq!(charged(|event| event == 12), (vec![800], 1, 2000));
}

#[test]
fn no_event_is_sent_early_or_left_waiting() {
    for rate in [1, 3, 70_001, 1_000_000_000] {
        let schedule = Schedule { window: 5..500, rate, start_ns: 77 };
        for event in schedule.window.clone() {
            let due_ns = schedule.due_ns(event);
            assert_eq!([due_ns - 1, due_ns].map(|ns| schedule.due_before(ns)), [event, event + 1]);
        }
    }
    let window = |events| Load { rate: 100, seconds: 0.4 }.window(events);
    assert_eq!([window(100), window(30)], [30..70, 0..30]);
}

#[test]
fn the_knee_is_just_below_what_the_work_allows() {
    // At 3 µs an event, 333,333 a second are the most.
    let sweep = sweep::run("engine", 50_000, |rate| Ok(paced(rate, 20_000, |_| 3 * US))).unwrap();
    let points = Vec::from_iter(sweep.points.iter().map(|point| (point.rate_per_s / 1000, point.holds)));
    let holding = [50, 100, 200, 282, 335].map(|rate| (rate, true));
    assert_eq!(points, [&holding[..], &[366, 400, 800].map(|rate| (rate, false))].concat());
    assert_eq!((sweep.knee_per_s, sweep.p99_limit_ns), (Some(335_000), 1000 * US));
    assert!(sweep.warning().unwrap().contains("only 0.060 s"));
}

#[test]
fn one_bad_rate_does_not_end_a_sweep_and_a_tenfold_p99_does() {
    let step = |rate, p99_us| Ok(Step { rate, delivered: rate, rows: vec![row_of([p99_us * US; 1000])] });
    let p99_us = |rate| match rate {
        2000 => 50_000,
        ..=8000 => 300,
        8001..=10_000 => 2900,
        _ => 3100,
    };
    let sweep = sweep::run("live", 1000, |rate| step(rate, p99_us(rate))).unwrap();
    // It halves the gap at 11,300, 9,500 and 10,300.
    assert_eq!((sweep.knee_per_s, sweep.points.len()), (Some(9500), 9));
    let hopeless = sweep::run("live", 1000, |rate| Ok(Step { delivered: 900, ..step(rate, 1)? })).unwrap();
    assert_eq!((hopeless.knee_per_s, hopeless.points.len()), (None, 2));
}

#[test]
fn the_timer_measures_its_own_cost_and_step() {
    let timer = Timer::of(&FakeClock { read_ns: 25, ..FakeClock::default() });
    assert_eq!(timer.cost_ns, 25);
    assert_eq!(step_of(vec![20, 20, 29, 30, 31, 40, 41, 50, 90]), 10);
    assert_eq!(step_of(vec![20, 21, 22, 23, 24, 90]), 1);
}

#[test]
fn laps_of_one_stage_add_up_and_a_stage_not_reached_has_no_time() {
    let clock = FakeClock::default();
    let mut laps = Laps::new(&clock);
    for event in [&[(Stage::Curve, 5), (Stage::Book, 30), (Stage::Curve, 100)][..], &[(Stage::Book, 20)]] {
        clock.pass(1000);
        laps.start();
        for &(stage, ns) in event {
            clock.pass(ns);
            laps.lap(stage);
        }
        laps.finish();
    }
    assert_eq!(laps.samples.map(|sample| (sample.0.len(), sample.0.max())), [(2, 30), (0, 0), (1, 105)]);
}

fn event(instrument: u32, action: Action, more: bool) -> Event {
    Event { more, ..Event::new(Timestamp(0), Instrument(instrument), action) }
}

#[test]
fn a_trade_that_moves_the_curve_has_its_own_row_and_so_has_its_transaction() {
    let fill = Action::Fill { order: OrderId(1), price: Price(1), qty: Qty(1), trade: None };
    let cancel = Action::Cancel { order: OrderId(1), qty: None };
    let mut types = Types::default();
    types.record(&event(0, fill, true), false, 40);
    types.record(&event(1, cancel, false), true, 500);
    types.record(&event(0, fill, false), true, 700);
    types.record(&event(0, cancel, false), false, 20);
    let rows = types.into_rows();
    let expected = [
        ("all events", 4, 700),
        ("cancel", 1, 20),
        ("trade", 1, 40),
        ("trade that moves the curve", 1, 700),
        ("other event that moves the curve", 1, 500),
        ("traded transaction that moves the curve", 1, 740),
    ];
    assert_eq!(Vec::from_iter(rows.iter().map(|row| (&*row.name, row.count, row.max_ns.unwrap()))), expected);
}

#[test]
fn a_frame_ends_only_where_no_transaction_is_open() {
    let events = [(0, false), (0, true), (1, false), (0, false), (1, true)];
    let boundaries = Boundaries::of(&events.map(|(instrument, more)| event(instrument, Action::Gap, more)));
    assert_eq!([0, 1, 2, 3, 4, 5].map(|at| boundaries.at_or_before(at)), [0, 1, 1, 1, 4, 5]);
    assert_eq!([0, 1, 2, 3, 4, 5].map(|at| boundaries.at_or_after(at)), [0, 1, 4, 4, 4, 5]);
    assert_eq!(Boundaries::of(&vec![event(0, Action::Gap, true); 5000]).at_or_after(1), 4096);
}

#[test]
fn the_journal_is_on_the_innermost_mount() {
    let mounts = "/dev/vda / ext4 rw 0 0\nnone /my\\040tmp tmpfs rw 0 0\n";
    let kinds = ["/my tmp/a", "/my tmp2"].map(|path| host::file_system(mounts, Path::new(path)).unwrap());
    assert_eq!(kinds, ["tmpfs", "ext4"]);
}

#[test]
fn every_pass_fails_if_it_differs_from_the_replay() {
    let (day, out) = (
        Path::new(env!("CARGO_MANIFEST_DIR")).join("replay-data/simulated-day"),
        tempfile::tempdir().unwrap(),
    );
    let setup = Setup::new(vec![day], Options::default(), out.path(), true).unwrap();
    let (expected, open) = (Expected::of_replay(&setup).unwrap(), || setup.open().unwrap());
    assert!(Preloaded::load(open(), Some(1 << 20)).is_err_and(|error| error.to_string().contains("memory")));
    let (input, _) = Preloaded::load(open(), None).unwrap();
    let mut workload = Workload { setup, input, expected };
    let (clock, load) = (FakeClock::default(), Load { rate: 100, seconds: 1.0 });
    let failures = |workload: &Workload| {
        [
            stages::untimed(workload).err(),
            stages::by_type(workload, &clock).err(),
            stages::by_stage(workload, &clock, preloaded::Reading::default()).err(),
            rate::through_engine(workload, &clock, load).err(),
        ]
        .map(|error| error.map(|error| error.to_string()).unwrap_or_default())
    };
    assert_eq!(failures(&workload), [""; 4]);

    workload.expected.results.updates_checksum = Some(0);
    assert_eq!(
        failures(&workload).map(|error| error.contains("stream of updates")),
        [false, false, true, true]
    );
    workload.expected.results.faults += 1;
    assert!(failures(&workload).iter().all(|error| error.contains("its faults, 0 against 1")));
    workload.expected.results.days[0].bonds[0].trades += 1;
    assert!(failures(&workload).iter().all(|error| error.contains("the bonds of 2026-06-25")));
    workload.input.all.events[25_000..].iter_mut().for_each(|event| event.action = Action::Gap);
    assert!(failures(&workload).iter().all(|error| error.contains("the curve of 2026-06-25")));

    let (closes, nothing) = (&workload.setup.closes, CloseFolder::new(&out.path().join("nothing")));
    assert!(workload.expected.compare_files("it", closes, closes).is_ok());
    assert!(workload.expected.compare_files("it", closes, &nothing).is_err());
}
