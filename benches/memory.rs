//! Memory for each instrument: `cargo bench --bench memory`.

use std::error::Error;

use bondtape::{Action, Bond, Engine, Event, OrderId, Price, Qty, Settings, Side};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const INSTRUMENTS: i64 = 1000;

fn main() -> Result<()> {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|arg| arg == "--bench") {
        return Ok(());
    }
    for orders in [2, 200, 2000] {
        println!("an instrument with {orders} orders: {:.1} kB", instrument_bytes(orders)? as f64 / 1e3);
    }
    Ok(())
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
