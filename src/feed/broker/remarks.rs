//! What a feed cannot know, on its way to the log and to `quality.json`.

use std::collections::{BTreeMap, BTreeSet};

/// `quality.json` has room for a hundred warnings, and no one kind may take it all.
const MAX_OF_A_KIND: usize = 8;

#[derive(Default)]
pub(super) struct Remarks {
    /// Today's subjects of each kind of remark.
    said: BTreeMap<&'static str, BTreeSet<String>>,
    /// For the journal. They wait until a day is open.
    pub(super) warnings: Vec<String>,
    pub(super) log: Vec<String>,
}

impl Remarks {
    /// Says `subject`, then what follows from it, once a day.
    pub(super) fn say(&mut self, subject: String, effect: &'static str) {
        let (text, said) = (format!("{subject}, so {effect}"), self.said.entry(effect).or_default());
        if !said.insert(subject) {
            return;
        }
        if said.len() <= MAX_OF_A_KIND {
            self.warnings.push(text.clone());
        } else if said.len() == MAX_OF_A_KIND + 1 {
            self.warnings.push(format!("the log has more cases in which {effect}"));
        }
        self.log.push(text);
    }

    pub(super) fn start_day(&mut self) {
        self.said.clear();
    }
}
