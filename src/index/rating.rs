//! Credit ratings of the three international agencies, on one scale.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Each notch from the top, as S&P and Fitch write it and as Moody's does.
#[rustfmt::skip]
const NOTCHES: [[&str; 2]; 22] = [
    ["AAA", "Aaa"], ["AA+", "Aa1"], ["AA", "Aa2"], ["AA-", "Aa3"], ["A+", "A1"], ["A", "A2"], ["A-", "A3"],
    ["BBB+", "Baa1"], ["BBB", "Baa2"], ["BBB-", "Baa3"], ["BB+", "Ba1"], ["BB", "Ba2"], ["BB-", "Ba3"],
    ["B+", "B1"], ["B", "B2"], ["B-", "B3"], ["CCC+", "Caa1"], ["CCC", "Caa2"], ["CCC-", "Caa3"],
    ["CC", "Ca"], ["C", "C"], ["D", "D"],
];

/// The better rating is the greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Rating(std::cmp::Reverse<usize>);

impl Rating {
    /// Reads any agency's spelling. Cyrillic look-alikes count as Latin, and any dash as a minus.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let latin = |letter| match letter {
            'А' | 'а' => 'A',
            'В' | 'в' => 'B',
            'С' | 'с' => 'C',
            '\u{2010}'..='\u{2014}' | '\u{2212}' => '-',
            other => other.to_ascii_uppercase(),
        };
        let text: String = text.chars().filter(|letter| !letter.is_whitespace()).map(latin).collect();
        let text = if matches!(text.as_str(), "SD" | "RD") { "D" } else { &text };
        let notch = NOTCHES.iter().position(|names| names.iter().any(|name| name.eq_ignore_ascii_case(text)));
        notch.map(|notch| Self(std::cmp::Reverse(notch)))
    }

    /// The best rating that `agencies` of these give or exceed, or that all do if there are fewer.
    pub(super) fn agreed(ratings: [Option<Self>; 3], agencies: usize) -> Option<Self> {
        let mut best_first = ratings;
        best_first.sort_by(|a, b| b.cmp(a));
        best_first.into_iter().flatten().take(agencies).last()
    }
}

impl fmt::Display for Rating {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(NOTCHES[self.0.0][0])
    }
}

impl TryFrom<String> for Rating {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Self::parse(&text).ok_or(format!("{text:?} is not a rating"))
    }
}

impl From<Rating> for String {
    fn from(rating: Rating) -> Self {
        rating.to_string()
    }
}
