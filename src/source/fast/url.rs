//! Where the feeds are, as one URL.

use std::fmt;
use std::net::{Ipv4Addr, SocketAddrV4};
use std::str::FromStr;

use crate::feed::fast::{Boards, Feed};

/// The keys of each [`Feed`]'s lines A and B. The first is the URL's own address.
const LINE_KEYS: [[&str; 2]; Feed::ALL.len()] = [
    ["", "b"],
    ["trades", "trades_b"],
    ["snapshots", "snapshots_b"],
    ["trade_snapshots", "trade_snapshots_b"],
    ["status", "status_b"],
];

/// One line of a feed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Line {
    pub(super) address: SocketAddrV4,
    /// The local address to send from and to join the group on.
    pub(super) interface: Ipv4Addr,
    /// The only sender to take multicast from.
    pub(super) source: Option<Ipv4Addr>,
}

/// `udp://239.195.1.1:16001?b=…&trades=…&snapshots=…&interface=127.0.0.1`
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct FastUrl {
    text: String,
    lines: [[Option<SocketAddrV4>; 2]; Feed::ALL.len()],
    /// Of lines A and B. B has A's unless it is given its own.
    interfaces: [Option<Ipv4Addr>; 2],
    sources: [Option<Ipv4Addr>; 2],
    /// How many hops multicast may go. At 0 it stays on this machine.
    pub(super) ttl: u8,
    pub(super) packets_per_second: std::num::NonZeroU32,
    pub(super) boards: Boards,
}

impl FastUrl {
    /// Whether only this machine can send to it.
    pub(super) fn is_local(&self) -> bool {
        self.all_lines().all(|Line { address, interface, .. }| {
            if address.ip().is_multicast() { interface.is_loopback() } else { address.ip().is_loopback() }
        })
    }

    const DEFAULT_PACKETS_PER_SECOND: std::num::NonZeroU32 = std::num::NonZeroU32::new(20_000).unwrap();

    /// A feed with no address of its own shares those of the orders.
    pub(super) fn lines(&self, feed: Feed) -> impl Iterator<Item = Line> {
        let addresses = self.lines[if self.has_own_lines(feed) { feed } else { Feed::Orders } as usize];
        addresses.into_iter().enumerate().filter_map(|(line, address)| {
            Some(Line {
                address: address?,
                interface: self.interfaces[line].or(self.interfaces[0]).unwrap_or(Ipv4Addr::LOCALHOST),
                source: self.sources[line].or(self.sources[0]),
            })
        })
    }

    pub(super) fn all_lines(&self) -> impl Iterator<Item = Line> {
        Feed::ALL.into_iter().flat_map(|feed| self.lines(feed))
    }

    /// Whether the URL says whose numbers the heartbeats on the feed's addresses take.
    pub(super) fn places(&self, feed: Feed) -> bool {
        self.has_own_lines(if feed == Feed::Orders { Feed::Trades } else { feed })
    }

    fn has_own_lines(&self, feed: Feed) -> bool {
        self.lines[feed as usize] != [None; 2]
    }

    fn set(&mut self, key: &str, value: &str) -> Result<(), String> {
        let list = || value.split(',').filter(|board| !board.is_empty()).map(str::to_uppercase).collect();
        let host = || parse(value, "an IPv4 address").map(Some);
        match key {
            "interface" => self.interfaces[0] = host()?,
            "interface_b" => self.interfaces[1] = host()?,
            "source" => self.sources[0] = host()?,
            "source_b" => self.sources[1] = host()?,
            "ttl" => self.ttl = parse(value, "a number of hops from 0 to 255")?,
            "rate" => self.packets_per_second = parse(value, "a number of packets a second")?,
            "boards" => self.boards.main = Some(list()),
            "negotiated" => self.boards.negotiated = Some(list()),
            _ => {
                let keys = LINE_KEYS.as_flattened();
                let line = keys.iter().position(|&known| known == key).ok_or_else(|| {
                    let lines = keys[1..].join(", ");
                    format!(
                        "unknown key {key:?}: use {lines}, interface, interface_b, source, source_b, ttl, rate, \
                         boards or negotiated"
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
            interfaces: [None; 2],
            sources: [None; 2],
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
        let is_outside = |to: SocketAddrV4| !to.ip().is_multicast() && !to.ip().is_loopback();
        let stray = url.all_lines().find(|line| is_outside(line.address) && line.interface.is_loopback());
        match stray {
            Some(Line { address, .. }) => {
                Err(format!("{address} is not on loopback; name this machine's address with interface="))
            }
            None => Ok(url),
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
