/// What the corrections and the Gaussian terms are drawn back to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Anchor {
    /// To those of the starting state, so that the curve follows the exchange's.
    Exchange,
    /// To zero, so that the curve fits the bonds.
    Market,
}

impl std::fmt::Display for Anchor {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Exchange => "exchange",
            Self::Market => "market",
        })
    }
}
