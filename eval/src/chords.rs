//! The chord track, on progressions with inversions under a melody of passing notes.

use anyhow::Result;
use tasto_dsp::{Chord, Model};

use crate::{
    arguments::Arguments,
    compose::{Composer, Harmony},
    mutopia::without_clashes,
    scoring::{self, mean},
    studio::{self, Part, Setup},
};

const SECONDS: f64 = 30.0;
const PIECES: usize = 12;

pub fn run(arguments: &Arguments) -> Result<()> {
    let (mut clips, mut progressions) = (Vec::new(), Vec::new());
    for index in 0..PIECES {
        let seed = arguments.seed(index);
        let mut composer = Composer::new(seed, (7 * index % 12) as u8, &[2, 2, 4], SECONDS);
        let accompaniment = match index % 3 {
            0 => composer.broken(53, 2),
            _ => composer.blocks(53),
        };
        let voices = [
            composer.bass(38),
            accompaniment,
            composer.line(66, 84, &[1, 2, 2, 2, 4]),
        ];
        let part = Part::piano(without_clashes(voices.concat()));
        clips.push(studio::render(
            arguments,
            &format!("chords/{seed}"),
            &[part],
            SECONDS,
            44_100,
        )?);
        progressions.push(composer.harmonies);
    }

    scoring::heading("Chords, % of the time", &["root", "and quality"]);
    for setup in Setup::with_and_without(Model::Hnds) {
        if arguments.wants(&setup.name) {
            let analyses = setup.analyse_all(&clips)?;
            let verdicts = (analyses.iter().zip(&progressions))
                .flat_map(|(analysis, harmonies)| verdicts(harmonies, analysis.chords()));
            let verdicts: Vec<_> = verdicts.collect();
            let share =
                |which: usize| mean(verdicts.iter().map(|right| 100.0 * f64::from(right[which])));
            scoring::row(&setup.name, &[share(0), share(1)]);
        }
    }
    Ok(())
}

/// For every 10 ms that has a chord: whether the root is right, and whether the quality is too.
fn verdicts(played: &[Harmony], found: &[Chord]) -> Vec<[bool; 2]> {
    let verdict = |seconds: f64| {
        let played = played
            .iter()
            .find(|chord| (chord.start..chord.end).contains(&seconds))?;
        let found = found
            .iter()
            .find(|chord| (chord.start..chord.end).contains(&seconds));
        Some(found.map(parse).map_or([false; 2], |(root, suffix)| {
            let has_root = root == played.classes[0];
            [has_root, has_root && suffix == played.suffix]
        }))
    };
    (0..(100.0 * SECONDS) as u32)
        .filter_map(|step| verdict(f64::from(step) / 100.0))
        .collect()
}

/// The root's pitch class, and the suffix without any bass.
fn parse(chord: &Chord) -> (u8, String) {
    let name = chord.to_string();
    let (letter, rest) = name.split('/').next().unwrap_or(&name).split_at(1);
    let natural = "C D EF G A B".find(letter).unwrap_or(0) as u8;
    match rest.split_at_checked(1) {
        Some(("#", suffix)) => (natural + 1, suffix.to_owned()),
        Some(("b", suffix)) => (natural - 1, suffix.to_owned()),
        _ => (natural, rest.to_owned()),
    }
}
