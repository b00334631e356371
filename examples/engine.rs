//! Drives the engine by hand: two quotes and a trade in one bond, then the close.
//!
//! Run it with `cargo run --example engine`. The orders are made up.

use bondtape::{Action, Bond, Curve, CurveState, Engine, Event, OrderId, Price, Qty, Settings, Side, Update};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut engine = Engine::new(Settings::from_toml("curve.min_age_s = 1")?);
    let bond = engine.add_bond(Bond::ofz("SU26238RMFS4", 7.1, "2041-05-15".parse()?));

    // Moscow Exchange's curve of 2026-06-24, and this bond's correction on it.
    let mut params = [0.0; 13];
    params[..4].copy_from_slice(&[1521.439389, -171.755139, -574.458809, 0.860877]);
    params[4..11].copy_from_slice(&[0.049362, 0.678947, 0.129863, -2.920334, 3.347373, 4.310632, -1.328817]);
    let curve = Curve::new(params).ok_or("impossible parameters")?;
    engine.start_from(CurveState::new(curve).with_issue("SU26238RMFS4", -0.1861));

    let (bid, ask) = (Price::from_pct(54.25), Price::from_pct(54.30));
    let tape = [
        ("10:00:00", Action::Add { side: Side::Buy, order: OrderId(1), price: bid, qty: Qty(500) }),
        ("10:00:02", Action::Add { side: Side::Sell, order: OrderId(2), price: ask, qty: Qty(800) }),
        ("10:00:09", Action::Fill { order: OrderId(2), price: ask, qty: Qty(300), trade: None }),
        ("10:00:10", Action::Cancel { order: OrderId(7), qty: None }),
    ];
    for (clock, action) in tape {
        let event = Event::new(format!("2026-06-25T{clock}+03:00").parse()?, bond, action);
        engine.process(&event, |update| match update {
            Update::Curve { curve, .. } => println!("{clock} ten-year yield {:.3}%", curve.yield_pct(10.0)),
            Update::LiquidityMax { l_max, .. } => println!("{clock} highest L {l_max:.0}"),
            Update::Fault { fault, .. } => println!("{clock} bad data: {fault}"),
            _ => {}
        });
    }

    let day = engine.close_day(|_| ()).ok_or("no day was open")?;
    for bond in &day.bonds {
        println!("{} {}: turnover {:.2}", day.date, bond.symbol, bond.turnover.unwrap_or(0.0));
    }
    Ok(())
}
