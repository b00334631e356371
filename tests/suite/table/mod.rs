//! Tables as people save them.

mod evidence;
mod packed;
mod values;
