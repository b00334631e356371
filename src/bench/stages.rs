//! The engine at full speed, in three kinds of pass: the more clock reads, the more detail and the
//! more distortion.

use super::clock::Clock;
use super::pass::play;
use super::preloaded::Reading;
use super::report::{Mean, Section};
use super::sample::{Row, Sample};
use super::workload::Workload;
use crate::engine::{Probe, Stage, Update};
use crate::error::Result;
use crate::event::{Action, Event};

const UNTIMED_PASSES: usize = 3;

/// The mean, from the first event to the close, with no clock read in between.
pub(super) fn untimed(workload: &Workload) -> Result<Mean> {
    let time_pass = |_| {
        play(workload, "the pass without a timer", false, |engine, output, event| {
            engine.process(event, |update| output.take(update));
        })
    };
    let times = (0..UNTIMED_PASSES).map(time_pass).collect::<Result<_>>()?;
    Ok(Mean::new("engine, with no timer", times, workload.input.len()))
}

/// The whole engine, with one pair of clock reads for each event.
pub(super) fn by_type(workload: &Workload, clock: &impl Clock) -> Result<Section> {
    let mut types = Types::default();
    play(workload, "the pass by event type", false, |engine, output, event| {
        let (mut moves_curve, started) = (false, clock.now_ns());
        engine.process(event, |update| {
            moves_curve |= matches!(update, Update::Curve { .. });
            output.take(update);
        });
        types.record(event, moves_curve, clock.now_ns() - started);
    })?;
    let note = "One pair of clock reads around each event: book, liquidity and curve together.";
    Ok(Section::new("engine", "Engine time by event type", note, types.into_rows()))
}

/// Each stage, with a clock read wherever one ends.
pub(super) fn by_stage(workload: &Workload, clock: &impl Clock, reading: Reading) -> Result<Section> {
    let (mut laps, mut publish) = (Laps::new(clock), Sample::default());
    play(workload, "the pass by stage", true, |engine, output, event| {
        laps.start();
        engine.process_probed(event, &mut laps, |update| output.take(update));
        if output.publish() {
            publish.record(laps.split());
        }
        output.add_to_checksum();
        laps.finish();
    })?;
    let [book, liquidity, curve] = laps.samples;
    let rows = vec![
        Row::new("decode", "batch, over its events", reading.decode),
        Row::new("queue", "batch", reading.queue),
        Row::new("book", "event", book),
        Row::new("liquidity", "event", liquidity),
        Row::new("curve", "event", curve),
        Row::new("publish", "event with updates", publish),
    ];
    let note = "Each stage has a clock read of its own, so the stages add up to more than the whole.";
    Ok(Section::new("stage", "Time by stage", note, rows))
}

/// Adds up each event's laps by stage.
pub(super) struct Laps<'a, C> {
    clock: &'a C,
    last_ns: u64,
    /// By stage. An event that never reaches a stage adds nothing to its sample.
    spent_ns: [Option<u64>; 3],
    pub(super) samples: [Sample; 3],
}

impl<'a, C: Clock> Laps<'a, C> {
    pub(super) fn new(clock: &'a C) -> Self {
        Self { clock, last_ns: 0, spent_ns: [None; 3], samples: Default::default() }
    }

    #[inline]
    pub(super) fn start(&mut self) {
        self.last_ns = self.clock.now_ns();
    }

    #[inline]
    fn split(&mut self) -> u64 {
        let now = self.clock.now_ns();
        now - std::mem::replace(&mut self.last_ns, now)
    }

    #[inline]
    pub(super) fn finish(&mut self) {
        for (sample, spent) in self.samples.iter_mut().zip(&mut self.spent_ns) {
            spent.take().into_iter().for_each(|ns| sample.record(ns));
        }
    }
}

impl<C: Clock> Probe for Laps<'_, C> {
    #[inline]
    fn lap(&mut self, stage: Stage) {
        let at = match stage {
            Stage::Book => 0,
            Stage::Liquidity => 1,
            Stage::Curve => 2,
        };
        *self.spent_ns[at].get_or_insert(0) += self.split();
    }
}

/// Each event is of just one.
#[derive(Clone, Copy)]
enum Type {
    Add,
    Modify,
    Cancel,
    Level,
    Quote,
    Other,
    Trade,
    MovingTrade,
    MovingOther,
}

const TYPE_NAMES: [&str; 9] = [
    "add",
    "modify",
    "cancel",
    "level",
    "quote",
    "other",
    "trade",
    "trade that moves the curve",
    "other event that moves the curve",
];

#[derive(Clone, Copy, Default)]
struct Transaction {
    ns: u64,
    has_trade: bool,
}

#[derive(Default)]
pub(super) struct Types {
    all: Sample,
    by_type: [Sample; TYPE_NAMES.len()],
    /// The curve takes a trade in at its first report and moves at the transaction's end, so only
    /// their sum is the whole cost.
    moving_transactions: Sample,
    /// By instrument.
    open: Vec<Transaction>,
}

impl Types {
    #[inline]
    pub(super) fn record(&mut self, event: &Event, moves_curve: bool, ns: u64) {
        let is_trade = event.action.traded().is_some();
        let kind = match event.action {
            _ if is_trade && moves_curve => Type::MovingTrade,
            _ if moves_curve => Type::MovingOther,
            _ if is_trade => Type::Trade,
            Action::Add { .. } | Action::Market { .. } => Type::Add,
            Action::Modify { .. } => Type::Modify,
            Action::Cancel { .. } => Type::Cancel,
            Action::Level { .. } => Type::Level,
            Action::Best { .. } | Action::Quote { .. } => Type::Quote,
            _ => Type::Other,
        };
        self.all.record(ns);
        self.by_type[kind as usize].record(ns);
        let at = event.instrument.index();
        self.open.resize(self.open.len().max(at + 1), Transaction::default());
        let before = std::mem::take(&mut self.open[at]);
        let transaction = Transaction { ns: before.ns + ns, has_trade: before.has_trade || is_trade };
        if event.more {
            self.open[at] = transaction;
        } else if transaction.has_trade && moves_curve {
            self.moving_transactions.record(transaction.ns);
        }
    }

    pub(super) fn into_rows(self) -> Vec<Row> {
        let types =
            TYPE_NAMES.into_iter().zip(self.by_type).map(|(name, sample)| Row::new(name, "event", sample));
        let whole =
            Row::new("traded transaction that moves the curve", "transaction", self.moving_transactions);
        let rows = [Row::new("all events", "event", self.all)].into_iter().chain(types).chain([whole]);
        rows.filter(|row| row.count > 0).collect()
    }
}
