//! Made-up messages through each protocol.
