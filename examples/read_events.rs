//! Reads an order log as events: first by itself, then into an engine of our own.
//!
//! Run it with `cargo run --example read_events`. The day is simulated.

use bondtape::{Action, Engine, EventReader, Settings, Side, read_bonds, read_events};

const LOG: &str = "replay-data/simulated-day/OrderLog20260625.txt";

fn main() -> Result<(), bondtape::Error> {
    let mut events = read_events([LOG])?;
    while let Some(event) = events.next().transpose()? {
        if let Action::Fill { price, .. } = event.action {
            println!("the first trade is of {}, at {price}", events.symbol(event.instrument));
            break;
        }
    }

    let mut engine = Engine::new(Settings::default());
    let bonds = read_bonds("replay-data/simulated-day/bonds.csv")?;
    let bonds: Vec<_> = bonds.into_iter().map(|bond| engine.add_bond(bond)).collect();
    let reader = EventReader::new([LOG]).on_malformed_row(|error| eprintln!("skipped {error}"));
    let mut feed = reader.open_for(&mut engine)?;
    while feed.process_next(|_update| ())?.is_some() {}
    if let Some(bid) = engine.book(bonds[0]).and_then(|book| book.best(Side::Buy)) {
        println!("the last bid for {} is {bid}", engine.symbol(bonds[0]));
    }
    Ok(())
}
