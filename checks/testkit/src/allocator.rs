//! Watches the heap. A program that calls these functions must install [`Counting`]:
//! `#[global_allocator] static ALLOCATOR: Counting = Counting;`

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

thread_local!(static CALLS: Cell<u64> = const { Cell::new(0) });
static IN_USE: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

/// The system's allocator, with its calls and its bytes counted.
pub struct Counting;

// SAFETY: all the work is left to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        CALLS.set(CALLS.get() + 1);
        PEAK.fetch_max(
            IN_USE.fetch_add(layout.size(), Relaxed) + layout.size(),
            Relaxed,
        );
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        CALLS.set(CALLS.get() + 1);
        IN_USE.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// How often `work` allocates or frees memory on this thread.
pub fn count_calls(work: impl FnOnce()) -> u64 {
    assert_installed();
    let before = CALLS.get();
    work();
    CALLS.get() - before
}

/// The bytes that all threads hold on the heap.
pub fn bytes_in_use() -> usize {
    assert_installed();
    IN_USE.load(Relaxed)
}

/// What `work` returns, and the most bytes by which the heap grew while it ran.
pub fn with_peak_bytes<T>(work: impl FnOnce() -> T) -> (T, usize) {
    let before = bytes_in_use();
    PEAK.store(before, Relaxed);
    (work(), PEAK.load(Relaxed) - before)
}

/// Otherwise every count would be zero, and no check of it could fail.
fn assert_installed() {
    assert!(
        PEAK.load(Relaxed) > 0,
        "the counting allocator is not installed"
    );
}

#[cfg(test)]
mod tests {
    use std::hint::black_box;

    use super::*;

    #[global_allocator]
    static ALLOCATOR: Counting = Counting;

    #[test]
    fn calls_and_bytes_are_counted() {
        assert_eq!(count_calls(|| drop(black_box(Box::new(1)))), 2);
        let ((), peak) = with_peak_bytes(|| drop(black_box(vec![1u8; 1_000_000])));
        assert!((990_000..1_100_000).contains(&peak), "{peak}");
    }
}
