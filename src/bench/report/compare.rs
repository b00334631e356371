//! This run over an earlier one, wherever both measured the same thing.

use super::figures::{Comparison, MeanRatio, Report, RowRatios, ratio};
use crate::text::printable;

impl Report {
    pub(crate) fn compare_with(&mut self, earlier: &Self) {
        let means = self.means.iter().filter_map(|mean| {
            let before = earlier.means.iter().find(|before| before.name == mean.name)?;
            Some(MeanRatio { name: mean.name.clone(), ratio: ratio(mean.ns, before.ns) })
        });
        let rows = self.rows().filter_map(|(section, row)| {
            let (_, before) =
                earlier.rows().find(|(other, before)| *other == section && before.name == row.name)?;
            let (now, before) = (row.times_ns(), before.times_ns());
            let ratios = std::array::from_fn(|at| ratio(now[at]? as f64, before[at]? as f64));
            Some(RowRatios { section, name: row.name.clone(), ratios })
        });
        let sweeps =
            self.sweep.as_ref().zip(earlier.sweep.as_ref()).filter(|(now, before)| now.path == before.path);
        let comparison = Comparison {
            earlier_time: earlier.time.clone(),
            means: means.collect(),
            rows: rows.collect(),
            knee: sweeps.and_then(|(now, before)| ratio(now.knee_per_s? as f64, before.knee_per_s? as f64)),
        };
        self.warnings.extend(differences(self, earlier).iter().map(|text| printable(text)));
        if comparison.means.is_empty() && comparison.rows.is_empty() && comparison.knee.is_none() {
            self.warnings.push("nothing is compared: the earlier run had another mode or rate".to_owned());
        } else {
            self.comparison = Some(comparison);
        }
    }
}

fn differences(now: &Report, earlier: &Report) -> Vec<String> {
    let (input, before) = (&now.input, &earlier.input);
    let has_same_events = input.events_checksum == before.events_checksum;
    let topics =
        earlier.topics.as_ref().filter(|&topics| now.topics.as_ref().is_some_and(|ours| ours != topics));
    let (hardware, streams) =
        (earlier.hardware.describe(), if before.streams_updates { "with" } else { "without" });
    let found = [
        (now.hardware.describe() != hardware).then(|| format!("had other hardware: {hardware}")),
        (now.build != earlier.build).then(|| format!("had another build: {}", earlier.build.describe())),
        (!has_same_events).then(|| format!("had another input: {}", before.describe())),
        (has_same_events && input.results_checksum != before.results_checksum).then(|| {
            "had other results from the same events: its terms, curve, settings or method differ".to_owned()
        }),
        (input.streams_updates != before.streams_updates).then(|| format!("was {streams} --updates")),
        topics.map(|topics| format!("had other topics: {}", topics.join(","))),
        (earlier.hardware.busy_threads > Some(0)).then(|| "was on a busy machine".to_owned()),
    ];
    found.into_iter().flatten().map(|what| format!("the earlier run {what}")).collect()
}
