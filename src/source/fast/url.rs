//! Where the feeds are, as one URL.

use std::fmt;
use std::net::{Ipv4Addr, SocketAddrV4};
use std::str::FromStr;

use crate::feed::fast::{Boards, Feed};

/// The keys of each [`Feed`]'s lines A and B. The first is the URL's own address.
const LINE_KEYS: [[&str; 2]; 3] = [["", "b"], ["trades", "trades_b"], ["snapshots", "snapshots_b"]];

/// `udp://239.195.1.1:16001?b=…&trades=…&snapshots=…&interface=127.0.0.1`
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct FastUrl {
    text: String,
    lines: [[Option<SocketAddrV4>; 2]; 3],
    /// The local address to send from and to join groups on.
    pub(super) interface: Ipv4Addr,
    /// The only sender to take multicast from.
    pub(super) source: Option<Ipv4Addr>,
    /// How many hops multicast may go. At 0 it stays on this machine.
    pub(super) ttl: u8,
    pub(super) packets_per_second: std::num::NonZeroU32,
    pub(super) boards: Boards,
}

impl FastUrl {
    /// Whether only this machine can send to it.
    pub(super) fn is_local(&self) -> bool {
        let mut hosts =
            Feed::ALL.into_iter().flat_map(|feed| self.addresses(feed)).map(|address| *address.ip());
        hosts.all(|host| if host.is_multicast() { self.interface.is_loopback() } else { host.is_loopback() })
    }

    const DEFAULT_PACKETS_PER_SECOND: std::num::NonZeroU32 = std::num::NonZeroU32::new(20_000).unwrap();

    /// A feed with no address of its own shares those of the orders.
    pub(super) fn addresses(&self, feed: Feed) -> impl Iterator<Item = SocketAddrV4> {
        let own = self.lines[feed as usize];
        let lines = if own == [None; 2] { self.lines[Feed::Orders as usize] } else { own };
        lines.into_iter().flatten()
    }

    fn set(&mut self, key: &str, value: &str) -> Result<(), String> {
        let list = || value.split(',').filter(|board| !board.is_empty()).map(str::to_uppercase).collect();
        match key {
            "interface" => self.interface = parse(value, "an IPv4 address")?,
            "source" => self.source = Some(parse(value, "an IPv4 address")?),
            "ttl" => self.ttl = parse(value, "a number of hops from 0 to 255")?,
            "rate" => self.packets_per_second = parse(value, "a number of packets a second")?,
            "boards" => self.boards.main = Some(list()),
            "negotiated" => self.boards.negotiated = Some(list()),
            _ => {
                let keys = LINE_KEYS.as_flattened();
                let line = keys.iter().position(|&known| known == key).ok_or_else(|| {
                    let lines = keys[1..].join(", ");
                    format!(
                        "unknown key {key:?}: use {lines}, interface, source, ttl, rate, boards or negotiated"
                    )
                })?;
                let address = parse(value, "an IPv4 address and port, such as 239.195.1.1:16001")?;
                self.lines.as_flattened_mut()[line] = Some(address);
            }
        }
        Ok(())
    }
}

impl FromStr for FastUrl {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let rest = text.strip_prefix("udp://").ok_or("a FAST address starts with udp://")?;
        let (address, query) = rest.split_once('?').unwrap_or((rest, ""));
        let mut url = Self {
            text: text.to_owned(),
            lines: Default::default(),
            interface: Ipv4Addr::LOCALHOST,
            source: None,
            ttl: 0,
            packets_per_second: Self::DEFAULT_PACKETS_PER_SECOND,
            boards: Boards::default(),
        };
        url.set("", address.trim_end_matches('/'))?;
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let found = pair.split_once('=').filter(|(key, _)| !key.is_empty());
            let (key, value) = found.ok_or_else(|| format!("{pair:?} is not of the form key=value"))?;
            url.set(key, value)?;
        }
        let is_outside = |to: &&SocketAddrV4| !to.ip().is_multicast() && !to.ip().is_loopback();
        match url.lines.iter().flatten().flatten().find(is_outside) {
            Some(to) if url.interface.is_loopback() => {
                Err(format!("{to} is not on loopback; name this machine's address with interface="))
            }
            _ => Ok(url),
        }
    }
}

impl fmt::Display for FastUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

fn parse<T: FromStr>(value: &str, expected: &str) -> Result<T, String> {
    value.parse().map_err(|_| format!("{value:?} is not {expected}"))
}
