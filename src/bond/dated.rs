//! Facts that change: each holds from its date until the next.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

/// Values in order of the date from which each holds. A date of `None` is "from the start".
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Dated<T>(Vec<(Option<NaiveDate>, T)>);

impl<T> Default for Dated<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Dated<T> {
    /// Gives back the value that held from the same date, if there was one.
    pub(crate) fn insert(&mut self, from: Option<NaiveDate>, value: T) -> Option<T> {
        match self.0.binary_search_by_key(&from, |&(from, _)| from) {
            Ok(at) => Some(std::mem::replace(&mut self.0[at].1, value)),
            Err(at) => {
                self.0.insert(at, (from, value));
                None
            }
        }
    }

    /// The value in force on `date`. There is none before the first one's date.
    pub(crate) fn on(&self, date: NaiveDate) -> Option<&T> {
        self.iter().rfind(|&(from, _)| from <= Some(date)).map(|(_, value)| value)
    }

    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = (Option<NaiveDate>, &T)> {
        self.0.iter().map(|(from, value)| (*from, value))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// Of two values with one date, the later wins.
impl<T> FromIterator<(Option<NaiveDate>, T)> for Dated<T> {
    fn from_iter<I: IntoIterator<Item = (Option<NaiveDate>, T)>>(values: I) -> Self {
        let mut dated = Self::default();
        values.into_iter().for_each(|(from, value)| drop(dated.insert(from, value)));
        dated
    }
}

impl<T> IntoIterator for Dated<T> {
    type Item = (Option<NaiveDate>, T);
    type IntoIter = std::vec::IntoIter<Self::Item>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}
