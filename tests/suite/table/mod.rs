//! Tables as people save them.

mod packed;
mod values;
