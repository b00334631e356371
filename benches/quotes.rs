//! Ten simulated years of 2,000 bonds and 10 vendors, through `quotes` and `index cbonds`.
//!
//! `cargo bench --bench quotes [-- YEARS]`. It needs about 6 GB in the temporary folder.

#[allow(dead_code, reason = "other benchmarks use the rest")]
mod figures;
#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../tests/suite/harness/mod.rs"]
mod harness;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::process::Stdio;
use std::time::{Duration, Instant};

use chrono::{Datelike, NaiveDate};
use figures::memory_mb_of;
use harness::Scratch;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const BONDS: usize = 2000;
const VENDORS: usize = 10;
const EXCHANGES: usize = 2;
const FIRST_YEAR: i32 = 2015;
/// The unit of the times in `/proc`.
const TICKS_PER_SECOND: f64 = 100.0;

fn main() -> io::Result<()> {
    // `cargo test --benches` runs this too, and should not take minutes.
    if !std::env::args().any(|arg| arg == "--bench") {
        return Ok(());
    }
    let years = std::env::args().find_map(|arg| arg.parse().ok()).unwrap_or(10);
    let scratch = Scratch::new();
    write_bonds(&scratch.path("bonds.csv"))?;
    let rows = write_quotes(&scratch.path("quotes.csv"), years)?;
    println!("{rows} simulated rows: {years} years, {BONDS} bonds, {VENDORS} vendors");
    measure(&scratch, "quotes quotes.csv")?;
    measure(&scratch, "index cbonds --quotes quotes.csv")
}

fn write_bonds(path: &Path) -> io::Result<()> {
    let header =
        "symbol,currency,face,coupon_pct,frequency,day_count,maturity,outstanding,issuer_kind,rating_sp";
    let row = |bond: usize| {
        let (issuer, rating) = [("sovereign", ""), ("corporate", "A"), ("corporate", "BB")][bond % 3];
        let maturity = format!("{}-{:02}-15", 2027 + bond % 20, 1 + bond % 12);
        format!("XS{bond:010},USD,1000,{},2,30/360,{maturity},500000000,{issuer},{rating}\n", 3 + bond % 6)
    };
    fs::write(path, format!("{header}\n{}", (0..BONDS).map(row).collect::<String>()))
}

/// Prices wander, and one OTC quote in a thousand is far off.
fn write_quotes(path: &Path, years: i32) -> io::Result<u64> {
    let mut file = BufWriter::with_capacity(1 << 20, File::create(path)?);
    writeln!(file, "date,vendor,vendor_kind,priority,symbol,bid,ask")?;
    let vendor =
        |at| if at < EXCHANGES { format!("venue{at},exchange,{at}") } else { format!("bank{at},otc,") };
    let vendors: Vec<_> = (0..VENDORS).map(vendor).collect();
    let (mut dice, mut rows) = (Xoshiro256PlusPlus::seed_from_u64(1), 0);
    let mut mids_milli = vec![100_000_i32; BONDS];
    let first = NaiveDate::from_ymd_opt(FIRST_YEAR, 1, 1).expect("the year is valid");
    let days = first.iter_days().take_while(|day| day.year() < FIRST_YEAR + years);
    for date in days.filter(|day| day.weekday().number_from_monday() <= 5).map(|day| day.to_string()) {
        for (bond, mid) in mids_milli.iter_mut().enumerate() {
            *mid += dice.random_range(-200..=200);
            let symbol = format!("XS{bond:010}");
            for (at, vendor) in vendors.iter().enumerate() {
                let slip = if at >= EXCHANGES && dice.random_ratio(1, 1000) { 5000 } else { 0 };
                let [bid, ask] = [-1, 1].map(|sign| *mid + slip + sign * dice.random_range(50..500));
                let [bid, ask] = [bid, ask].map(|milli| (milli / 1000, milli % 1000));
                writeln!(file, "{date},{vendor},{symbol},{}.{:03},{}.{:03}", bid.0, bid.1, ask.0, ask.1)?;
                rows += 1;
            }
        }
    }
    file.into_inner()?.sync_data().map(|()| rows)
}

fn measure(scratch: &Scratch, command: &str) -> io::Result<()> {
    let (started, cpu_before) = (Instant::now(), children_cpu_s());
    let mut child =
        scratch.command(&format!("{command} --bonds bonds.csv --out out")).stdout(Stdio::null()).spawn()?;
    let mut peak_mb = None;
    while child.try_wait()?.is_none() {
        peak_mb = memory_mb_of(child.id(), "VmHWM").or(peak_mb);
        std::thread::sleep(Duration::from_millis(20));
    }
    if !child.wait()?.success() {
        return Err(io::Error::other(format!("bondtape {command} failed")));
    }
    print!("bondtape {command}: {:.1} s", started.elapsed().as_secs_f64());
    if let (Some(before), Some(after), Some(peak_mb)) = (cpu_before, children_cpu_s(), peak_mb) {
        print!(
            " ({:.1} s user, {:.1} s system), {peak_mb:.0} MB",
            after[0] - before[0],
            after[1] - before[1]
        );
    }
    println!();
    fs::remove_dir_all(scratch.path("out"))
}

/// User and system time of the children that have ended. `None` without `/proc`.
fn children_cpu_s() -> Option<[f64; 2]> {
    let stat = fs::read_to_string("/proc/self/stat").ok()?;
    let mut fields = stat.rsplit_once(')')?.1.split_whitespace().skip(13);
    let mut seconds = || Some(fields.next()?.parse::<f64>().ok()? / TICKS_PER_SECOND);
    Some([seconds()?, seconds()?])
}
