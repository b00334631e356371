//! Rows that wait behind a jump in time. One that the driver will refuse must not reach the books that
//! are kept overnight.

use std::collections::VecDeque;

use crate::event::{Timestamp, Zone};
use crate::feed::{Jump, reach};
use crate::table::Row;

/// A jump that so many rows leave undecided is believed.
const MAX_ROWS: usize = 1024;

pub(super) struct RowTime {
    pub(super) time: Result<Timestamp, String>,
    pub(super) is_far_ahead: bool,
}

pub(super) struct Lookahead {
    zone: Zone,
    believed: Timestamp,
    /// The time of the last row, if that was wrong.
    wrong: Option<Timestamp>,
    rows: VecDeque<(Row, Result<Timestamp, String>)>,
}

impl Lookahead {
    pub(super) fn new(zone: Zone) -> Self {
        Self { zone, believed: Timestamp::MIN, wrong: None, rows: VecDeque::new() }
    }

    /// Gives the time back if its row need not wait, and otherwise keeps both.
    pub(super) fn pass(&mut self, row: &Row, time: Result<Timestamp, String>) -> Option<RowTime> {
        if self.rows.is_empty() && !time.as_ref().is_ok_and(|&time| time > reach(self.believed)) {
            return Some(self.settle(time, false));
        }
        self.rows.push_back((row.clone(), time));
        None
    }

    /// The first row that is kept, unless it must go on waiting.
    pub(super) fn pop(&mut self, at_end: bool) -> Option<(Row, RowTime)> {
        let is_far_ahead = match self.rows.front()?.1 {
            Err(_) => false,
            Ok(time) if Some(time) == self.wrong => true,
            Ok(_) => {
                let times = self.rows.iter().filter_map(|(_, time)| time.as_ref().ok().copied());
                let verdict = Jump::judge(self.believed, times, at_end, self.zone);
                verdict.or((self.rows.len() >= MAX_ROWS).then_some(false))?
            }
        };
        let (row, time) = self.rows.pop_front()?;
        Some((row, self.settle(time, is_far_ahead)))
    }

    fn settle(&mut self, time: Result<Timestamp, String>, is_far_ahead: bool) -> RowTime {
        if let Ok(time) = time {
            self.wrong = is_far_ahead.then_some(time);
            if !is_far_ahead {
                self.believed = self.believed.max(time);
            }
        }
        RowTime { time, is_far_ahead }
    }
}
