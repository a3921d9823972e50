//! The CNHF paper's setting: 32 s of General MIDI instruments, from a random start.

use anyhow::Result;
use tasto_transcript::Model;

use crate::{
    arguments::Arguments,
    compose::Composer,
    mutopia::{self, without_clashes},
    scoring::{self, DEFAULT_SENSITIVITY},
    studio::{self, Clip, Part, Setup},
};

const SECONDS: f64 = 32.0;
const RATE: u32 = 44_100;
const PIECES: usize = 4;
const SEEDS: u64 = 5;
/// Nylon, steel, jazz and clean electric.
const GUITARS: [u8; PIECES] = [24, 25, 26, 27];
/// From the bass up: a string quartet, winds, a mixed group, and brass.
const ENSEMBLES: [[u8; 4]; PIECES] = [
    [42, 41, 40, 40],
    [70, 60, 71, 73],
    [42, 71, 41, 68],
    [57, 60, 56, 56],
];
/// Drawbar, church, reed, and accordion.
const ORGANS: [u8; PIECES] = [16, 19, 20, 21];
/// The first three are the paper's, and run with every seed.
const SETS: [&str; 5] = ["piano", "guitar", "chamber", "organ", "untuned"];

pub fn run(arguments: &Arguments) -> Result<()> {
    scoring::heading(
        "Instruments, frame F1",
        &["best", "at", "default", "onset F1", "seeds' span"],
    );
    for set in SETS {
        let clips = (0..PIECES).map(|index| clip(arguments, set, index));
        let clips = clips.collect::<Result<Vec<_>>>()?;
        for model in [Model::Cnhf, Model::Detector] {
            let name = format!("{set}, {model}");
            if !arguments.wants(&name) {
                continue;
            }
            let seeds = if model == Model::Cnhf && SETS[..3].contains(&set) && !arguments.practice {
                SEEDS
            } else {
                1
            };
            let mut runs = Vec::new();
            for seed in 0..seeds {
                let analyses = Setup::new(&name, model, |options| options.fitting.seed = seed)
                    .analyse_all(&clips)?;
                let sensitivity = scoring::best_sensitivity(&clips, &analyses);
                let best = scoring::score(arguments, &clips, &analyses, sensitivity)?.frame("all");
                runs.push((best, sensitivity, analyses));
            }
            let bests = || runs.iter().map(|(best, ..)| *best);
            let span = bests().fold(f64::MIN, f64::max) - bests().fold(f64::MAX, f64::min);
            let (best, sensitivity, analyses) = &runs[0];
            let default = scoring::score(arguments, &clips, analyses, DEFAULT_SENSITIVITY)?;
            let (at, span) = (
                100.0 * f64::from(*sensitivity),
                if seeds > 1 { span } else { f64::NAN },
            );
            scoring::row(
                &name,
                &[*best, at, default.frame("all"), default.onset("all"), span],
            );
        }
    }
    Ok(())
}

fn clip(arguments: &Arguments, set: &str, index: usize) -> Result<Clip> {
    let seed = arguments.seed(index);
    let name = format!("{set}/{seed}");
    let mut composer = Composer::new(seed, (5 * index % 12) as u8, &[2, 4], SECONDS);
    let part = |program, notes| Part {
        program: Some(program),
        notes,
    };
    let parts = match set {
        "guitar" => {
            let voices = [
                composer.bass(40),
                composer.broken(52, 2),
                composer.line(64, 76, &[1, 1, 2]),
            ];
            vec![part(GUITARS[index], without_clashes(voices.concat()))]
        }
        "chamber" => {
            let voices = [
                composer.line(40, 55, &[1]),
                composer.line(53, 65, &[1, 1, 2]),
                composer.line(60, 72, &[1, 2]),
                composer.line(69, 82, &[1, 2, 2, 4]),
            ];
            ENSEMBLES[index]
                .into_iter()
                .zip(voices)
                .map(|(program, notes)| part(program, notes))
                .collect()
        }
        "organ" => {
            let voices = [
                composer.bass(41),
                composer.blocks(55),
                composer.line(67, 82, &[1, 2]),
            ];
            vec![part(ORGANS[index], without_clashes(voices.concat()))]
        }
        _ => {
            let mut pieces = mutopia::performances(arguments)?;
            pieces.retain(|piece| piece.last().is_some_and(|note| note.offset > SECONDS));
            vec![Part::piano(
                pieces.swap_remove(index * pieces.len() / PIECES),
            )]
        }
    };
    match set {
        "untuned" => untuned(arguments, &name, &parts[0], seed),
        _ => studio::render(arguments, &name, &parts, SECONDS, RATE),
    }
}

/// Each key is 40 or 20 cents flat, in tune, or as much sharp. The keys of each kind are rendered
/// at another rate, and then taken for the usual one.
fn untuned(arguments: &Arguments, name: &str, part: &Part, seed: u64) -> Result<Clip> {
    let mut random = fastrand::Rng::with_seed(seed);
    let kinds: [u8; 128] = std::array::from_fn(|_| random.u8(..5));
    let mut whole = studio::render(arguments, name, std::slice::from_ref(part), SECONDS, RATE)?;
    whole.samples.fill(0.0);
    for kind in 0..5 {
        let speed = (f64::from(kind) / 60.0 - 2.0 / 60.0).exp2();
        let mut part = part.clone();
        part.notes
            .retain(|note| kinds[usize::from(note.pitch)] == kind);
        for note in &mut part.notes {
            (note.onset, note.offset) = (note.onset * speed, note.offset * speed);
        }
        let rate = (f64::from(RATE) / speed).round() as u32;
        let keys = studio::render(arguments, name, &[part], SECONDS * speed, rate)?;
        (whole.samples.iter_mut().zip(keys.samples)).for_each(|(sum, sample)| *sum += sample);
    }
    Ok(whole)
}
