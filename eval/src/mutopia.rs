//! Engraved scores, played as a person might, so that their beats are known.

use std::{f64::consts::TAU, fs, path::Path};

use anyhow::{Context, Result, bail};
use fastrand::Rng;
use midly::{MetaMessage, Smf, Timing, TrackEventKind};
use tasto_dsp::Note;

use crate::{arguments::Arguments, recordings::entries};

pub struct Performance {
    pub title: String,
    pub notes: Vec<Note>,
    /// The time signature's beats, which in 6/8 and its kin are dotted notes.
    pub beats: Vec<f64>,
    /// In the first time signature.
    pub beats_per_bar: usize,
}

/// Every fourth piece by name, which makes 20. For practice, all the others.
pub fn performances(arguments: &Arguments) -> Result<Vec<Performance>> {
    let mut paths = entries(&arguments.data.join("midi/mutopia"))?;
    paths.retain(|path| path.extension().is_some_and(|ending| ending == "mid"));
    let is_for_figures = |index: usize| index.is_multiple_of(4) && index < 80;
    (paths.iter().enumerate())
        .filter(|&(index, _)| is_for_figures(index) != arguments.practice)
        .map(|(index, path)| {
            let score = read(path).with_context(|| path.display().to_string())?;
            Ok(humanised(score, &mut Rng::with_seed(index as u64)))
        })
        .collect()
}

fn read(path: &Path) -> Result<Performance> {
    let bytes = fs::read(path)?;
    let file = Smf::parse(&bytes)?;
    let Timing::Metrical(ticks_per_quarter) = file.header.timing else {
        bail!("it has no beats");
    };
    let (mut changes, mut last_tick) = (Vec::new(), 0);
    for track in &file.tracks {
        let mut tick = 0;
        for event in track {
            tick += event.delta.as_int();
            if let TrackEventKind::Meta(message) = event.kind {
                changes.push((tick, message));
            }
        }
        last_tick = last_tick.max(tick);
    }
    changes.sort_by_key(|(tick, _)| *tick);

    let quarter = u32::from(ticks_per_quarter.as_int());
    let (mut beat_ticks, mut quarter_seconds, mut beats_per_bar) = (quarter, 0.5, None);
    let (mut beats, mut seconds, mut next_beat) = (Vec::new(), 0.0, 0);
    let mut changes = changes.into_iter().peekable();
    for tick in 0..last_tick {
        while let Some((_, change)) = changes.next_if(|(at, _)| *at == tick) {
            match change {
                MetaMessage::Tempo(microseconds) => {
                    quarter_seconds = f64::from(microseconds.as_int()) / 1e6
                }
                MetaMessage::TimeSignature(units, power, ..) => {
                    let in_beat = if units > 3 && units.is_multiple_of(3) {
                        3
                    } else {
                        1
                    };
                    (beat_ticks, next_beat) = ((4 * quarter * u32::from(in_beat)) >> power, tick);
                    beats_per_bar.get_or_insert(units / in_beat);
                }
                _ => {}
            }
        }
        if tick == next_beat {
            beats.push(seconds);
            next_beat += beat_ticks;
        }
        seconds += quarter_seconds / f64::from(quarter);
    }
    Ok(Performance {
        title: path.file_stem().unwrap_or_default().display().to_string(),
        notes: tasto_media::load_midi(path)?.notes,
        beats,
        beats_per_bar: beats_per_bar.unwrap_or(4).into(),
    })
}

/// The tempo swings by up to 9 % over half a minute, 6 % over a phrase and 3 % over a bar. Each
/// onset strays by 12 ms. Touch is random, and so says nothing of the beat.
fn humanised(mut score: Performance, random: &mut Rng) -> Performance {
    let swings = [(0.09, 30.0), (0.06, 9.0), (0.03, 3.0)]
        .map(|(depth, seconds)| (depth, seconds * (0.7 + 0.6 * random.f64()), random.f64()));
    let start = 0.3 + random.f64();
    let played = |written: f64| {
        let lead = |&(depth, seconds, phase): &(f64, f64, f64)| {
            let at = |time: f64| (TAU * (time / seconds + phase)).sin();
            depth * seconds / TAU * (at(written) - at(0.0))
        };
        start + written + swings.iter().map(lead).sum::<f64>()
    };
    score
        .beats
        .iter_mut()
        .for_each(|beat| *beat = played(*beat));
    score.notes.retain(|note| (21..=108).contains(&note.pitch));
    for note in &mut score.notes {
        let length = (played(note.offset) - played(note.onset)) * (0.75 + 0.2 * random.f64());
        note.onset = played(note.onset) + 0.012 * normal(random);
        note.offset = note.onset + length.max(0.04);
        let swell = 12.0 * (note.onset / 2.5).sin();
        note.velocity = (72.0 + swell + 8.0 * normal(random)).clamp(30.0, 115.0) as u8;
    }
    score.notes = without_clashes(score.notes);
    score
}

/// Two voices on one key are one stroke.
pub fn without_clashes(mut notes: Vec<Note>) -> Vec<Note> {
    notes.sort_by(|a, b| b.onset.total_cmp(&a.onset));
    let mut next_onset = [f64::INFINITY; 128];
    notes.retain_mut(|note| {
        let next = &mut next_onset[usize::from(note.pitch)];
        note.offset = note.offset.min(*next - 0.01);
        let has_room = *next - note.onset > 0.06;
        if has_room {
            *next = note.onset;
        }
        has_room
    });
    notes.reverse();
    notes
}

pub fn normal(random: &mut Rng) -> f64 {
    (0..12).map(|_| random.f64()).sum::<f64>() - 6.0
}
