//! Runs the engine over an async stream of events. The quotes are made up.
//!
//! Run it with `cargo run --example stream`.

use bondtape::{Action, Bond, Engine, Event, Price, Qty, Settings, Side, Update};
use tokio_stream::StreamExt;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut engine = Engine::new(Settings::default());
    let bond = engine.add_bond(Bond::ofz("SU26238RMFS4", 7.1, "2041-05-15".parse()?));

    // Any stream will do: a channel's receiver, or a socket's decoded messages.
    let time = "2026-06-25T10:00:00+03:00".parse()?;
    let quotes = tokio_stream::iter([(Side::Buy, 54.25), (Side::Sell, 54.30), (Side::Sell, 54.27)]);
    let events = quotes.map(|(side, pct)| {
        Event::new(time, bond, Action::Level { side, price: Price::from_pct(pct), qty: Qty(500) })
    });

    let mut updates = engine.process_stream(events);
    while let Some(update) = updates.next().await {
        match update {
            Update::LiquidityMax { l_max, .. } => println!("highest L {l_max:.0}"),
            Update::Close(day) => println!("{} closed: {:?}", day.date, day.bonds[0].scores),
            _ => {}
        }
    }
    Ok(())
}
