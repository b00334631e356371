//! The engine and the whole replay on a simulated day, side by side with `mawk` on the same file.
//!
//! `cargo bench --bench day -- [EVENTS] [--processor-only]`. It needs `mawk` and GNU `time`, and exits with 1
//! if a budget is missed. `--processor-only` stops after the ratios of processor time; the rest needs 4 GB in
//! `TMPDIR` for a day ten times as large. `BENCH_BINARY`, an absolute path, names another build of the command.

#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../tests/suite/harness/mod.rs"]
mod harness;

use std::hint::black_box;
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

use bondtape::Settings;
use harness::{Scratch, simulated};

const RUNS: usize = 5;

fn main() -> ExitCode {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|arg| arg == "--bench") {
        return ExitCode::SUCCESS;
    }
    let events: u64 = std::env::args().find_map(|arg| arg.parse().ok()).unwrap_or(5_000_000);
    let scratch = Scratch::new();
    simulate(&scratch, "day", events);
    let mut is_within = print(&processor_time(&scratch, events));
    if !std::env::args().any(|arg| arg == "--processor-only") {
        simulate(&scratch, "tenfold", 10 * events);
        is_within &= print(&elapsed_time_and_memory(&scratch, events));
    }
    if is_within { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// A name, a value and its budget.
type Figure = (&'static str, f64, Option<f64>);

fn processor_time(scratch: &Scratch, events: u64) -> Vec<Figure> {
    let [mawk, silent, two_topics, all_topics] = in_turns([
        mawk(scratch),
        replay(scratch, "day", ""),
        replay(scratch, "day", "--updates - --topics curve,liquidity_max"),
        replay(scratch, "day", "--updates -"),
    ])
    .map(|cost| cost.processor_s);
    println!("{events} simulated events, median of {RUNS} runs, user and system time of all threads");
    println!("mawk {mawk:.2} s; replay {silent:.2} s, {two_topics:.2} s and {all_topics:.2} s");
    vec![
        ("processor, times mawk", silent / mawk, Some(0.5)),
        ("  with curve,liquidity_max", two_topics / mawk, Some(0.65)),
        ("  with all topics", all_topics / mawk, Some(2.0)),
    ]
}

fn elapsed_time_and_memory(scratch: &Scratch, events: u64) -> Vec<Figure> {
    let [mawk, silent, tenfold, streaming] = in_turns([
        mawk(scratch),
        replay(scratch, "day", ""),
        replay(scratch, "tenfold", ""),
        replay(scratch, "day", "--updates -"),
    ]);
    let (mawk_s, replay_s, day) = (mawk.elapsed_s, silent.elapsed_s, scratch.path("day"));
    println!("{events} simulated events, median of {RUNS} runs; mawk {mawk_s:.3} s, replay {replay_s:.3} s");
    vec![
        ("engine, ns an event", engine_ns(&day, false), Some(400.0)),
        ("  with every change of L", engine_ns(&day, true), None),
        ("replay, times mawk", replay_s / mawk_s, Some(0.5)),
        ("  with --updates", streaming.elapsed_s / mawk_s, None),
        ("replay, peak MB", silent.peak_mb, Some(100.0)),
        ("tenfold, times the time", tenfold.elapsed_s / replay_s, Some(11.0)),
        ("tenfold, times the memory", tenfold.peak_mb / silent.peak_mb, Some(1.1)),
    ]
}

/// True if all are within their budgets.
fn print(figures: &[Figure]) -> bool {
    for (name, value, budget) in figures {
        let budget = budget.map(|budget| format!("  (budget {budget})")).unwrap_or_default();
        println!("{name:<26}{value:>9.2}{budget}");
    }
    figures.iter().all(|(_, value, budget)| budget.is_none_or(|budget| *value <= budget))
}

fn simulate(scratch: &Scratch, folder: &str, events: u64) {
    scratch.ok(&format!("simulate --seed 1 --events {events} --out {folder}"));
    // Or the disk would be busy with those files while the clock runs.
    assert!(Command::new("sync").status().unwrap().success());
}

fn mawk(scratch: &Scratch) -> Command {
    let mut mawk = Command::new("mawk");
    mawk.args(["-F,", "{n+=$8}"]).arg(simulated::log_in(&scratch.path("day")));
    mawk
}

fn replay(scratch: &Scratch, folder: &str, flags: &str) -> Command {
    scratch.command(&format!("replay {folder} --out {folder}.out {flags}"))
}

/// From the day's first event to its close, with the events in memory.
fn engine_ns(day: &Path, streams_liquidity: bool) -> f64 {
    let events = simulated::events_in(day, &simulated::engine_for(day, Settings::default()).1);
    median((0..RUNS).map(|_| {
        let (mut engine, _) = simulated::engine_for(day, Settings::default());
        engine.stream_liquidity(streams_liquidity);
        let started = Instant::now();
        for event in &events {
            engine.process(event, |update| drop(black_box(update)));
        }
        black_box(engine.close_day(|_| ()));
        started.elapsed().as_nanos() as f64 / events.len() as f64
    }))
}

struct Cost {
    elapsed_s: f64,
    processor_s: f64,
    peak_mb: f64,
}

/// Each command's medians. Taking turns exposes all to the same load.
fn in_turns<const N: usize>(commands: [Command; N]) -> [Cost; N] {
    let turns: Vec<[Cost; N]> = (0..RUNS).map(|_| commands.each_ref().map(cost)).collect();
    std::array::from_fn(|at| {
        let of = |part: fn(&Cost) -> f64| median(turns.iter().map(|turn| part(&turn[at])));
        Cost {
            elapsed_s: of(|cost| cost.elapsed_s),
            processor_s: of(|cost| cost.processor_s),
            peak_mb: of(|cost| cost.peak_mb),
        }
    })
}

fn cost(command: &Command) -> Cost {
    let mut measured = Command::new("time");
    measured.current_dir(command.get_current_dir().unwrap_or(Path::new(".")));
    measured.args(["-f", "%U %S %M"]).arg(command.get_program()).args(command.get_args());
    let started = Instant::now();
    let output =
        measured.stdout(Stdio::null()).output().unwrap_or_else(|error| panic!("{measured:?}: {error}"));
    let (elapsed_s, printed) = (started.elapsed().as_secs_f64(), String::from_utf8_lossy(&output.stderr));
    assert!(output.status.success(), "{command:?}: {printed}");
    let mut figures = printed.lines().last().unwrap().split(' ').map(|figure| figure.parse::<f64>().unwrap());
    let [user_s, system_s, peak_kib] = std::array::from_fn(|_| figures.next().unwrap());
    Cost { elapsed_s, processor_s: user_s + system_s, peak_mb: peak_kib * 1024.0 / 1e6 }
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
