//! Text that is not UTF-8: windows-1251 or windows-1252, told apart by the shape of its words.
//!
//! Both put their letters above ASCII. A Russian word is made of those alone. A Western word is mostly
//! ASCII, with one or two of them in a row.

use std::borrow::Cow;

use encoding_rs::{Encoding, WINDOWS_1251, WINDOWS_1252};

const FIRST_CAPITAL: u8 = 0xC0;
const FIRST_SMALL: u8 = 0xE0;
/// `€£¥¼½¾`, which in windows-1251 are letters that Russian lacks.
const WESTERN_SIGNS: &[u8] = b"\x80\xA3\xA5\xBC\xBD\xBE";
/// The no-break space, dashes, quotes and the like, which both pages have in the same place.
const SHARED_SIGNS: &[u8] =
    b"\x84\x85\x89\x91\x92\x93\x94\x95\x96\x97\x99\xA0\xA7\xA9\xAB\xAE\xB0\xB1\xB7\xBB";

/// Reads UTF-8, or the code page that the text shows. If it shows none, bad bytes become U+FFFD.
#[inline]
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    Letters::default().decode(bytes)
}

/// Counts of what speaks for each encoding.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Letters {
    /// Words that no Western language could have.
    russian: usize,
    /// Runs of two or three letters, which one could have, though rarely.
    likely_russian: usize,
    western: usize,
    /// Characters beyond ASCII that are sound UTF-8, and sequences that are not.
    sound: usize,
    broken: usize,
}

impl Letters {
    pub(super) fn add(&mut self, bytes: &[u8]) {
        for chunk in bytes.utf8_chunks() {
            self.sound += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
            self.broken += usize::from(!chunk.invalid().is_empty());
        }
        self.western += bytes.iter().filter(|byte| WESTERN_SIGNS.contains(byte)).count();
        let words = bytes.split(|&byte| !byte.is_ascii_alphabetic() && !is_letter(byte));
        words.filter(|word| !word.is_ascii()).for_each(|word| self.add_word(word));
    }

    fn add_word(&mut self, word: &[u8]) {
        let latin = word.iter().filter(|byte| byte.is_ascii()).count();
        // UTF-8 never has three such bytes in a row, so damage to it makes no Russian word.
        let run = word.split(|&byte| byte < FIRST_CAPITAL).map(<[u8]>::len).max().unwrap_or(0);
        // A capital after a small letter is a sign of damage, or of another code page.
        let is_word =
            !word.windows(2).any(|pair| is_small(pair[0]) && !is_small(pair[1]) && !pair.is_ascii());
        match (run, latin) {
            (4.., _) | (3, 0) => self.russian += 1,
            (3, _) | (2, 0) => self.likely_russian += 1,
            // One Latin letter is too few, as Russian names of bonds mix in those that look like their own.
            (_, 2..) => self.western += usize::from(is_word),
            _ => {}
        }
    }

    fn page(&self) -> Option<&'static Encoding> {
        match self {
            Self { russian: 1.., .. } => Some(WINDOWS_1251),
            _ if self.sound >= self.broken => None,
            _ if self.western > self.likely_russian => Some(WINDOWS_1252),
            _ => (self.likely_russian > 0).then_some(WINDOWS_1251),
        }
    }

    /// Reads `bytes` in the page that these counts show, or else that their own do.
    #[inline]
    pub(super) fn decode<'a>(&self, bytes: &'a [u8]) -> Cow<'a, str> {
        str::from_utf8(bytes).map_or_else(|_| self.decode_in_page(bytes), Cow::Borrowed)
    }

    #[cold]
    fn decode_in_page<'a>(&self, bytes: &'a [u8]) -> Cow<'a, str> {
        let own = || {
            let mut own = Self::default();
            own.add(bytes);
            let is_shared = |byte: &u8| byte.is_ascii() || SHARED_SIGNS.contains(byte);
            own.page().or_else(|| bytes.iter().all(is_shared).then_some(WINDOWS_1252))
        };
        match self.page().or_else(own) {
            Some(page) => page.decode_without_bom_handling(bytes).0,
            None => String::from_utf8_lossy(bytes),
        }
    }
}

/// Those below [`FIRST_CAPITAL`] are `ŠŒŽšœž`.
fn is_letter(byte: u8) -> bool {
    matches!(byte, FIRST_CAPITAL..|0x8A| 0x8C | 0x8E | 0x9A | 0x9C | 0x9E)
}

/// `ß` comes just before the other small letters.
fn is_small(letter: u8) -> bool {
    matches!(letter, b'a'..=b'z' | FIRST_SMALL.. | 0xDF | 0x9A | 0x9C | 0x9E)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_page_is_known_by_its_words() {
        let western = [
            "Crédit Agricole",
            "Île-de-France",
            "Größe",
            "São João",
            "ÖBB",
            "Škoda",
            "UKT 4¼ £",
            "Þýðing á Íslandi hf., Kópavogur",
        ];
        let russian =
            ["ОФЗ 26238", "РФ 2030", "iКарРус1P3", "sМСП 01", "Ёлка БO-П1", "Сбер Sb\u{435}r \u{421}IB"];
        for (page, names) in [(WINDOWS_1252, &western[..]), (WINDOWS_1251, &russian)] {
            for name in names.iter().chain(&["1\u{a0}000 – «A»"]) {
                assert_eq!(decode(&page.encode(name).0), *name);
            }
        }
    }

    #[test]
    fn a_letter_that_either_page_could_have_is_not_guessed() {
        assert_eq!(decode(b"1\xD0-01"), "1\u{fffd}-01");
        assert_eq!(decode(b"\xC1O-01"), "\u{fffd}O-01");
    }

    #[test]
    fn a_stray_byte_spoils_only_itself() {
        assert_eq!(decode(&["ОФЗ ".as_bytes(), b"\xE9"].concat()), "ОФЗ \u{fffd}");
        assert_eq!(decode(&["Zürich caf".as_bytes(), b"\xE9"].concat()), "Zürich caf\u{fffd}");
    }
}
