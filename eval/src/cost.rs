//! How time and memory grow, from one minute of piano over drums to ten.

use std::time::Instant;

use anyhow::Result;
use tasto_dsp::Model;
use tasto_testkit::allocator;

use crate::{
    arguments::Arguments,
    compose::Composer,
    mutopia::without_clashes,
    scoring,
    studio::{self, Clip, Part, Setup, note},
};

const SECONDS: f64 = 60.0;

#[global_allocator]
static ALLOCATOR: allocator::Counting = allocator::Counting;

pub fn run(arguments: &Arguments) -> Result<()> {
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
    let short = studio::render(arguments, "cost/minute", &parts, SECONDS, 44_100)?;
    let long = Clip {
        samples: short.samples.repeat(10),
        ..short.clone()
    };

    let columns = ["1 min, × RT", "10 min", "time ratio", "1 min, MB", "10 min"];
    scoring::heading("Cost", &columns);
    for model in Model::ALL
        .into_iter()
        .filter(|model| arguments.wants(model.name()))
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
    let (start, setup) = (Instant::now(), Setup::new("", model, |_| {}));
    let (analysis, bytes) = allocator::with_peak_bytes(|| setup.analyse(clip));
    analysis?;
    Ok((start.elapsed().as_secs_f64(), bytes as f64 / 1e6))
}
