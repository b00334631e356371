//! HdrHistogram's percentile text, which its plotters read. Values are in microseconds.

use crate::bench::sample::{SIGNIFICANT_DIGITS, Sample};

const TICKS_PER_HALF_DISTANCE: u32 = 5;

pub(super) fn render(Sample(histogram): &Sample) -> String {
    let mut text =
        format!("{:>12} {:>14} {:>10} {:>14}\n\n", "Value", "Percentile", "TotalCount", "1/(1-Percentile)");
    let mut total = 0;
    for tick in histogram.iter_quantiles(TICKS_PER_HALF_DISTANCE) {
        total += tick.count_since_last_iteration();
        let quantile = tick.quantile_iterated_to();
        text += &format!("{:12.3} {quantile:2.12} {total:10}", tick.value_iterated_to() as f64 / 1e3);
        if quantile < 1.0 {
            text += &format!(" {:14.2}", 1.0 / (1.0 - quantile));
        }
        text.push('\n');
    }
    let [mean, deviation, max] =
        [histogram.mean(), histogram.stdev(), histogram.max() as f64].map(|ns| ns / 1e3);
    let sub_buckets = (2 * 10_u32.pow(SIGNIFICANT_DIGITS.into())).next_power_of_two();
    text += &format!("#[Mean    = {mean:12.3}, StdDeviation   = {deviation:12.3}]\n");
    text += &format!("#[Max     = {max:12.3}, Total count    = {total:12}]\n");
    text + &format!("#[Buckets = {:12}, SubBuckets     = {sub_buckets:12}]\n", histogram.buckets())
}
