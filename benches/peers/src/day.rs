//! A day of events in memory, and the engine that it opens with.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use bondtape::{
    Action, Bond, CurveState, Engine, Event, EventReader, Instrument, Price, Settings, Simulation, Timestamp,
};

/// The price step of an OFZ, 0.001.
pub const TICK: i64 = 1_000_000;
/// The seed and the day that `bondtape simulate` has by default, and that day's open.
const SEED: u64 = 1;
pub const DATE: &str = "2026-06-25";
const OPEN: &str = "2026-06-25T10:00:00+03:00";

pub struct Day {
    pub name: String,
    /// Holds `bonds.csv` and `curve.json`.
    pub folder: PathBuf,
    pub bonds: Vec<Bond>,
    opening: CurveState,
    pub events: Vec<Event>,
}

impl Day {
    pub fn simulated(scratch: &Path, instruments: u32, events: u64) -> Result<Self> {
        let folder = scratch.join(format!("day-{instruments}"));
        Simulation::new(SEED).events(events).instruments(instruments).write(&folder)?;
        let mut day = Self::empty(format!("simulated, {instruments} bonds"), folder)?;
        let symbols = day.bonds.iter().map(Bond::symbol);
        let by_symbol: HashMap<&str, Instrument> = symbols.zip(day.engine().1).collect();
        let log = day.folder.join(format!("OrderLog{}.txt", DATE.replace('-', "")));
        day.events = read_events(&log, |symbol| by_symbol.get(symbol).copied())?;
        Ok(day)
    }

    /// A real log's order flow as that of OFZ, so that the curve and L have work to do. Each
    /// instrument stands in for a bond of `market`: its price steps become ticks around that bond's
    /// price. Sizes, order numbers and the times between events stay.
    pub fn real(log: &Path, market: &Self) -> Result<Self> {
        let name = log.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let mut day = Self::empty(name, market.folder.clone())?;
        let (instruments, mut taken) = (day.engine().1, HashMap::new());
        day.events = read_events(log, |symbol| {
            let next = taken.len();
            instruments.get(*taken.entry(symbol.to_owned()).or_insert(next)).copied()
        })?;
        let late_ns = OPEN.parse::<Timestamp>()?.0 - day.events.first().context("no events")?.time.0;
        day.events.iter_mut().for_each(|event| event.time.0 += late_ns);
        for &instrument in &instruments[..taken.len()] {
            let of_bond = |event: &&Event| event.instrument == instrument;
            let mut first = *market.events.iter().find(of_bond).context("a bond without events")?;
            let reference_price = *price_of(&mut first).context("a day starts with an order")?;
            let own = day.events.iter_mut().filter(|event| event.instrument == instrument);
            move_to_grid(own.filter_map(price_of).collect(), reference_price);
        }
        Ok(day)
    }

    fn empty(name: String, folder: PathBuf) -> Result<Self> {
        let bonds = bondtape::read_bonds(folder.join("bonds.csv"))?;
        let opening = bondtape::read_curve(folder.join("curve.json"))?;
        Ok(Self { name, folder, bonds, opening, events: Vec::new() })
    }

    /// An engine at the open, and each bond's index in it.
    pub fn engine(&self) -> (Engine, Vec<Instrument>) {
        let mut engine = Engine::new(Settings::default());
        engine.start_from(self.opening.clone());
        let instruments = self.bonds.iter().map(|bond| engine.add_bond(bond.clone())).collect();
        (engine, instruments)
    }
}

fn price_of(event: &mut Event) -> Option<&mut Price> {
    match &mut event.action {
        Action::Add { price, .. } | Action::Fill { price, .. } | Action::Trade { price, .. } => Some(price),
        _ => None,
    }
}

/// Makes the prices' common step a tick, and their median `reference_price`.
fn move_to_grid(prices: Vec<&mut Price>, reference_price: Price) {
    fn gcd(a: i64, b: i64) -> i64 {
        if b == 0 { a } else { gcd(b, a % b) }
    }
    let mut sorted: Vec<i64> = prices.iter().map(|price| price.0).collect();
    sorted.sort_unstable();
    let Some(&median) = sorted.get(sorted.len() / 2) else { return };
    let step = sorted.iter().fold(0, |step, price| gcd(step, price - sorted[0])).max(1);
    for price in prices {
        price.0 = (reference_price.0 + (price.0 - median) / step * TICK).max(TICK);
    }
}

/// Any order log that bondtape reads.
fn read_events(log: &Path, mut instrument_of: impl FnMut(&str) -> Option<Instrument>) -> Result<Vec<Event>> {
    let mut reader = EventReader::new([log]).with_date(DATE.parse()?).open()?;
    let mut events = Vec::new();
    while let Some(mut event) = reader.next().transpose()? {
        let place = || format!("{}:{}", log.display(), reader.line().unwrap_or(0));
        ensure!(is_of_orders(&event.action), "{}: the peers' books have no such event", place());
        let instrument = instrument_of(reader.symbol(event.instrument));
        event.instrument = instrument.with_context(|| format!("{}: too many instruments", place()))?;
        events.push(event);
    }
    Ok(events)
}

fn is_of_orders(action: &Action) -> bool {
    use Action::{Add, Cancel, Clear, Fill, Gap, Market, Trade};
    matches!(action, Add { .. } | Market { .. } | Cancel { .. } | Fill { .. } | Trade { .. } | Clear | Gap)
}
