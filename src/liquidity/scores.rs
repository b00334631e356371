//! The day's scores: percentiles of the maximum L and of turnover, and what follows from them.

use serde::{Deserialize, Serialize};

/// A bond's liquidity scores for one day, among the bonds that were in issue or had an event.
/// A score is `None` when a value that it needs is absent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Scores {
    /// The percentile of its maximum L, from 0 to 100. Ties take their lowest rank.
    pub l_pct: Option<f64>,
    /// The percentile of its turnover in the home currency, from 0 to 100.
    pub turnover_pct: Option<f64>,
    /// LQX: the mean of the two percentiles.
    pub lqx: Option<f64>,
    /// Weighted LQX: its maximum L times `turnover_pct / 100`.
    pub lqx_weighted: Option<f64>,
    /// The decimal logarithm of its maximum L, if that is above zero.
    pub rating: Option<f64>,
}

/// The scores of bonds whose maximum L and turnover stand at the same places in the two lists.
pub(crate) fn score(l_max: &[Option<f64>], turnover: &[Option<f64>]) -> Vec<Scores> {
    let ranks = percentiles(l_max).into_iter().zip(percentiles(turnover));
    ranks
        .zip(l_max)
        .map(|((l_pct, turnover_pct), &l_max)| Scores {
            l_pct,
            turnover_pct,
            lqx: l_pct.zip(turnover_pct).map(|(l_pct, turnover_pct)| (l_pct + turnover_pct) / 2.0),
            lqx_weighted: l_max.zip(turnover_pct).map(|(l_max, turnover_pct)| l_max * turnover_pct / 100.0),
            rating: l_max.filter(|&l_max| l_max > 0.0).map(libm::log10),
        })
        .collect()
}

/// Each value's percentile among those present: the share of the others that are lower. The
/// methodology gives the most liquid bond 100, so the highest value has that even if it is shared.
fn percentiles(values: &[Option<f64>]) -> Vec<Option<f64>> {
    let mut sorted: Vec<f64> = values.iter().flatten().copied().collect();
    sorted.sort_by(f64::total_cmp);
    let percentile = |value: f64| match sorted.partition_point(|&other| other < value) {
        _ if value > 0.0 && sorted.last() == Some(&value) => 100.0,
        0 => 0.0,
        lower => 100.0 * lower as f64 / (sorted.len() - 1) as f64,
    };
    values.iter().map(|value| value.map(percentile)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ties_take_their_lowest_rank_and_absent_values_take_none() {
        let values = [Some(5.0), None, Some(1.0), Some(5.0), Some(9.0), Some(0.0)];
        assert_eq!(percentiles(&values), [Some(50.0), None, Some(25.0), Some(50.0), Some(100.0), Some(0.0)]);
        assert_eq!(percentiles(&[None, Some(3.0)]), [None, Some(100.0)]);
    }

    #[test]
    fn zero_ranks_0_and_any_other_highest_value_100() {
        assert_eq!(
            percentiles(&[0.0, 7.0, 0.0, 7.0, 2.0].map(Some)),
            [0.0, 100.0, 0.0, 100.0, 50.0].map(Some)
        );
        assert_eq!(percentiles(&[Some(0.0); 2]), [Some(0.0); 2]);
        assert_eq!(percentiles(&[Some(0.0)]), [Some(0.0)]);
    }

    #[test]
    fn scores_of_a_worked_board() {
        let scores = score(&[Some(1000.0), Some(0.0), None], &[Some(20.0), Some(30.0), Some(10.0)]);
        let row = |s: Scores| [s.l_pct, s.turnover_pct, s.lqx, s.lqx_weighted, s.rating];
        assert_eq!(row(scores[0]), [100.0, 50.0, 75.0, 500.0, 3.0].map(Some));
        assert_eq!(row(scores[1]), [Some(0.0), Some(100.0), Some(50.0), Some(0.0), None]);
        assert_eq!(row(scores[2]), [None, Some(0.0), None, None, None]);
    }
}
