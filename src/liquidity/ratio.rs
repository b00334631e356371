//! The plain walk that gives L.

use super::LiquiditySettings;

/// The steps are dealt in turn to this many sums, so that a walk in vectors rounds alike.
pub(super) const LANES: usize = 8;

/// L of a book whose sides are given best first, as a size in bonds and a yield in percent.
#[inline]
pub(crate) fn ratio(
    settings: &LiquiditySettings,
    bids: impl Iterator<Item = (u64, f64)>,
    asks: impl Iterator<Item = (u64, f64)>,
) -> f64 {
    if settings.is_whole() {
        return walk(bids, asks);
    }
    let depth = settings.max_levels.map_or(usize::MAX, usize::from);
    let scale = settings.yield_decimals.map(|decimals| libm::exp10(f64::from(decimals)));
    let as_shown = |(qty, yield_pct): (u64, f64)| match scale {
        Some(scale) => (qty, (yield_pct * scale).round() / scale),
        None => (qty, yield_pct),
    };
    walk(bids.take(depth).map(as_shown), asks.take(depth).map(as_shown))
}

#[inline]
fn walk(mut bids: impl Iterator<Item = (u64, f64)>, mut asks: impl Iterator<Item = (u64, f64)>) -> f64 {
    let (Some(mut bid), Some(mut ask)) = (bids.next(), asks.next()) else { return 0.0 };
    let mut sums = [0.0; LANES];
    for step in 0.. {
        let matched = bid.0.min(ask.0);
        let spread_pct = bid.1 - ask.1;
        if spread_pct > 0.0 {
            sums[step % LANES] += matched as i64 as f64 / spread_pct;
        }
        // A step ends one level. When two end together, the ask's is a step of no size.
        if bid.0 == matched {
            let Some(next) = bids.next() else { break };
            (bid, ask.0) = (next, ask.0 - matched);
        } else {
            let Some(next) = asks.next() else { break };
            (ask, bid.0) = (next, bid.0 - matched);
        }
    }
    sum_of_lanes(sums)
}

#[inline(always)]
pub(super) fn sum_of_lanes([a, b, c, d, e, f, g, h]: [f64; LANES]) -> f64 {
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

#[cfg(test)]
mod tests {
    use super::*;

    const WHOLE: LiquiditySettings = LiquiditySettings { max_levels: None, yield_decimals: None };

    fn l(settings: LiquiditySettings, bids: &[(u64, f64)], asks: &[(u64, f64)]) -> f64 {
        ratio(&settings, bids.iter().copied(), asks.iter().copied())
    }

    #[test]
    fn a_step_without_a_spread_uses_up_its_size_and_adds_nothing() {
        assert_eq!(l(WHOLE, &[(10, 8.0), (10, 9.0)], &[(15, 8.0), (50, 7.0)]), 5.0 / 1.0 + 5.0 / 2.0);
    }

    #[test]
    fn a_one_sided_book_has_none() {
        assert_eq!(l(WHOLE, &[(10, 8.0)], &[]), 0.0);
    }

    #[test]
    fn settings_round_yields_and_limit_depth() {
        let (bids, asks) = ([(10, 8.504), (10, 9.0)], [(50, 7.996)]);
        let terminal = LiquiditySettings { max_levels: 1.try_into().ok(), yield_decimals: Some(2) };
        assert_eq!(l(terminal, &bids, &asks), 10.0 / 0.5);
    }
}
