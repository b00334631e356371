//! The engine and the whole replay on a simulated day, side by side with `mawk` on the same file.
//!
//! `cargo bench --bench day [-- EVENTS]`. It needs `mawk`, GNU `time` and 4 GB in `TMPDIR` for a day
//! ten times as large, and exits with 1 if a budget is missed.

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
    for (folder, events) in [("day", events), ("tenfold", 10 * events)] {
        scratch.ok(&format!("simulate --seed 1 --events {events} --out {folder}"));
    }
    // Or the disk would be busy with those files while the clock runs.
    timed(&mut Command::new("sync"));

    let day = scratch.path("day");
    let replay = |folder| scratch.command(&format!("replay {folder} --out {folder}.out"));
    let mut mawk = Command::new("mawk");
    mawk.args(["-F,", "{n+=$8}"]).arg(simulated::log_in(&day));
    let mut commands = [mawk, replay("day"), replay("tenfold"), replay("day")];
    commands[3].args(["--updates", "-"]);
    // Taking turns exposes all to the same load.
    let turns: Vec<[f64; 4]> = (0..RUNS).map(|_| commands.each_mut().map(timed)).collect();
    let [mawk_s, replay_s, tenfold_s, streaming_s] =
        [0, 1, 2, 3].map(|at| median(turns.iter().map(|turn| turn[at])));
    let [replay_mb, tenfold_mb] = [1, 2].map(|at| median((0..RUNS).map(|_| peak_mb(&commands[at]))));

    println!("{events} simulated events, median of {RUNS} runs; mawk {mawk_s:.3} s, replay {replay_s:.3} s");
    let figures = [
        ("engine, ns an event", engine_ns(&day, false), Some(400.0)),
        ("  with every change of L", engine_ns(&day, true), None),
        ("replay, times mawk", replay_s / mawk_s, Some(0.5)),
        ("  with --updates", streaming_s / mawk_s, None),
        ("replay, peak MB", replay_mb, Some(100.0)),
        ("tenfold, times the time", tenfold_s / replay_s, Some(11.0)),
        ("tenfold, times the memory", tenfold_mb / replay_mb, Some(1.1)),
    ];
    for (name, value, budget) in figures {
        println!(
            "{name:<26}{value:>9.2}{}",
            budget.map(|budget| format!("  (budget {budget})")).unwrap_or_default()
        );
    }
    let is_within = figures.iter().all(|(_, value, budget)| budget.is_none_or(|budget| *value <= budget));
    if is_within { ExitCode::SUCCESS } else { ExitCode::FAILURE }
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

fn timed(command: &mut Command) -> f64 {
    let started = Instant::now();
    let output =
        command.stdout(Stdio::null()).output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    started.elapsed().as_secs_f64()
}

fn peak_mb(command: &Command) -> f64 {
    let mut measured = Command::new("time");
    measured.current_dir(command.get_current_dir().unwrap());
    let output =
        measured.args(["-f", "%M"]).arg(command.get_program()).args(command.get_args()).output().unwrap();
    let kib: f64 = String::from_utf8_lossy(&output.stderr).lines().last().unwrap().parse().unwrap();
    kib * 1024.0 / 1e6
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
