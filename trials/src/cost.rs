//! How time and memory grow, from one minute of piano over drums to ten.

use std::{
    alloc::{GlobalAlloc, Layout, System},
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::Instant,
};

use anyhow::Result;
use tasto_dsp::Model;

use crate::{
    Bench,
    compose::Composer,
    mutopia::without_clashes,
    scoring,
    studio::{self, Clip, Part, Setup, note},
};

const SECONDS: f64 = 60.0;

static IN_USE: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes on unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(
            IN_USE.fetch_add(layout.size(), Relaxed) + layout.size(),
            Relaxed,
        );
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        IN_USE.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

pub fn run(bench: &Bench) -> Result<()> {
    let mut composer = Composer::new(0, 0, &[2, 4], SECONDS);
    let voices = [
        composer.bass(38),
        composer.broken(53, 2),
        composer.line(66, 84, &[2, 4]),
    ];
    let drum = |step: u8| {
        note(
            [36, 42, 38, 42][usize::from(step % 4)],
            80,
            0.3 * f64::from(step),
            0.1,
        )
    };
    let parts = [
        Part::piano(without_clashes(voices.concat())),
        Part {
            program: None,
            notes: (0..200).map(drum).collect(),
        },
    ];
    let short = studio::render(bench, "cost/minute", &parts, SECONDS, 44_100)?;
    let long = Clip {
        samples: short.samples.repeat(10),
        ..short.clone()
    };

    let columns = ["1 min, × RT", "10 min", "time ratio", "1 min, MB", "10 min"];
    scoring::heading("Cost", &columns);
    for model in Model::ALL
        .into_iter()
        .filter(|model| bench.wants(model.name()))
    {
        let (short, long) = (measure(model, &short)?, measure(model, &long)?);
        let speeds = [SECONDS / short.0, 10.0 * SECONDS / long.0];
        scoring::row(
            model.name(),
            &[speeds[0], speeds[1], long.0 / short.0, short.1, long.1],
        );
    }
    Ok(())
}

/// Seconds, and the most megabytes that the analysis had on the heap.
fn measure(model: Model, clip: &Clip) -> Result<(f64, f64)> {
    let (start, before) = (Instant::now(), IN_USE.load(Relaxed));
    PEAK.store(before, Relaxed);
    Setup::new("", model, |_| {}).analyse(clip)?;
    Ok((
        start.elapsed().as_secs_f64(),
        (PEAK.load(Relaxed) - before) as f64 / 1e6,
    ))
}
