//! Decisions to leave a vendor out: notices (4.5.1) and exclusions (2.5).

use chrono::NaiveDate;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::{QuoteSettings, VendorKind, VendorQuote, Vendors, Verdict};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum StopKind {
    Notice,
    Exclusion,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stop {
    pub(crate) date: NaiveDate,
    pub(crate) kind: StopKind,
    pub(crate) vendor: String,
    /// The bond's place in the list of bonds. `None` stands for every bond.
    pub(crate) bond: Option<usize>,
    /// The day of a satisfactory answer to a notice.
    pub(crate) answered: Option<NaiveDate>,
    /// The day from which an excluded vendor is judged like any other (4.5.1.2).
    pub(crate) readmitted: Option<NaiveDate>,
}

/// A stop, and the last day for an answer to it.
type DatedStop = (Stop, NaiveDate);

/// By vendor and bond.
#[derive(Debug)]
pub(super) struct StopList(FxHashMap<(u32, Option<usize>), Vec<DatedStop>>);

impl StopList {
    pub(super) fn new(settings: &QuoteSettings, stops: &[Stop], vendors: &mut Vendors) -> Self {
        let mut list = Self(FxHashMap::default());
        let mut stops = stops.to_vec();
        stops.sort_by_key(|stop| (stop.date, stop.kind == StopKind::Notice, stop.answered, stop.readmitted));
        for stop in stops {
            let deadline = (0..settings.stop_list_days)
                .fold(stop.date, |day, _| settings.calendar.next_business_day(day));
            list.0.entry((vendors.number(&stop.vendor), stop.bond)).or_default().push((stop, deadline));
        }
        list
    }

    pub(super) fn refusal(&self, date: NaiveDate, quote: &VendorQuote) -> Option<Verdict> {
        let lists = [None, Some(quote.bond)].into_iter().filter_map(|bond| self.0.get(&(quote.vendor, bond)));
        lists.flatten().find_map(|(stop, deadline)| stop.refusal(date, *deadline, quote.kind))
    }
}

impl Stop {
    fn refusal(&self, date: NaiveDate, deadline: NaiveDate, vendor: VendorKind) -> Option<Verdict> {
        if date < self.date || self.readmitted.is_some_and(|readmitted| readmitted <= date) {
            return None;
        }
        match (self.kind, self.answered.filter(|&answered| answered <= deadline)) {
            (StopKind::Exclusion, _) => Some(Verdict::Excluded),
            _ if vendor == VendorKind::Exchange => None,
            (_, Some(answered)) => (date < answered).then_some(Verdict::Stopped { until: answered }),
            (_, None) if date < deadline => Some(Verdict::Stopped { until: deadline }),
            (_, None) => Some(Verdict::Unanswered),
        }
    }
}
