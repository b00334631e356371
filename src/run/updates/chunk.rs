//! What the engine's thread sends the writer after each batch.

use crate::engine::Update;

#[derive(Debug, Default)]
pub(super) struct Chunk {
    /// The symbols of the next instruments.
    pub(super) symbols: Vec<String>,
    pub(super) updates: Vec<Update>,
}
