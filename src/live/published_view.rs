//! The status's part about the exchange's live curve.

use serde::Serialize;

use crate::close::{CurveJson, PublishedJson};
use crate::run::Session;

/// Of the open day, or else of the last.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Curves {
    pub(crate) published: Option<PublishedJson>,
    pub(crate) opening_curve: Option<CurveJson>,
}

impl Curves {
    pub(super) fn refresh(&mut self, session: &mut Session) {
        let zone = session.engine().settings().market.time_zone;
        let open = session.engine().published_now();
        let ended = || {
            let day = session.ended_day()?;
            Some((day.published, day.curve.as_ref().and_then(|curve| curve.opening)))
        };
        let Some((heard, opening)) = open.or_else(ended) else { return };
        let was_alone = self.published.is_some_and(|before| before.heard.alone_since.is_some());
        if let Some(since) = heard.alone_since.filter(|_| !was_alone) {
            tracing::warn!("no published curve has come since {}, so ours goes on alone", zone.format(since));
        }
        *self = Self { published: PublishedJson::new(zone, heard), opening_curve: opening.map(CurveJson) };
    }
}
