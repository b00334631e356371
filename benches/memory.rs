//! Memory for each instrument, and for a whole replay as its file grows tenfold.
//!
//! `cargo bench --bench memory [-- EVENTS]`, where `EVENTS` is the smaller day's size. The replay's
//! memory is read from `/proc`, so that part needs Linux.

use std::error::Error;
use std::process::{Command, Stdio};
use std::time::Duration;

use bondtape::{Action, Bond, Engine, Event, OrderId, Price, Qty, Settings, Side};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const USUAL_DAY_EVENTS: u64 = 5_000_000;
const INSTRUMENTS: i64 = 1000;

fn main() -> Result<()> {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|arg| arg == "--bench") {
        return Ok(());
    }
    for orders in [2, 200, 2000] {
        println!("an instrument with {orders} orders: {:.1} kB", instrument_bytes(orders)? as f64 / 1e3);
    }
    let events = std::env::args().find_map(|arg| arg.parse().ok()).unwrap_or(USUAL_DAY_EVENTS);
    [events, 10 * events].into_iter().try_for_each(report_replay)
}

/// The engine's heap for one bond, whose orders lie on up to 20 levels a side.
fn instrument_bytes(orders: u64) -> Result<i64> {
    let (time, maturity) = ("2026-06-25T10:00:00+03:00".parse()?, "2036-05-14".parse()?);
    let mut engine = Engine::new(Settings::default());
    let heap = allocation_counter::measure(|| {
        for index in 0..INSTRUMENTS {
            let bond = engine.add_bond(Bond::ofz(&format!("BOND{index}"), 7.1, maturity));
            for order in 0..orders {
                let (side, sign) = if order % 2 == 0 { (Side::Buy, -1.0) } else { (Side::Sell, 1.0) };
                let price = Price::from_pct(70.0 + sign * 0.01 * (1 + order / 2 % 20) as f64);
                let action = Action::Add { side, order: OrderId(order), price, qty: Qty(10) };
                engine.process(&Event::new(time, bond, action), drop);
            }
        }
    });
    Ok(heap.bytes_current / INSTRUMENTS)
}

fn report_replay(events: u64) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let bondtape = |args: &[&str]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_bondtape"));
        command.args(args).current_dir(folder.path()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()
    };
    let simulated = bondtape(&["simulate", "--events", &events.to_string(), "--out", "day"])?.wait()?;
    let [log, bonds, curve] = ["day/OrderLog20260625.txt", "day/bonds.csv", "day/curve.json"];
    let mut replay = bondtape(&["replay", log, "--bonds", bonds, "--curve", curve])?;
    let mut peak_kib = None;
    while replay.try_wait()?.is_none() {
        peak_kib = peak_kib.max(peak_resident_kib(replay.id()));
        std::thread::sleep(Duration::from_millis(2));
    }
    let is_done = simulated.success() && replay.wait()?.success();
    let peak_kib = peak_kib.filter(|_| is_done).ok_or("the replay failed, or its memory cannot be read")?;
    let file_mb = folder.path().join(log).metadata()?.len() / 1_000_000;
    println!("a replay of {events} events, {file_mb} MB: {:.1} MB at its peak", peak_kib as f64 * 1024e-6);
    Ok(())
}

fn peak_resident_kib(process: u32) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?.parse().ok()
}
