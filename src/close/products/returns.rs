//! An index's total return over a day, a month or a year.

use std::collections::BTreeMap;

use chrono::{Datelike, Months, NaiveDate};

use super::state::Point;
use crate::index::Index;

/// A value stands for a later date over the longest holidays, but not over a hole in the history.
const HOLDS_FOR_DAYS: i64 = 12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Return {
    /// The date of the value that it starts from.
    pub(super) since: NaiveDate,
    pub(super) pct: f64,
}

/// Over the last day, the month and the year to that day, and the whole history.
pub(super) fn latest(points: &[Point]) -> [Option<Return>; 4] {
    let Some((last, earlier)) = points.split_last() else { return [None; 4] };
    let [day, month, year] =
        [Some(last.0), last.0.with_day(1), last.0.with_ordinal(1)].map(|start| before(points, start?));
    [day, month, year, earlier.first()].map(|base| Some(between(base?, last)))
}

/// Over each month and then the whole year. A period that the history ends in runs to that end.
pub(super) fn of_year(points: &[Point], year: i32) -> [Option<Return>; 13] {
    let over = |month, months| {
        let start = NaiveDate::from_ymd_opt(year, month, 1)?;
        let end = start.checked_add_months(Months::new(months))?;
        let last = points.last().filter(|last| last.0 < end).or_else(|| before(points, end));
        Some(between(before(points, start)?, last.filter(|last| last.0 >= start)?))
    };
    std::array::from_fn(|at| if at < 12 { over(at as u32 + 1, 1) } else { over(1, 12) })
}

pub(super) fn first_common_date(history: &BTreeMap<Index, Vec<Point>>) -> Option<NaiveDate> {
    let is_common = |date: &NaiveDate| {
        history.values().all(|points| points.binary_search_by_key(date, |point| point.0).is_ok())
    };
    history.values().next()?.iter().map(|point| point.0).find(is_common)
}

/// The value that holds as `date` begins.
fn before(points: &[Point], date: NaiveDate) -> Option<&Point> {
    let earlier = &points[..points.partition_point(|point| point.0 < date)];
    earlier.last().filter(|point| (date - point.0).num_days() <= HOLDS_FOR_DAYS)
}

fn between(&(since, [base, _]): &Point, &(_, [level, _]): &Point) -> Return {
    Return { since, pct: 100.0 * (level / base - 1.0) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn history(levels: &[(&str, f64)]) -> Vec<Point> {
        levels.iter().map(|&(date, level)| (date.parse().unwrap(), [level, 1.0])).collect()
    }

    fn shown(changes: &[Option<Return>]) -> String {
        let text =
            |change: &Option<Return>| change.map_or("-".to_owned(), |change| format!("{:.1}", change.pct));
        Vec::from_iter(changes.iter().map(text)).join(" ")
    }

    const LEVELS: [(&str, f64); 6] = [
        ("2023-12-28", 80.0),
        ("2023-12-29", 100.0),
        ("2024-01-31", 110.0),
        ("2024-02-29", 99.0),
        ("2024-03-01", 108.0),
        ("2024-03-04", 118.8),
    ];

    #[test]
    fn a_return_starts_from_the_last_value_before_its_period() {
        let points = history(&LEVELS);
        assert_eq!(shown(&latest(&points)), "10.0 20.0 18.8 48.5");
        assert_eq!(shown(&of_year(&points, 2024)), "10.0 -10.0 20.0 - - - - - - - - - 18.8");
        assert_eq!(shown(&of_year(&points, 2023)), "- - - - - - - - - - - - -");
    }

    #[test]
    fn it_is_absent_where_the_history_does_not_reach_back_or_has_a_hole() {
        assert_eq!(shown(&latest(&history(&LEVELS[2..]))), "10.0 20.0 - 8.0");
        assert_eq!(shown(&latest(&history(&LEVELS[4..]))), "10.0 - - 10.0");
        assert_eq!(shown(&latest(&history(&LEVELS[5..]))), "- - - -");
        let holed = history(&[("2023-12-29", 100.0), ("2024-01-10", 101.0), ("2024-02-20", 105.0)]);
        assert_eq!(shown(&latest(&holed)), "- - 5.0 5.0");
        assert_eq!(shown(&of_year(&holed, 2024)), "- - - - - - - - - - - - 5.0");
    }

    #[test]
    fn indices_are_compared_from_the_first_date_that_all_have() {
        let both =
            |other: &[_]| BTreeMap::from([(Index::Ig, history(&LEVELS[..4])), (Index::Nig, history(other))]);
        assert_eq!(first_common_date(&both(&LEVELS[2..])), "2024-01-31".parse().ok());
        assert_eq!(first_common_date(&both(&LEVELS[4..])), None);
    }
}
