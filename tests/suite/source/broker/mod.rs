//! T-Invest and ALOR.
