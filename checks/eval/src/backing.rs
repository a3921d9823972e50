//! The recordings under a loop of equal power: how cleanly it comes out, and the notes that are left.

use anyhow::Result;
use fastrand::Rng;
use tasto_dsp::Monitor;
use tasto_models::npca::{self, Example};
use tasto_music::Note;
use tasto_transcript::Model;

use crate::{
    arguments::Arguments,
    mutopia::normal,
    recordings,
    scoring::{self, DEFAULT_SENSITIVITY, mean},
    studio::{self, Clip, Part, Setup, note},
};

/// A General MIDI program or the drums, and its notes as (sixteenth, pitch, sixteenths long).
type Figure = (Option<u8>, &'static [(u8, u8, u8)]);

#[rustfmt::skip]
mod figures {
    use super::Figure;
    pub const CLICK: Figure = (None, &[(0, 76, 1), (4, 77, 1), (8, 77, 1), (12, 77, 1)]);
    pub const ROCK: Figure = (None, &[(0, 36, 1), (0, 42, 1), (2, 42, 1), (4, 38, 1), (4, 42, 1), (6, 42, 1),
        (8, 36, 1), (8, 42, 1), (10, 36, 1), (10, 42, 1), (12, 38, 1), (12, 42, 1), (14, 46, 1)]);
    pub const LATIN: Figure = (None, &[(0, 64, 1), (0, 56, 1), (3, 63, 1), (4, 56, 1), (6, 62, 1), (8, 45, 1),
        (8, 56, 1), (10, 63, 1), (12, 51, 1), (14, 48, 1), (16, 64, 1), (19, 63, 1), (22, 56, 1), (24, 43, 1), (28, 51, 1)]);
    pub const BASS: Figure = (Some(33), &[(0, 40, 3), (4, 40, 2), (6, 43, 2), (8, 45, 3), (12, 47, 4),
        (16, 45, 3), (20, 43, 2), (22, 38, 2), (24, 40, 6)]);
    pub const RIFF: Figure = (Some(27), &[(0, 57, 4), (2, 64, 4), (4, 69, 4), (6, 72, 4), (8, 55, 4), (10, 62, 4),
        (12, 67, 4), (14, 71, 2)]);
    pub const KEYS: Figure = (Some(4), &[(0, 52, 6), (0, 59, 6), (0, 67, 6), (8, 55, 2), (10, 62, 2), (12, 66, 4),
        (16, 48, 6), (16, 55, 6), (16, 64, 6), (24, 50, 4), (24, 57, 4), (28, 66, 4)]);
}
use figures::{BASS, CLICK, KEYS, LATIN, RIFF, ROCK};

/// A name, a length in sixteenths, and figures that each fill it. Recordings take them in turn.
const LOOPS: [(&str, u8, &[Figure]); 6] = [
    ("metronome", 16, &[CLICK]),
    ("bass", 32, &[BASS]),
    ("drums", 16, &[ROCK]),
    ("guitar", 16, &[RIFF]),
    ("percussion", 32, &[LATIN]),
    ("band", 32, &[LATIN, BASS, KEYS]),
];

struct Mix {
    clip: Clip,
    backing: Vec<f32>,
    is_pitched: bool,
    period_seconds: f64,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let recordings = recordings::load(arguments)?;
    for is_played in [false, true] {
        let mixes = (recordings.iter().enumerate())
            .map(|(index, clip)| mix(arguments, clip, index, is_played));
        let mixes = mixes.collect::<Result<Vec<_>>>()?;
        let kind = if is_played { "played" } else { "sequenced" };
        let columns = ["SNR gain", "period %", "onset F1", "unpitched", "pitched"];
        scoring::heading(&format!("Backing, {kind}"), &columns);
        for (mut setup, has_examples) in setups() {
            // A sequenced loop is cancelled before any update, so only a cold start differs.
            let options = &setup.options;
            let is_variant = has_examples
                || options.fitting.iterations.is_some()
                || (options.npca.plain_nmf && !options.fitting.cold_start);
            if is_variant && !is_played {
                continue;
            }
            setup.name = format!("{kind}: {}", setup.name);
            if arguments.wants(&setup.name) {
                report(
                    arguments,
                    setup,
                    has_examples.then_some(&recordings),
                    &mixes,
                )?;
            }
        }
    }
    Ok(())
}

/// Each with whether it is given examples.
fn setups() -> [(Setup, bool); 8] {
    let default = Setup::new("npca, default", Model::Npca, |_| {});
    let no_updates = Setup::new("npca, no updates", Model::Npca, |options| {
        options.fitting.iterations = Some(0)
    });
    let cold = Setup::cold(Model::Npca);
    let cold_with = |name, is_plain| {
        Setup::new(name, Model::Npca, |options| {
            (options.fitting.cold_start, options.npca.plain_nmf) = (true, is_plain)
        })
    };
    let plain = Setup::new("plain NMF, same start", Model::Npca, |options| {
        options.npca.plain_nmf = true
    });
    [
        (Setup::detector(), false),
        (default, false),
        (no_updates, false),
        (plain, false),
        (cold, false),
        (cold_with("plain NMF, cold start", true), false),
        (cold_with("npca, cold, supervised", false), true),
        (cold_with("plain NMF, cold, supervised", true), true),
    ]
}

fn report(
    arguments: &Arguments,
    mut setup: Setup,
    solos: Option<&Vec<Clip>>,
    mixes: &[Mix],
) -> Result<()> {
    // The baselines are there for the SNR, and transcribing them would treble the trial's time.
    let is_transcribed = !setup.options.fitting.cold_start && !setup.options.npca.plain_nmf;
    let (mut analyses, mut gains, mut periods) = (Vec::new(), Vec::new(), Vec::new());
    for (index, mix) in mixes.iter().enumerate() {
        if let Some(solos) = solos {
            // The first 15 s of each source.
            let rate = mix.clip.sample_rate;
            let example = |samples: &[f32]| Example::new(&samples[..15 * rate as usize], rate);
            setup.options.npca.backing = Some(example(&mix.backing)?);
            setup.options.npca.solo = Some(example(&solos[index].samples)?);
        }
        if is_transcribed {
            analyses.push(setup.analyse(&mix.clip)?);
        }
        if setup.model == Model::Npca {
            let channels = std::slice::from_ref(&mix.clip.samples);
            let separation = npca::separate(
                channels,
                mix.clip.sample_rate,
                &setup.options.npca,
                &setup.options.fitting,
                &Monitor::default(),
            )?;
            gains.push(snr_gain(mix, &separation.repeating[0]));
            let found = separation.periods.first().unwrap_or(&0.0);
            periods.push(100.0 * f64::from((found / mix.period_seconds - 1.0).abs() < 0.005));
            if arguments.each {
                println!(
                    "  {}: {:.1} dB, {:.3} s as {:?}",
                    mix.clip.name, gains[index], mix.period_seconds, separation.periods
                );
            }
        }
    }
    if !is_transcribed {
        scoring::row(&setup.name, &[mean(gains), mean(periods)]);
        return Ok(());
    }
    let clips: Vec<_> = mixes.iter().map(|mix| mix.clip.clone()).collect();
    let scores = scoring::score(arguments, &clips, &analyses, DEFAULT_SENSITIVITY)?;
    let onset = |is_pitched| {
        let chosen = mixes.iter().filter(|mix| mix.is_pitched == is_pitched);
        mean(chosen.map(|mix| scores.onset(&mix.clip.name)))
    };
    scoring::row(
        &setup.name,
        &[
            mean(gains),
            mean(periods),
            scores.onset("all"),
            onset(false),
            onset(true),
        ],
    );
    Ok(())
}

/// In dB. The mix starts at 0 dB, and the error in the rest is the error in the repeating part.
fn snr_gain(mix: &Mix, repeating: &[f32]) -> f64 {
    let errors = (repeating.iter().zip(&mix.backing)).map(|(found, mixed)| found - mixed);
    10.0 * (power(mix.backing.iter().copied()) / power(errors)).log10()
}

/// A sequenced loop is one turn, laid end to end to the nearest sample. In a played one, each
/// note's time strays by 8 ms and its velocity by 6, so no two turns are alike.
fn mix(arguments: &Arguments, recording: &Clip, index: usize, is_played: bool) -> Result<Mix> {
    let mut random = Rng::with_seed(arguments.seed(index));
    let (name, sixteenths, figures) = LOOPS[index % LOOPS.len()];
    let sixteenth = 15.0 / (80.0 + 60.0 * random.f64());
    let period_seconds = f64::from(sixteenths) * sixteenth;
    let (rate, length) = (f64::from(recording.sample_rate), recording.samples.len());
    let turns = (length as f64 / rate / period_seconds).ceil() as u32;
    let looseness = f64::from(is_played);
    let mut part = |&(program, figure): &Figure| {
        let played_turns = if is_played { turns } else { 1 };
        let steps = (0..played_turns).flat_map(|turn| figure.iter().map(move |step| (turn, step)));
        let notes = steps.map(|(turn, &(at, pitch, long))| -> Note {
            let onset = 0.1 + f64::from(turn) * period_seconds + f64::from(at) * sixteenth;
            let (late, harder) = (0.008 * normal(&mut random), 6.0 * normal(&mut random));
            let velocity = (90.0 + looseness * harder) as u8;
            note(
                pitch,
                velocity,
                onset + looseness * late,
                0.9 * f64::from(long) * sixteenth,
            )
        });
        Part {
            program,
            notes: notes.collect(),
        }
    };
    let parts: Vec<_> = figures.iter().map(&mut part).collect();
    let title = format!("{name}/{}-{is_played}", arguments.seed(index));
    let seconds = if is_played {
        length as f64 / rate + 1.0
    } else {
        period_seconds + 3.0
    };
    let sound = studio::render(arguments, &title, &parts, seconds, recording.sample_rate)?.samples;

    let mut backing = vec![0.0; length];
    for turn in 0..if is_played { 1 } else { turns } {
        let start = (f64::from(turn) * period_seconds * rate).round() as usize;
        (backing.iter_mut().skip(start).zip(&sound)).for_each(|(sum, sample)| *sum += sample);
    }
    let gain = (power(recording.samples.iter().copied()) / power(backing.iter().copied())).sqrt();
    backing.iter_mut().for_each(|sample| *sample *= gain as f32);
    let mut clip = recording.clone();
    clip.name += &format!("+{name}");
    (clip.samples.iter_mut().zip(&backing)).for_each(|(sum, sample)| *sum += sample);
    Ok(Mix {
        clip,
        backing,
        is_pitched: figures.iter().any(|(program, _)| program.is_some()),
        period_seconds,
    })
}

fn power(samples: impl Iterator<Item = f32>) -> f64 {
    mean(samples.map(|sample| f64::from(sample).powi(2)))
}
