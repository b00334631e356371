//! Describes a made-up Eurobond, and prices it.
//!
//! Run it with `cargo run --example bond`.

use bondtape::{Bond, DayCount};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let bond = Bond::new("ACME31", "USD", 1000.0, "2031-01-15".parse()?)?
        .with_coupon(6.0, 2)?
        .with_day_count(DayCount::Thirty360)
        .with_issuer_kind("corporate")?
        .with_country("TR")?
        .with_outstanding(500e6)?;

    let flows = bond.cash_flows("2026-04-15".parse()?)?;
    let yield_pct = flows.yield_pct(97.5).ok_or("no yield gives that price")?;
    println!("{}: accrued {:.2}% of face, yield at 97.5 {yield_pct:.2}%", bond.symbol(), flows.accrued_pct());
    Ok(())
}
