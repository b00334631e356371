//! A bad network, made on purpose and the same for the same seed.

use std::net::SocketAddrV4;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// The most datagrams that overtake a delayed one, and so the most that are held.
const MAX_DELAY_DATAGRAMS: u64 = 8;

/// Where it goes, and its payload.
pub(crate) type Datagram = (SocketAddrV4, Vec<u8>);

/// The shares of datagrams that are lost, sent twice and sent late, and the seed that chooses them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Faults {
    pub(crate) loss: f64,
    pub(crate) duplicate: f64,
    pub(crate) reorder: f64,
    pub(crate) seed: u64,
}

pub(crate) struct Network {
    faults: Faults,
    random: Xoshiro256PlusPlus,
    offered: u64,
    /// Each with the count of datagrams at which it goes on.
    delayed: Vec<(u64, Datagram)>,
}

impl Network {
    pub(crate) fn new(faults: Faults) -> Self {
        Self {
            faults,
            random: Xoshiro256PlusPlus::seed_from_u64(faults.seed),
            offered: 0,
            delayed: Vec::new(),
        }
    }

    /// Takes a datagram, and adds those that now arrive to `out`.
    pub(crate) fn carry(&mut self, datagram: Datagram, out: &mut Vec<Datagram>) {
        self.offered += 1;
        if !self.happens(self.faults.loss) {
            if self.happens(self.faults.duplicate) {
                out.push(datagram.clone());
            }
            if self.happens(self.faults.reorder) {
                self.delayed
                    .push((self.offered + self.random.random_range(1..=MAX_DELAY_DATAGRAMS), datagram));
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
        self.random.random::<f64>() < share
    }
}
