//! What the benchmarks share.

use std::process::ExitCode;
use std::time::Instant;

/// A name, a value, and its budget.
pub struct Figure(pub &'static str, pub f64, pub Budget);

pub enum Budget {
    None,
    AtLeast(f64),
    AtMost(f64),
}

/// Prints each figure as it comes, and fails if any misses its budget.
pub fn report(figures: impl IntoIterator<Item = Figure>) -> ExitCode {
    let mut is_within = true;
    for Figure(name, value, budget) in figures {
        let (is_met, budget) = match budget {
            Budget::None => (true, String::new()),
            Budget::AtLeast(least) => (value >= least, format!("  (at least {least})")),
            Budget::AtMost(most) => (value <= most, format!("  (at most {most})")),
        };
        println!("{name:<44}{value:>12.2}{budget}");
        is_within &= is_met;
    }
    if is_within { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

pub fn folder_on_disk() -> tempfile::TempDir {
    tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap()
}

pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let started = Instant::now();
    (work(), started.elapsed().as_secs_f64())
}

/// `field` is `VmRSS` for the present, and `VmHWM` for the peak. `None` without `/proc`, and once the
/// process has ended.
pub fn memory_mb_of(process: u32, field: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kib = status.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(':'))?;
    Some(kib.trim_end_matches("kB").trim().parse::<f64>().ok()? * 1024.0 / 1e6)
}
