//! The currency that money is counted in.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::Error;

/// A currency, by its three-letter ISO code.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Currency([u8; 3]);

impl Currency {
    pub(crate) const RUB: Self = Self(*b"RUB");

    /// The home currency of settings that were stored without one.
    pub(crate) fn rouble() -> Self {
        Self::RUB
    }

    pub(crate) fn is_rouble(&self) -> bool {
        *self == Self::RUB
    }

    pub(crate) fn from_letters(letters: [u8; 3]) -> Option<Self> {
        match letters.map(|letter| letter.to_ascii_uppercase()) {
            // The exchange still calls the rouble by its old codes.
            [b'S' | b'R', b'U', b'R'] => Some(Self::RUB),
            code => code.iter().all(u8::is_ascii_uppercase).then_some(Self(code)),
        }
    }

    pub(crate) fn letters(self) -> [u8; 3] {
        self.0
    }

    /// The code, in capitals.
    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.0).expect("a code is made of ASCII letters")
    }
}

/// Reads a code in either case. `SUR` and `RUR` are read as `RUB`.
impl FromStr for Currency {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let code = text.as_bytes().try_into().ok().and_then(Self::from_letters);
        code.ok_or_else(|| Error::new(format!("{text:?} is not a three-letter currency code")))
    }
}

impl TryFrom<String> for Currency {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

impl From<Currency> for String {
    fn from(currency: Currency) -> Self {
        currency.as_str().to_owned()
    }
}

impl fmt::Display for Currency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Debug for Currency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
