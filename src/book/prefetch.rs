//! Asking the processor for memory before it is needed. It is a hint, so a wrong address does no harm.

pub(crate) const LINE_BYTES: usize = 64;

#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(crate) fn prefetch(address: usize) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};

    fearless_simd::kernel!(
        #[inline(always)]
        fn hint(sse2: Sse2, address: usize) {
            _mm_prefetch::<_MM_HINT_T0>(std::ptr::without_provenance(address));
        }
    );
    if let Some(sse2) = fearless_simd::Level::baseline().as_sse2() {
        hint(sse2, address);
    }
}

/// Stable Rust has no safe hint on other processors.
#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
pub(crate) fn prefetch(_: usize) {}

#[inline(always)]
pub(super) fn prefetch_all<T>(items: &[T]) {
    (0..size_of_val(items)).step_by(LINE_BYTES).for_each(|offset| prefetch(items.as_ptr().addr() + offset));
}

/// Where a hash table is in memory, which hashbrown does not tell. Its tags run up from there, a byte
/// each, and its entries run down.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct TableAddress(usize);

impl TableAddress {
    #[inline(always)]
    pub(super) fn of<T>(entry: &T, bucket: usize) -> Self {
        Self(std::ptr::from_ref(entry).addr() + (bucket + 1) * size_of::<T>())
    }

    #[inline(always)]
    pub(super) fn tag(self, bucket: usize) -> usize {
        self.0 + bucket
    }

    #[inline(always)]
    pub(super) fn entry<T>(self, bucket: usize) -> usize {
        self.0.wrapping_sub((bucket + 1) * size_of::<T>())
    }
}
