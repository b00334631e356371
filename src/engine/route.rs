//! What the engine and its day keep of the exchange's curve route, to tell which of two sources is the fresher.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::curve::{Curve, Follower, Published};
use crate::event::{Action, Event, Instrument, Timestamp};

#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Route {
    /// The latest time of its events.
    pub(super) now: Option<Timestamp>,
    /// The curve that the next [`Action::PublishedCurve`] stands for.
    pub(super) announced: Option<Published>,
    /// Its quotes may stand in some books.
    pub(super) is_quoting: bool,
}

impl Route {
    pub(super) fn is_unheard(&self) -> bool {
        *self == Self::default()
    }

    #[inline(always)]
    pub(super) fn concerns(&self, event: &Event) -> bool {
        event.is_from_route | self.is_quoting
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct DayRoute {
    pub(super) follower: Follower,
    /// The time up to which the route has brought the curve.
    pub(super) fresh_until: Option<Timestamp>,
    /// The bonds whose quotes are the route's, and of when.
    pub(super) quoted: BTreeMap<Instrument, Timestamp>,
    /// The feed has whole books, so the route's quotes are not needed.
    pub(super) has_yielded: bool,
}

impl DayRoute {
    pub(super) fn new(opening: Option<Curve>) -> Self {
        Self { follower: Follower::new(opening), ..Self::default() }
    }

    /// Whether the curve already holds what happened at `time`.
    #[inline]
    pub(super) fn is_past(&self, time: Timestamp) -> bool {
        Some(time) < self.fresh_until
    }

    /// The curve's own time, when the feed's is `now`.
    pub(super) fn curve_time(&self, now: Timestamp) -> Timestamp {
        self.fresh_until.map_or(now, |fresh| fresh.max(now))
    }

    /// Whether the route has a later quote than this event of the feed. If not, the feed takes the bond back.
    #[inline(never)]
    pub(super) fn supersedes(&mut self, event: &Event) -> bool {
        let Some(&quoted) = self.quoted.get(&event.instrument).filter(|_| !event.is_from_route) else {
            return false;
        };
        if event.time >= quoted && matches!(event.action, Action::Best { .. }) {
            self.quoted.remove(&event.instrument);
        }
        event.time < quoted
    }
}
