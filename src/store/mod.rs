//! What bondtape keeps on disk: the one way to write a file or a folder whole and durably, and
//! records whose damage shows. The service's files change only through [`seam`].
//!
//! It touches only the paths that it is given and hidden names beside them. It reads no clock,
//! starts no thread, and knows nothing of markets.

mod record;
pub(crate) mod seam;
#[cfg(all(test, unix))]
pub(crate) mod simulated;
mod whole;

pub(crate) use record::{Record, read_value, write_record, write_value};
pub(crate) use whole::{
    Aside, create_folder, move_whole, prepare_folder, refuse_overwrite, replace_file, sync_again, sync_path,
    write_file,
};
