//! What each model adds to the time of the notes, and its memory.

use std::time::Instant;

use anyhow::Result;
use tasto_testkit::allocator;
use tasto_transcript::Model;

use crate::{
    arguments::Arguments,
    recordings, scoring,
    studio::{Clip, Setup},
};

const CLIPS: usize = 2;
const TURNS: usize = 3;

#[global_allocator]
static ALLOCATOR: allocator::Counting = allocator::Counting;

pub fn run(arguments: &Arguments) -> Result<()> {
    // All but the sound's own models take longer with more notes.
    let mut clips = recordings::load(arguments)?;
    clips.sort_by_key(|clip| std::cmp::Reverse(clip.notes.len()));
    clips.truncate(CLIPS);
    let length = |clip: &Clip| clip.samples.len() as f64 / f64::from(clip.sample_rate);
    let seconds: f64 = clips.iter().map(length).sum();

    let mut setups = vec![
        Setup::new("tempo, key, chords and hands", Model::Tempo, |_| {}),
        Setup::updated(Model::Beat),
        Setup::updated(Model::Hnds),
    ];
    setups.extend([Model::Npca, Model::Cnhf].map(|model| Setup::new(model.name(), model, |_| {})));
    setups.retain(|setup| arguments.wants(&setup.name));
    setups.insert(0, Setup::detector());

    let mut best = vec![(f64::MAX, 0); setups.len()];
    for _ in 0..TURNS {
        for (setup, best) in setups.iter().zip(&mut best) {
            let start = Instant::now();
            let (analyses, bytes) = allocator::with_peak_bytes(|| setup.analyse_all(&clips));
            analyses?;
            *best = (best.0.min(start.elapsed().as_secs_f64()), bytes);
        }
    }
    scoring::heading("Cost", &["× real time", "% of notes", "MB"]);
    for (setup, &(taken, bytes)) in setups.iter().zip(&best) {
        scoring::row(
            &setup.name,
            &[
                seconds / taken,
                100.0 * taken / best[0].0,
                bytes as f64 / 1e6,
            ],
        );
    }
    Ok(())
}
