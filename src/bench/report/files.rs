//! The report as files: written for `--out`, and read for `--compare`.

use std::path::Path;

use super::figures::{Report, VERSION};
use super::{hgrm, plot};
use crate::error::{Error, ErrorKind, InFile, Result};
use crate::store::Aside;

impl Report {
    /// Reads an earlier run's JSON, or the folder that holds it.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let path = if path.is_dir() { path.join("bench.json") } else { path.to_owned() };
        let text = std::fs::read_to_string(&path).in_file(&path)?;
        let unreadable = |error: serde_json::Error| {
            Error::new(format!("this is not the JSON of `bondtape bench`: {error}"))
                .at_line(error.line() as u64)
        };
        let report = match text.parse::<serde_json::Value>().ok().and_then(|json| json["version"].as_u64()) {
            Some(version) if version > VERSION => Err(ErrorKind::Stored.because(format!(
                "this run has version {version}, and this bondtape reads up to {VERSION}; use a newer one"
            ))),
            _ => serde_json::from_str(&text).map_err(unreadable),
        };
        report.in_file(&path)
    }

    pub(crate) fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key is text") + "\n"
    }

    /// Writes the JSON, the plot, and a `.hgrm` for each row. The plot shows `earlier` too.
    pub(crate) fn write(&self, folder: &Path, earlier: Option<&Self>) -> Result<()> {
        let histograms = self.rows().filter_map(|(group, row)| {
            let text = hgrm::render(row.sample.as_ref().filter(|_| row.count > 0)?);
            Some((format!("{group}-{}.hgrm", row.name.replace(' ', "-")), text))
        });
        let files = [("bench.json", self.to_json()), ("plot.svg", plot::render(self, earlier))];
        let files =
            Vec::from_iter(files.map(|(name, text)| (name.to_owned(), text)).into_iter().chain(histograms));
        let aside = Aside::new(folder, ".bench-").in_file(folder)?;
        files.iter().try_for_each(|(name, text)| aside.write(name, text))?;
        aside.publish(files.iter().map(|(name, _)| name))
    }
}
