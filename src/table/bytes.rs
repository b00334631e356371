//! Streams of bytes that count what they read, or that say which packing is damaged.

use std::io::{self, ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

pub(super) type Bytes = Box<dyn Read + Send>;

/// How many bytes have been taken from the disk or the pipe.
#[derive(Clone, Default)]
pub(crate) struct Progress(Arc<AtomicU64>);

impl Progress {
    pub(crate) fn bytes(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }

    pub(super) fn count(&self, inner: impl Read + Send + 'static) -> Bytes {
        Box::new(Counted { inner, progress: self.clone() })
    }

    pub(super) fn add(&self, bytes: u64) {
        self.0.fetch_add(bytes, Ordering::Relaxed);
    }
}

/// Names the compression in its decoder's complaints.
pub(super) fn explained(compression: &'static str, inner: impl Read + Send + 'static) -> Bytes {
    Box::new(Explained { compression, inner })
}

struct Explained<R> {
    compression: &'static str,
    inner: R,
}

impl<R: Read> Read for Explained<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).map_err(|error| match error.kind() {
            ErrorKind::Interrupted => error,
            _ if error.raw_os_error().is_some() => error,
            _ => {
                let cause = format!("the {} data is damaged or cut off: {error}", self.compression);
                io::Error::new(ErrorKind::InvalidData, cause)
            }
        })
    }
}

struct Counted<R> {
    inner: R,
    progress: Progress,
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).inspect(|&length| self.progress.add(length as u64))
    }
}
