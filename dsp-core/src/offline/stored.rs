//! The stored form of an [`Analysis`]. The body is the tuning (`f32`), then five lists, each after
//! its length (`u32`): candidates, pedal spans, chords, periods and beats. If there are beats, the
//! metre and the first downbeat follow, a byte each. Times are `f64` seconds.
//!
//! Version 2 adds three lists: the changes of metre, the keys and the hands. An analysis with none
//! of them is written as version 1, which every release reads.

use tasto_music::{Hand, Key, KeyChange, metre, spell_chords};

use super::{Analysis, Candidate};
use crate::{Chord, PedalSpan, Result, TempoMap, envelope::Format, key_of, pitch_of};

const FORMAT: Format = Format {
    name: "analysis",
    signature: b"TASTOANA",
    version: 2,
};

impl Analysis {
    /// A versioned form for storing.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut body = Writer(self.tuning_hz.to_le_bytes().to_vec());
        body.list(&self.candidates, |body, candidate| {
            body.0.extend([pitch_of(candidate.key), candidate.velocity]);
            body.0.extend(candidate.strike.to_le_bytes());
            body.times([candidate.onset, candidate.release, candidate.end]);
        });
        body.list(&self.pedal, |body, span| body.times([span.down, span.up]));
        body.list(&self.chords, |body, chord| {
            body.times([chord.start, chord.end]);
            body.0.extend(chord.parts());
        });
        body.list(&self.periods, |body, &period| body.times([period]));
        let beats = self.tempo_map().map_or(&[][..], TempoMap::beats);
        body.list(beats, |body, &beat| body.times([beat]));
        let sections = self.tempo_map().map_or(&[][..], TempoMap::sections);
        if let Some(&(first_downbeat, (units, unit))) = sections.first() {
            body.0.extend([units, unit, first_downbeat as u8]);
        }
        if sections.len() < 2 && self.keys.is_empty() && self.hands.is_empty() {
            return Format {
                version: 1,
                ..FORMAT
            }
            .seal(&body.0);
        }
        body.list(
            sections.get(1..).unwrap_or_default(),
            |body, &(beat, metre)| {
                body.0.extend((beat as u32).to_le_bytes());
                body.0.push(metre::beats_per_bar(metre));
            },
        );
        body.list(&self.keys, |body, change| {
            body.times([change.seconds]);
            body.0
                .extend([change.key.fifths as u8, change.key.is_minor.into()]);
        });
        body.list(&self.hands, |body, &hand| {
            body.0.push((hand == Hand::Left).into())
        });
        FORMAT.seal(&body.0)
    }

    /// Reads what [`Analysis::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (version, body) = FORMAT.open(bytes)?;
        Reader(body)
            .analysis(version)
            .ok_or_else(|| FORMAT.damaged("it holds impossible values"))
    }
}

struct Writer(Vec<u8>);

impl Writer {
    fn list<T>(&mut self, items: &[T], write: impl Fn(&mut Self, &T)) {
        self.0.extend((items.len() as u32).to_le_bytes());
        items.iter().for_each(|item| write(self, item));
    }

    fn times<const N: usize>(&mut self, times: [f64; N]) {
        self.0.extend(times.map(f64::to_le_bytes).as_flattened());
    }
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn analysis(&mut self, version: u16) -> Option<Analysis> {
        let tuning_hz = f32::from_le_bytes(self.bytes()?);
        let candidates = self.list(Self::candidate)?;
        let pedal = self.list(|body| body.times().map(|[down, up]| PedalSpan { down, up }))?;
        let mut analysis = Analysis::new(candidates, pedal, tuning_hz);
        analysis.chords = self.list(Self::chord)?;
        analysis.periods = self.list(|body| body.times().map(|[period]| period))?;
        let beats = self.list(|body| body.times().map(|[beat]| beat))?;
        if !beats.is_empty() {
            let [units, unit, first_downbeat] = self.bytes()?;
            analysis.tempo_map = Some(TempoMap::new(beats, (units, unit), first_downbeat.into())?);
        }
        if version >= 2 {
            self.add_findings(&mut analysis)?;
        }
        let is_valid = self.0.is_empty()
            && [0, analysis.candidates.len()].contains(&analysis.hands.len())
            && analysis.keys.is_sorted_by_key(|change| change.seconds)
            && analysis.pedal.is_sorted_by(|a, b| a.up <= b.down)
            && analysis.chords.is_sorted_by(|a, b| a.end <= b.start);
        is_valid.then_some(analysis)
    }

    fn add_findings(&mut self, analysis: &mut Analysis) -> Option<()> {
        for (beat, [beats]) in
            self.list(|body| Some((u32::from_le_bytes(body.bytes()?), body.bytes()?)))?
        {
            analysis.tempo_map = Some(
                analysis
                    .tempo_map
                    .take()?
                    .with_bars_from(beat as usize, beats),
            );
        }
        analysis.keys = self.list(|body| {
            let ([seconds], [fifths, is_minor]) = (body.times()?, body.bytes()?);
            Some(KeyChange::new(
                seconds,
                Key::new(fifths as i8, is_minor != 0)?,
            ))
        })?;
        spell_chords(&mut analysis.chords, &analysis.keys);
        let hand =
            |[is_left]: [u8; 1]| [Hand::Right, Hand::Left].get(usize::from(is_left)).copied();
        analysis.hands = self.list(|body| hand(body.bytes()?))?;
        Some(())
    }

    fn candidate(&mut self) -> Option<Candidate> {
        let [pitch, velocity] = self.bytes()?;
        let strike = f32::from_le_bytes(self.bytes()?);
        let [onset, release, end] = self.times()?;
        (1..=127).contains(&velocity).then_some(Candidate {
            key: key_of(pitch)?,
            velocity,
            strike,
            onset,
            release,
            end,
        })
    }

    fn chord(&mut self) -> Option<Chord> {
        let [start, end] = self.times()?;
        Chord::from_parts(start, end, self.bytes()?)
    }

    fn list<T>(&mut self, read: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let count = u32::from_le_bytes(self.bytes()?);
        (0..count).map(|_| read(self)).collect()
    }

    /// Times that a recording could have, in order.
    fn times<const N: usize>(&mut self) -> Option<[f64; N]> {
        let mut times = [0.0; N];
        for time in &mut times {
            *time = f64::from_le_bytes(self.bytes()?);
        }
        (times.is_sorted() && times.iter().all(|time| (0.0..1e9).contains(time))).then_some(times)
    }

    fn bytes<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (bytes, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*bytes)
    }
}
