//! A bad network, made on purpose and the same for the same seed.

use std::net::SocketAddrV4;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// The most datagrams that overtake a delayed one, and so the most that are held.
const MAX_DELAY_DATAGRAMS: u64 = 8;

/// Where it goes, and its payload.
pub(crate) type Datagram = (SocketAddrV4, Vec<u8>);

#[derive(Clone, Copy, Debug, Default, PartialEq, clap::Args)]
pub(crate) struct Faults {
    /// The share of FAST packets to lose, on each line separately
    #[arg(long, value_name = "SHARE", default_value_t = 0.0, value_parser = parse_share)]
    pub(crate) loss: f64,
    /// The share of FAST packets to send twice
    #[arg(long, value_name = "SHARE", default_value_t = 0.0, value_parser = parse_share)]
    pub(crate) duplicate: f64,
    /// The share of FAST packets to send a few places late
    #[arg(long, value_name = "SHARE", default_value_t = 0.0, value_parser = parse_share)]
    pub(crate) reorder: f64,
    /// Chooses the packets that are lost, repeated and late
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(crate) seed: u64,
}

fn parse_share(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|share| (0.0..=1.0).contains(share))
        .ok_or("a share is from 0 to 1, such as 0.01")
}

pub(crate) struct Network {
    faults: Faults,
    dice: Xoshiro256PlusPlus,
    offered: u64,
    /// Each with the count of datagrams at which it goes on.
    delayed: Vec<(u64, Datagram)>,
}

impl Network {
    pub(crate) fn new(faults: Faults) -> Self {
        Self { faults, dice: Xoshiro256PlusPlus::seed_from_u64(faults.seed), offered: 0, delayed: Vec::new() }
    }

    /// Takes a datagram, and adds those that now arrive to `out`.
    pub(crate) fn carry(&mut self, datagram: Datagram, out: &mut Vec<Datagram>) {
        self.offered += 1;
        if !self.happens(self.faults.loss) {
            if self.happens(self.faults.duplicate) {
                out.push(datagram.clone());
            }
            if self.happens(self.faults.reorder) {
                self.delayed.push((self.offered + self.dice.random_range(1..=MAX_DELAY_DATAGRAMS), datagram));
            } else {
                out.push(datagram);
            }
        }
        out.extend(
            self.delayed.extract_if(.., |(due, _)| *due <= self.offered).map(|(_, datagram)| datagram),
        );
    }

    /// The datagrams that are still delayed.
    pub(crate) fn finish(self) -> impl Iterator<Item = Datagram> {
        self.delayed.into_iter().map(|(_, datagram)| datagram)
    }

    fn happens(&mut self, share: f64) -> bool {
        self.dice.random::<f64>() < share
    }
}
