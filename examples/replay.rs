//! Replays a simulated day, and prints its ten-year yield and its bonds' liquidity scores.
//!
//! Run it with `cargo run --example replay`.

use bondtape::{Error, Replay};

fn main() -> Result<(), Error> {
    // The folder holds the order log, the bonds' terms and the curve to start from.
    for close in Replay::new(["replay-data/simulated-day"]).run()? {
        println!("{}: ten-year yield {:.2?}%", close.date, close.curve.map(|curve| curve.yield_pct(10.0)));
        for bond in &close.liquidity {
            println!("{}: LQX {:.1?}", bond.symbol, bond.scores.lqx);
        }
    }
    Ok(())
}
