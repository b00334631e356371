//! `replay --jobs 2` side by side with `--jobs 1` and a single replay, on simulated days.
//!
//! `cargo bench --bench jobs [-- DAYS [EVENTS]]`. It exits with 1 if the closes differ, or if two
//! jobs miss their budget on a machine with two cores or more.

#[allow(dead_code, reason = "other benchmarks use the rest")]
mod figures;
#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../tests/suite/harness/mod.rs"]
mod harness;

use std::process::ExitCode;

use figures::timed;
use harness::Scratch;

const RUNS: usize = 5;
const MODES: [&str; 3] = ["", "--jobs 1", "--jobs 2"];
const REPLAY: &str = "replay days --curve days/published/dynamic.csv --curve days/published/prices.csv";
/// Two jobs must be so many times as fast as one.
const LEAST_SPEEDUP: f64 = 1.5;

fn main() -> ExitCode {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|arg| arg == "--bench") {
        return ExitCode::SUCCESS;
    }
    let mut numbers = std::env::args().filter_map(|arg| arg.parse::<u64>().ok());
    let (days, events) = (numbers.next().unwrap_or(20), numbers.next().unwrap_or(1_000_000));
    let scratch = Scratch::new();
    scratch.ok(&format!("simulate --days {days} --events {events} --out days"));

    let (mut seconds, mut expected) = (MODES.map(|_| Vec::new()), None);
    // Taking turns exposes all three to the same load.
    for (at, mode) in MODES.iter().enumerate().cycle().take(RUNS * MODES.len()) {
        seconds[at].push(timed(|| scratch.ok(&format!("{REPLAY} {mode}"))).1);
        let closes = scratch.tree("out");
        if *expected.get_or_insert_with(|| closes.clone()) != closes {
            eprintln!("the closes of `replay {mode}` differ from those of a single replay");
            return ExitCode::FAILURE;
        }
        std::fs::remove_dir_all(scratch.path("out")).unwrap();
    }
    let medians = seconds.map(|mut runs| *runs.select_nth_unstable_by(RUNS / 2, f64::total_cmp).1);

    let (cores, files) = (
        std::thread::available_parallelism().map_or(1, usize::from),
        expected.map_or(0, |closes| closes.len()),
    );
    println!(
        "{days} simulated days of {events} events, {cores} cores, median of {RUNS} runs; all {files} files equal"
    );
    for (mode, median_s) in MODES.iter().zip(medians) {
        println!(
            "replay {mode:<10}{median_s:>8.2} s{:>8.2} million events/s",
            (days * events) as f64 / median_s / 1e6
        );
    }
    let [single_s, one_s, two_s] = medians;
    println!("--jobs 2 is {:.2} times as fast as --jobs 1 (budget {LEAST_SPEEDUP})", one_s / two_s);
    println!("--jobs 2 is {:.2} times as fast as a single replay, which has two threads", single_s / two_s);
    if cores < 2 || one_s / two_s >= LEAST_SPEEDUP { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
