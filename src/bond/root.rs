//! The one root solver. Each use brings its own start, step and stopping rule.

const NEWTON_STEPS: usize = 60;

/// Improves `guess` until `step` says that it is close enough, or `max_steps` times. Gives the last
/// guess, and whether it is close enough.
#[inline(always)]
pub(crate) fn solve<G>(mut guess: G, max_steps: usize, mut step: impl FnMut(G) -> (G, bool)) -> (G, bool) {
    for _ in 0..max_steps {
        match step(guess) {
            (next, false) => guess = next,
            found => return found,
        }
    }
    (guess, false)
}

/// The continuous rate at which payments are worth `price`, once a step is under `tolerance`.
/// `discount` gives their value at a rate, and the same with each weighted by its time.
///
/// The log of the value is convex and nearly linear in the rate, so Newton's method on it converges
/// from any `start`.
pub(super) fn rate_at_price(
    price: f64,
    start: f64,
    tolerance: f64,
    discount: impl Fn(f64) -> (f64, f64),
) -> Option<f64> {
    let (rate, is_found) = solve(start, NEWTON_STEPS, |rate| {
        let (value, timed_value) = discount(rate);
        let step = libm::log(value / price) * value / timed_value;
        (rate + step, step.abs() < tolerance)
    });
    is_found.then_some(rate)
}
