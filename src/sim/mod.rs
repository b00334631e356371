//! A seeded, simulated market.
