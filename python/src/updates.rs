//! Updates, kept in a compact form until they are read as a table.

use std::collections::HashSet;
use std::sync::Arc;

use arrow_array::RecordBatch;
use bondtape::{Curve, NumberedUpdate, Timestamp, Update};
use chrono::NaiveDate;

use crate::table::{BATCH_ROWS, Columns, NativeTable, Part};

pub struct Row {
    pub time: Timestamp,
    pub n: u64,
    pub change: Change,
}

pub enum Change {
    Curve(Box<Curve>),
    Liquidity(Arc<str>, Option<f64>),
    LiquidityMax(Arc<str>, f64),
}

impl Row {
    pub fn kind(&self) -> &'static str {
        match self.change {
            Change::Curve(_) => "curve",
            Change::Liquidity(..) => "liquidity",
            Change::LiquidityMax(..) => "liquidity_max",
        }
    }

    fn symbol(&self) -> Option<&str> {
        match &self.change {
            Change::Curve(_) => None,
            Change::Liquidity(symbol, _) | Change::LiquidityMax(symbol, _) => Some(symbol),
        }
    }
}

/// Successive updates of one trading day, no more than a batch.
pub type Chunk = (NaiveDate, Vec<Row>);

#[derive(Default)]
pub struct Recorder {
    symbols: HashSet<Arc<str>>,
    pub chunks: Vec<Chunk>,
}

impl Recorder {
    pub fn push(&mut self, NumberedUpdate { date, n, symbol, update, .. }: NumberedUpdate<'_>) {
        let (time, change) = match *update {
            Update::Curve { time, curve, .. } => (time, Change::Curve(Box::new(curve))),
            Update::Liquidity { time, l, .. } => (time, Change::Liquidity(self.shared(symbol), l)),
            Update::LiquidityMax { time, l_max, .. } => {
                (time, Change::LiquidityMax(self.shared(symbol), l_max))
            }
            _ => return,
        };
        match self.chunks.last_mut() {
            Some((day, rows)) if *day == date && rows.len() < BATCH_ROWS => {
                rows.push(Row { time, n, change })
            }
            _ => self.chunks.push((date, vec![Row { time, n, change }])),
        }
    }

    fn shared(&mut self, symbol: Option<&str>) -> Arc<str> {
        let symbol = symbol.unwrap_or_default();
        self.symbols.get(symbol).cloned().unwrap_or_else(|| {
            let shared = Arc::<str>::from(symbol);
            self.symbols.insert(shared.clone());
            shared
        })
    }
}

pub fn table(chunks: impl IntoIterator<Item = Arc<Chunk>>, is_dated: bool) -> NativeTable {
    let mut table = NativeTable::of(batch(&Chunk::default(), is_dated).schema(), Vec::new());
    for chunk in chunks {
        table.rows += chunk.1.len();
        table.parts.push(Arc::new(move || batch(&chunk, is_dated)) as Part);
    }
    table
}

fn batch((date, rows): &Chunk, is_dated: bool) -> RecordBatch {
    Columns::new(rows, is_dated.then_some(*date))
        .time("time", |row| Some(row.time))
        .text("type", |row| Some(row.kind()))
        .text("symbol", Row::symbol)
        .float("l", |row| if let Change::Liquidity(_, l) = row.change { l } else { None })
        .float(
            "l_max",
            |row| if let Change::LiquidityMax(_, l_max) = row.change { Some(l_max) } else { None },
        )
        .curve(|row| if let Change::Curve(curve) = &row.change { Some(&**curve) } else { None })
        .count("n", |row| row.n)
        .finish()
}
