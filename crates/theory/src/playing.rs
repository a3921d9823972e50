//! A performance as the networks see it: notes that begin together make one onset.

use std::ops::Range;

use tasto_music::{PedalSpan, Transcription};

/// Notes that begin within this time of the first are struck together.
const TOGETHER_SECONDS: f64 = 0.035;

#[derive(Clone, Copy)]
pub struct Stroke {
    /// Its place among the notes that were given.
    pub note: usize,
    pub pitch: u8,
    /// The logarithm of its velocity.
    pub force: f64,
    pub start: f64,
    /// How long its key is down, and how long it sounds.
    pub held: f64,
    pub sounding: f64,
}

#[derive(Clone)]
pub struct Onset {
    pub seconds: f64,
    /// Never empty.
    pub strokes: Range<usize>,
}

#[derive(Clone)]
pub struct Playing {
    /// Onset by onset, and in each from the lowest up.
    pub strokes: Vec<Stroke>,
    pub onsets: Vec<Onset>,
    pedal: Vec<PedalSpan>,
}

impl Playing {
    pub fn new(music: &Transcription) -> Self {
        let strokes = music.notes.iter().enumerate().map(|(place, note)| Stroke {
            note: place,
            pitch: note.pitch,
            force: f64::from(note.velocity.max(1)).ln(),
            start: note.onset,
            held: note.offset - note.onset,
            sounding: note.sustained(&music.pedal).offset - note.onset,
        });
        Self::grouped(strokes.collect(), music.pedal.clone(), TOGETHER_SECONDS)
    }

    /// With these strokes for its notes, where those within so many seconds make one onset.
    pub fn regrouped(&self, together_seconds: f64) -> Self {
        let strokes = self.strokes.iter().enumerate();
        let strokes = strokes.map(|(note, &stroke)| Stroke { note, ..stroke });
        Self::grouped(strokes.collect(), self.pedal.clone(), together_seconds)
    }

    fn grouped(mut strokes: Vec<Stroke>, pedal: Vec<PedalSpan>, together_seconds: f64) -> Self {
        strokes.sort_by(|a, b| a.start.total_cmp(&b.start));
        let (mut onsets, mut first) = (Vec::new(), 0);
        while let Some(&Stroke { start, .. }) = strokes.get(first) {
            let end = strokes.partition_point(|other| other.start <= start + together_seconds);
            let together = &mut strokes[first..end.max(first + 1)];
            together.sort_by_key(|stroke| stroke.pitch);
            onsets.push(Onset {
                seconds: together.iter().map(|it| it.start).sum::<f64>() / together.len() as f64,
                strokes: first..first + together.len(),
            });
            first += together.len();
        }
        Self {
            strokes,
            onsets,
            pedal,
        }
    }

    /// These onsets alone, on the same clock.
    pub fn part(&self, onsets: Range<usize>) -> Self {
        let mut onsets = self.onsets[onsets].to_vec();
        let first = onsets.first().map_or(0, |onset| onset.strokes.start);
        let end = onsets.last().map_or(0, |onset| onset.strokes.end);
        for Onset { strokes, .. } in &mut onsets {
            *strokes = strokes.start - first..strokes.end - first;
        }
        Self {
            strokes: self.strokes[first..end].to_vec(),
            onsets,
            pedal: self.pedal.clone(),
        }
    }

    /// The same onsets, with every time multiplied.
    pub fn stretched(&self, factor: f64) -> Self {
        let mut playing = self.clone();
        let strokes = playing
            .strokes
            .iter_mut()
            .flat_map(|it| [&mut it.start, &mut it.held, &mut it.sounding]);
        let onsets = playing.onsets.iter_mut().map(|it| &mut it.seconds);
        let pedal = playing
            .pedal
            .iter_mut()
            .flat_map(|it| [&mut it.down, &mut it.up]);
        strokes
            .chain(onsets)
            .chain(pedal)
            .for_each(|time| *time *= factor);
        playing
    }

    pub fn seconds(&self, onset: usize) -> f64 {
        self.onsets[onset].seconds
    }

    pub fn struck(&self, onset: usize) -> &[Stroke] {
        &self.strokes[self.onsets[onset].strokes.clone()]
    }

    /// Its lowest stroke and its highest.
    pub fn outer(&self, onset: usize) -> [Stroke; 2] {
        let struck = self.struck(onset);
        [struck[0], struck[struck.len() - 1]]
    }

    /// The seconds since the onset before, and until the next. At either end they are long.
    pub fn gaps(&self, onset: usize) -> [f64; 2] {
        let gap =
            |other: usize| Some((self.onsets.get(other)?.seconds - self.seconds(onset)).abs());
        [onset.wrapping_sub(1), onset + 1].map(|other| gap(other).unwrap_or(4.0))
    }

    /// The onsets in this stretch of time.
    pub fn within(&self, seconds: Range<f64>) -> Range<usize> {
        let first_from = |time| self.onsets.partition_point(|onset| onset.seconds < time);
        first_from(seconds.start)..first_from(seconds.end)
    }

    /// The strokes of those onsets.
    pub fn struck_within(&self, seconds: Range<f64>) -> &[Stroke] {
        let first_of = |onset: usize| {
            self.onsets
                .get(onset)
                .map_or(self.strokes.len(), |it| it.strokes.start)
        };
        let onsets = self.within(seconds);
        &self.strokes[first_of(onsets.start)..first_of(onsets.end.max(onsets.start))]
    }

    /// The onset that is nearest to this time, if it is within this distance.
    pub fn nearest(&self, seconds: f64, reach: f64) -> Option<usize> {
        let distance = |&onset: &usize| (self.seconds(onset) - seconds).abs();
        let near = self.within(seconds - reach..seconds + reach);
        near.min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    /// The strokes of the last few seconds that still sound well after this onset.
    pub fn ringing(&self, onset: usize) -> impl Iterator<Item = &Stroke> {
        let now = self.seconds(onset);
        let soon = now + (0.5 * self.gaps(onset)[1]).min(0.2);
        let recent = self.struck_within(now - 6.0..now + 1e-6).iter();
        recent.filter(move |stroke| {
            stroke.start + stroke.sounding > soon || stroke.start > now - TOGETHER_SECONDS
        })
    }

    /// For each onset, when the last of the strokes up to it falls silent.
    pub fn sound_ends(&self) -> Vec<f64> {
        let ends = (0..self.onsets.len()).scan(f64::MIN, |end, onset| {
            *end = self
                .struck(onset)
                .iter()
                .fold(*end, |end, it| end.max(it.start + it.sounding));
            Some(*end)
        });
        ends.collect()
    }

    /// The mean force around an onset.
    pub fn usual_force(&self, onset: usize) -> f64 {
        let near = self.struck_within(self.seconds(onset) - 2.0..self.seconds(onset) + 2.0);
        near.iter().map(|stroke| stroke.force).sum::<f64>() / near.len() as f64
    }

    /// Whether the pedal lifts about this onset, and whether it is down soon after.
    pub fn pedal(&self, onset: usize) -> [bool; 2] {
        let (now, [before, after]) = (self.seconds(onset), self.gaps(onset));
        let lifting = |from: f64| {
            self.pedal
                .get(self.pedal.partition_point(|span| span.up < from))
        };
        let soon = now + after.min(0.3);
        [
            lifting(now - (0.4 * before).min(0.1))
                .is_some_and(|span| span.up < now + (0.6 * after).min(0.2)),
            lifting(soon).is_some_and(|span| span.down < soon),
        ]
    }
}

/// The sum of the weights of each pitch class, scaled to a length of 1.
pub fn chroma<'a>(
    strokes: impl IntoIterator<Item = &'a Stroke>,
    weight: impl Fn(&Stroke) -> f64,
) -> [f32; 12] {
    let mut classes = [0.0; 12];
    for stroke in strokes {
        classes[usize::from(stroke.pitch % 12)] += weight(stroke) as f32;
    }
    let length = classes
        .iter()
        .map(|class| class * class)
        .sum::<f32>()
        .sqrt();
    classes.map(|class| class / length.max(1e-6))
}
