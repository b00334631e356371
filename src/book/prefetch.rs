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
