//! Makes one bid, ask and mid a day for each bond from several vendors' quotes.
//!
//! Run it with `cargo run --example composite_quotes`. The quotes are simulated.

use bondtape::Calculation;

fn main() -> Result<(), bondtape::Error> {
    let result = Calculation::composite_quotes("replay-data/quotes/quotes.csv")
        .bonds("replay-data/quotes/bonds.csv")
        .stop_list("replay-data/quotes/stop-list.csv")
        .run()?;
    for quote in &result.quotes {
        if let (Some(bid), Some(ask), Some(mid)) = (quote.bid, quote.ask, quote.mid) {
            println!("{} {}: {bid} / {ask}, mid {mid}", quote.date, quote.symbol);
        }
    }
    result.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    Ok(())
}
