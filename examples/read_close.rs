//! Replays a day into a folder, and then opens the stored close as a later program would.
//!
//! Run it with `cargo run --example read_close`. The day is simulated.

use bondtape::{Replay, read_close};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let out = tempfile::tempdir()?;
    Replay::new(["replay-data/simulated-day"]).out(out.path()).run()?;

    let close = read_close(out.path().join("2026-06-25"))?;
    println!("{}: {} events, {} refused", close.date, close.events_read, close.events_refused);
    for bond in &close.liquidity {
        println!("{}: highest L {:.0?}, 30-day LQX {:.1?}", bond.symbol, bond.l_max, bond.lqx_30d.mean);
    }
    Ok(())
}
