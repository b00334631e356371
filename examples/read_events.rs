//! Reads an order log as events, and keeps one bond's book from them.
//!
//! Run it with `cargo run --example read_events`. The day is simulated.

use bondtape::{Book, Side, read_events};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (mut events, mut book) = (read_events(["replay-data/simulated-day"])?, Book::default());
    while let Some(event) = events.next().transpose()? {
        if events.symbol(event.instrument) == "SU26238RMFS4" {
            book.apply(&event).map_err(|fault| format!("line {:?}: {fault}", events.line()))?;
        }
    }
    for level in book.levels(Side::Buy).take(3) {
        println!("bid {} for {} bonds", level.price, level.qty.0);
    }
    Ok(())
}
