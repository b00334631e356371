//! Computes the Eurobond indices from quotes, and the Indian government bond indices from trades.
//!
//! Run it with `cargo run --example indices`. The prices are simulated.

use bondtape::Calculation;

fn main() -> Result<(), bondtape::Error> {
    let cbonds = Calculation::cbonds_indices("replay-data/cbonds/quotes.csv");
    let ccil = Calculation::ccil_indices("replay-data/ccil/trades.csv");
    for family in [cbonds.bonds("replay-data/cbonds/bonds.csv"), ccil.bonds("replay-data/ccil/bonds.csv")] {
        let levels = family.run()?.indices;
        let last_date = levels.last().map(|level| level.date);
        for level in levels.iter().filter(|level| Some(level.date) == last_date) {
            println!("{} {}: total return {:.4}", level.date, level.index, level.total_return);
        }
    }
    Ok(())
}
