//! From values to places in a plot.

const TICKS_WANTED: f64 = 5.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Axis {
    pub(crate) low: f64,
    pub(crate) high: f64,
    is_logarithmic: bool,
}

impl Axis {
    /// The shortest linear axis that holds the finite values.
    pub(crate) fn over(values: impl IntoIterator<Item = f64>) -> Self {
        let finite = values.into_iter().filter(|value| value.is_finite());
        let bounds = finite.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = bounds.unwrap_or_default();
        Self { low, high, is_logarithmic: false }
    }

    /// The same ends on a logarithmic scale, which starts no lower than 1.
    pub(crate) fn logarithmic(self) -> Self {
        Self { low: self.low.max(1.0), high: self.high.max(1.0), is_logarithmic: true }
    }

    /// A logarithmic axis, stretched to two different powers of ten.
    pub(crate) fn whole_decades(self) -> Self {
        let Self { low, high, .. } = self.logarithmic();
        let (low, high) = (libm::log10(low).floor(), libm::log10(high).ceil());
        Self::over([low, high.max(low + 1.0)].map(libm::exp10)).logarithmic()
    }

    pub(crate) fn span(self) -> f64 {
        self.high - self.low
    }

    /// A linear axis, stretched about its middle to `least_span` and then by a margin.
    pub(crate) fn padded(self, least_span: f64) -> Self {
        let middle = self.low.midpoint(self.high);
        let reach = 0.56 * self.span().max(least_span).max(middle.abs() * 1e-6);
        Self { low: middle - reach, high: middle + reach, is_logarithmic: false }
    }

    pub(crate) fn holds(self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    /// Percent from the top of an upright axis. A value off the axis is put at its edge.
    pub(crate) fn place(self, value: f64) -> f64 {
        let scaled = |value| if self.is_logarithmic { libm::log(value) } else { value };
        let from_top = 100.0 * (scaled(self.high) - scaled(value)) / (scaled(self.high) - scaled(self.low));
        if from_top.is_nan() { 100.0 } else { from_top.clamp(0.0, 100.0) }
    }

    /// Percent from the left of a level axis.
    pub(crate) fn across(self, value: f64) -> f64 {
        100.0 - self.place(value)
    }

    /// The distance between a linear axis's ticks.
    pub(crate) fn step(self) -> f64 {
        let rough = self.span() / (TICKS_WANTED + 1.0);
        let magnitude = libm::exp10(libm::log10(rough).floor());
        magnitude * [1.0, 2.0, 5.0].into_iter().find(|n| n * magnitude >= rough).unwrap_or(10.0)
    }

    /// The round values on the axis, from the lowest.
    pub(crate) fn ticks(self) -> impl Iterator<Item = f64> {
        let values: Vec<_> = if self.is_logarithmic {
            (0..=libm::log10(self.high) as u32).map(|power| libm::exp10(power.into())).collect()
        } else {
            let (step, first) = (self.step(), (self.low / self.step()).ceil());
            (0..=TICKS_WANTED as u32 + 1).map(|index| (first + f64::from(index)) * step).collect()
        };
        values.into_iter().filter(move |&value| self.holds(value))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(values: &[f64], least_span: f64) -> Vec<String> {
        Axis::over(values.to_vec()).padded(least_span).ticks().map(|value| format!("{value:.3}")).collect()
    }

    #[test]
    fn ticks_are_round_and_distinct_even_on_a_flat_line() {
        assert_eq!(labels(&[12.9, f64::NAN, 16.2], 0.0), ["13.000", "14.000", "15.000", "16.000"]);
        assert_eq!(labels(&[14.003, 14.003], 0.04), ["13.990", "14.000", "14.010", "14.020"]);
    }

    #[test]
    fn higher_values_are_placed_nearer_the_top() {
        let axis = Axis::over([10.0, 14.0]);
        assert_eq!([99.0, 14.0, 13.0, 10.0].map(|value| axis.place(value)), [0.0, 0.0, 25.0, 100.0]);
    }

    #[test]
    fn each_decade_of_a_logarithmic_axis_has_the_same_room() {
        let axis = Axis::over([37.0, 20_000.0]).whole_decades();
        assert_eq!(Vec::from_iter(axis.ticks()), [1e1, 1e2, 1e3, 1e4, 1e5]);
        assert_eq!([0.0, 1e2, 1e3, 1e5].map(|value| axis.across(value).round()), [0.0, 25.0, 50.0, 100.0]);
        assert_eq!(Vec::from_iter(Axis::over([]).whole_decades().ticks()), [1.0, 10.0]);
    }
}
