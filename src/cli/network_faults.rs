//! The flags of `publish` that make a bad network on purpose.

use crate::feed::fast::Faults;

#[derive(Clone, Copy, Debug, clap::Args)]
pub(super) struct FaultFlags {
    /// The share of FAST packets to lose, on each line separately
    #[arg(long, value_name = "SHARE", default_value_t = 0.0, value_parser = parse_share)]
    loss: f64,
    /// The share of FAST packets to send twice
    #[arg(long, value_name = "SHARE", default_value_t = 0.0, value_parser = parse_share)]
    duplicate: f64,
    /// The share of FAST packets to send a few places late
    #[arg(long, value_name = "SHARE", default_value_t = 0.0, value_parser = parse_share)]
    reorder: f64,
    /// Chooses the packets that are lost, repeated and late
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

impl FaultFlags {
    pub(super) fn get(self) -> Faults {
        Faults { loss: self.loss, duplicate: self.duplicate, reorder: self.reorder, seed: self.seed }
    }
}

fn parse_share(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|share| (0.0..=1.0).contains(share))
        .ok_or("a share is from 0 to 1, such as 0.01")
}
