//! Our events as the exchange would send them: orders, trades, statuses, and a cycle of snapshots.

use super::arbiter::MIN_WAIT_NS;
use super::fields::{MAX_TEXT_BYTES, Text};
use super::lots::sized_in_lots;
use super::mirror::Mirror;
use super::packet::{Body, CONTINUOUS, Entry, Fragment, Packet, Security, Trade, TradeList};
use super::{Feed, Templates};
use crate::error::{Error, Result};
use crate::event::{Action, Event, Instrument, Mode, Timestamp, TradeId, Traded, Zone};
use crate::feed::{Batch, Note};
use crate::reference::lots::Lots;

const MAIN_BOARD: &str = "TQOB";
const NEGOTIATED_BOARD: &str = "PSOB";
/// By [`Mode`].
const BOARDS: [&str; 2] = [MAIN_BOARD, NEGOTIATED_BOARD];

/// The status that stands for every auction.
const DISCRETE_AUCTION: i64 = 107;

/// Keeps a datagram of ordinary entries within an Ethernet frame, even with no field left out.
const ENTRIES_PER_PACKET: usize = 16;

/// Packets of orders between two cycles: at least this many, and this many for each of a cycle's.
const MIN_CYCLE_INTERVAL: u32 = 500;
const INTERVAL_PER_SNAPSHOT_PACKET: u32 = 4;

/// After the last event: empty packets that reveal a loss at the very end, then snapshots. There
/// are enough of those for a receiver to stop waiting, and then to get each one despite more loss.
const LAST_EMPTY_PACKETS: usize = 8;
const LAST_CYCLES: i64 = 16;
const MIN_LAST_PACKETS: u32 = 256;

pub(crate) struct Sender {
    templates: Templates,
    zone: Zone,
    lots: Lots,
    symbols: Vec<String>,
    session: Session,
    packets: Vec<(Feed, Vec<u8>)>,
    left_out: u64,
}

/// A late trade goes on the negotiated board, where it cannot move a receiver's curve.
fn sent_as(mode: Mode) -> Mode {
    if mode == Mode::Late { Mode::Negotiated } else { mode }
}

/// What starts afresh on each date.
#[derive(Default)]
struct Session {
    now: Option<Timestamp>,
    /// By instrument.
    bonds: Vec<Bond>,
    /// The bond whose transaction is open, and that transaction's trades.
    open: Option<Instrument>,
    trades: Vec<(Mode, Trade)>,
    /// The last number of each [`Feed`].
    seqs: [u32; Feed::ALL.len()],
    last_cycle_at: u32,
}

#[derive(Default)]
struct Bond {
    mirror: Mirror,
    in_auction: bool,
    /// What its last status said. A bond with no auction gets none.
    announced_auction: Option<bool>,
    last_trade: Option<TradeId>,
    orders_rpt_seq: u32,
    /// The day's, for each [`Mode`], as each has its own board.
    trades: [Vec<Entry<Trade>>; 2],
}

impl Bond {
    fn status(&self) -> Option<i64> {
        Some(if self.in_auction { DISCRETE_AUCTION } else { CONTINUOUS })
    }
}

impl Sender {
    pub(crate) fn new(templates: Templates, zone: Zone, lots: Lots) -> Self {
        let session = Session::default();
        Self { templates, zone, lots, symbols: Vec::new(), session, packets: Vec::new(), left_out: 0 }
    }

    /// The datagrams of the transactions that `batch` completes.
    pub(crate) fn encode(&mut self, batch: &Batch) -> Result<Vec<(Feed, Vec<u8>)>> {
        for (_, note) in &batch.notes {
            match note {
                Note::Symbol(symbol) => self.symbols.push(symbol.clone()),
                Note::Malformed { .. } => self.left_out += 1,
                _ => {}
            }
        }
        for (event, &line) in batch.events.iter().zip(&batch.lines) {
            self.take(event).map_err(|error| error.in_file(&batch.file).at_line(line))?;
        }
        Ok(std::mem::take(&mut self.packets))
    }

    /// The datagrams that follow the last event.
    pub(crate) fn finish(&mut self) -> Result<Vec<(Feed, Vec<u8>)>> {
        self.end_session()?;
        Ok(std::mem::take(&mut self.packets))
    }

    /// Rows that the feed has no way to show: bad ones, gaps, and those that do not fit their book.
    pub(crate) fn left_out(&self) -> u64 {
        self.left_out
    }

    fn take(&mut self, event: &Event) -> Result<()> {
        if event.is_from_route {
            self.left_out += 1;
            return Ok(());
        }
        if event.action == Action::Close {
            return self.end_transaction();
        }
        if self.session.now.is_some_and(|now| self.zone.date(now) < self.zone.date(event.time)) {
            self.end_session()?;
        } else if self.session.open != Some(event.instrument) {
            self.end_transaction()?;
        }
        self.session.now = self.session.now.max(Some(event.time));
        self.session.open = Some(event.instrument);
        let action = self.in_lots(event)?;
        self.left_out += u64::from(!self.session.apply(&Event { action, ..*event })?);
        if event.more { Ok(()) } else { self.end_transaction() }
    }

    fn in_lots(&self, event: &Event) -> Result<Action> {
        let mode = event.action.traded().map_or(Mode::Main, |trade| sent_as(trade.mode));
        let known = self.symbols.get(event.instrument.index()).zip(BOARDS.get(mode as usize));
        let Some((symbol, board)) = known.filter(|_| self.lots.has_large()) else { return Ok(event.action) };
        let lot = self.lots.of(symbol, board, self.zone.date(event.time)).unwrap_or(1);
        sized_in_lots(event.action, lot).map_err(|cause| Error::new(format!("{symbol}: {cause}")))
    }

    fn end_transaction(&mut self) -> Result<()> {
        let Some((instrument, time)) = self.session.open.take().zip(self.session.now) else { return Ok(()) };
        let index = instrument.index();
        let securities = [self.security(index, MAIN_BOARD)?, self.security(index, NEGOTIATED_BOARD)?];
        let bond = &mut self.session.bonds[index];
        let at = (time, bond.in_auction);
        let trades = self.session.trades.drain(..).map(|(mode, trade)| {
            let earlier = &mut bond.trades[mode as usize];
            let entry = numbered(securities[mode as usize], &mut (earlier.len() as u32), at, trade);
            earlier.push(entry);
            entry
        });
        let trades: Vec<_> = trades.collect();
        let orders = bond.mirror.commit().into_iter();
        let orders: Vec<_> = orders
            .map(|increment| numbered(securities[0], &mut bond.orders_rpt_seq, at, increment))
            .collect();
        // An auction's status comes before its orders, and the next status after their uncrossing.
        let (in_auction, was_in_auction) = (bond.in_auction, bond.announced_auction == Some(true));
        if in_auction && !was_in_auction {
            self.send_status(index, time)?;
        }
        for entries in trades.chunks(ENTRIES_PER_PACKET) {
            self.send(time, Body::Trades(entries.to_vec()))?;
        }
        for entries in orders.chunks(ENTRIES_PER_PACKET) {
            self.send(time, Body::Orders(entries.to_vec()))?;
        }
        if was_in_auction && !in_auction {
            self.send_status(index, time)?;
        }
        if self.session.is_cycle_due() { self.send_cycle(time) } else { Ok(()) }
    }

    fn end_session(&mut self) -> Result<()> {
        self.end_transaction()?;
        let Some(end) = self.session.now else { return Ok(()) };
        for _ in 0..LAST_EMPTY_PACKETS {
            self.send(end, Body::Trades(Vec::new()))?;
            self.send(end, Body::Orders(Vec::new()))?;
        }
        let (mut cycles, mut packets) = (0, 0);
        while cycles < LAST_CYCLES || (1..MIN_LAST_PACKETS).contains(&packets) {
            cycles += 1;
            let time = end.plus_ns(cycles.min(LAST_CYCLES) * MIN_WAIT_NS);
            self.send_cycle(if self.zone.date(time) == self.zone.date(end) { time } else { end })?;
            packets += self.session.seqs[Feed::Snapshots as usize];
        }
        self.session = Session::default();
        Ok(())
    }

    fn send_cycle(&mut self, time: Timestamp) -> Result<()> {
        self.session.last_cycle_at = self.session.seqs[Feed::Orders as usize];
        self.session.seqs[Feed::Snapshots as usize] = 0;
        self.session.seqs[Feed::TradeSnapshots as usize] = 0;
        for index in 0..self.session.bonds.len() {
            // The built-in snapshots have no status.
            if self.session.bonds[index].announced_auction.is_some() {
                self.send_status(index, time)?;
            }
            self.send_snapshot(index, time)?;
        }
        for index in 0..self.session.bonds.len() {
            (0..BOARDS.len()).try_for_each(|board| self.send_trade_snapshot(index, board, time))?;
        }
        Ok(())
    }

    fn send_status(&mut self, index: usize, time: Timestamp) -> Result<()> {
        let security = self.security(index, MAIN_BOARD)?;
        let bond = &mut self.session.bonds[index];
        bond.announced_auction = Some(bond.in_auction);
        let status = bond.status();
        self.send(time, Body::Status(security, status))
    }

    fn send_trade_snapshot(&mut self, index: usize, board: usize, time: Timestamp) -> Result<()> {
        let trades = self.session.bonds[index].trades[board].clone();
        for (part, entries) in trades.chunks(ENTRIES_PER_PACKET).enumerate() {
            let list = TradeList {
                security: entries[0].security,
                rpt_seq: trades.len() as u32,
                trades_seq: Some(self.session.seqs[Feed::Trades as usize]),
                is_first: part == 0,
                is_last: (part + 1) * ENTRIES_PER_PACKET >= trades.len(),
                status: None,
                trades: entries.to_vec(),
            };
            self.send(time, Body::TradeSnapshot(list))?;
        }
        Ok(())
    }

    fn send_snapshot(&mut self, index: usize, time: Timestamp) -> Result<()> {
        let bond = &self.session.bonds[index];
        let &Bond { ref mirror, orders_rpt_seq: rpt_seq @ 1.., .. } = bond else { return Ok(()) };
        let status = bond.status();
        let (security, orders) = (self.security(index, MAIN_BOARD)?, mirror.resting_orders());
        let parts = orders.len().div_ceil(ENTRIES_PER_PACKET).max(1);
        for part in 0..parts {
            let orders = orders.iter().skip(part * ENTRIES_PER_PACKET).take(ENTRIES_PER_PACKET);
            let fragment = Fragment {
                security,
                rpt_seq,
                orders_seq: Some(self.session.last_cycle_at),
                is_first: part == 0,
                is_last: part + 1 == parts,
                status,
                orders: Ok(orders.copied().collect()),
            };
            self.send(time, Body::Snapshot(fragment))?;
        }
        Ok(())
    }

    fn send(&mut self, sent: Timestamp, body: Body) -> Result<()> {
        let Some(feed) = body.feed() else { return Ok(()) };
        // A template file may lack the feeds that a receiver can do without.
        if matches!(feed, Feed::TradeSnapshots | Feed::Status) && self.templates.of_feed(feed).is_err() {
            return Ok(());
        }
        let seq = &mut self.session.seqs[feed as usize];
        *seq += 1;
        self.packets.push(Packet { seq: *seq, sent, body }.encode(&self.templates)?);
        Ok(())
    }

    fn security(&self, index: usize, board: &str) -> Result<Security> {
        let name = self.symbols.get(index).map_or("", String::as_str);
        let symbol = Text::new(name).filter(|symbol| symbol.name().is_some()).ok_or_else(|| {
            Error::new(format!("{name:?} cannot be sent: a symbol is 1 to {MAX_TEXT_BYTES} bytes of ASCII"))
        })?;
        Ok(Security { symbol, board: Text::new(board).unwrap_or_default() })
    }
}

impl Session {
    /// False if the event is left out.
    fn apply(&mut self, event: &Event) -> Result<bool> {
        let index = event.instrument.index();
        self.bonds.resize_with(self.bonds.len().max(index + 1), Bond::default);
        let bond = &mut self.bonds[index];
        // The channel has no board for the other modes, whose trades count for nothing.
        if let Some(Traded { id, price, qty, mode, value, .. }) = event.action.traded()
            && mode != Mode::Other
            // A trade is in the events once for each of its orders.
            && (id.is_none() || std::mem::replace(&mut bond.last_trade, id) != id)
        {
            self.trades.push((sent_as(mode), Trade { id, price, qty, value }));
        }
        match event.action {
            Action::Auction { running } => bond.in_auction = running,
            Action::Gap => return Ok(false),
            Action::Level { .. } | Action::Best { .. } | Action::Quote { .. } => {
                return Err(Error::new("FAST carries orders and trades, and this is a level or a quote"));
            }
            _ => {}
        }
        Ok(bond.mirror.apply(event.action))
    }

    fn is_cycle_due(&self) -> bool {
        let [orders_seq, _, book_packets, trade_packets, _] = self.seqs;
        let cycle_packets = book_packets + trade_packets;
        orders_seq - self.last_cycle_at
            >= MIN_CYCLE_INTERVAL.max(cycle_packets * INTERVAL_PER_SNAPSHOT_PACKET)
    }
}

fn numbered<T>(
    security: Security,
    rpt_seq: &mut u32,
    (time, in_auction): (Timestamp, bool),
    content: T,
) -> Entry<T> {
    *rpt_seq += 1;
    Entry { security, rpt_seq: *rpt_seq, time, in_auction: Some(in_auction), content: Ok(content) }
}
