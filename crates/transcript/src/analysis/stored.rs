//! The stored form of an [`Analysis`]. The body is the tuning (`f32`), then five lists, each after
//! its length (`u32`): candidates, pedal spans, chords, periods and beats. If there are beats, the
//! metre and the first downbeat follow, a byte each. Times are `f64` seconds.
//!
//! Version 2 adds three lists: the changes of metre, the keys and the hands. The hands are found
//! last, so without them an empty list is one that has not been looked for.
//!
//! Version 3 has more kinds of chord, and gives each change its whole time signature, where version 2
//! gives its number of beats. It also holds notes that were given: the tuning is then 0, and their
//! file's own beats, metre, first downbeat, changes, keys and hands come last. An analysis of sound that
//! lacks a piano ends with one more byte, 1.

use tasto_dsp::{Candidate, Detection, envelope::Format, key_of, pitch_of};
use tasto_music::{
    Chord, Hand, Key, KeyChange, Note, PedalSpan, TempoMap, Transcription, spell_chords,
};

use super::findings::{Analysis, Findings, Notes};
use super::own_marks::OwnMarks;
use crate::Result;

const FORMAT: Format = Format {
    name: "analysis",
    signature: b"TASTOANA",
    version: 3,
};
/// In place of the tuning.
const GIVEN: f32 = 0.0;

impl Analysis {
    /// A versioned form for storing, which leaves out the hints, and any note that no piano has.
    pub fn to_bytes(&self) -> Vec<u8> {
        let found = &self.findings;
        let detection = match &self.notes {
            Notes::Detected(detection) => detection,
            Notes::Given(music) => &as_detection(music),
        };
        let mut body = Writer(detection.tuning_hz.to_le_bytes().to_vec());
        body.list(&detection.candidates, |body, candidate| {
            body.0.extend([pitch_of(candidate.key), candidate.velocity]);
            body.0.extend(candidate.strike.to_le_bytes());
            body.times([candidate.onset, candidate.release, candidate.end]);
        });
        body.list(&detection.pedal, |body, span| {
            body.times([span.down, span.up])
        });
        body.list(
            found.chords.as_deref().unwrap_or_default(),
            |body, chord| {
                body.times([chord.start, chord.end]);
                body.0.extend(chord.parts());
            },
        );
        body.list(&self.periods, |body, &period| body.times([period]));
        body.beats(found.beats.as_ref());
        body.keys(found.keys.as_deref().unwrap_or_default());
        body.hands(found.hands.as_deref().unwrap_or_default());
        if matches!(self.notes, Notes::Given(_)) {
            body.beats(self.own.bars.as_ref());
            body.keys(&self.own.keys);
            body.hands(&self.own.hands);
        }
        body.0.extend(detection.lacks_piano.then_some(1));
        FORMAT.seal(&body.0)
    }

    /// Reads what [`Analysis::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (version, body) = FORMAT.open(bytes)?;
        Reader(body)
            .analysis(version)
            .ok_or_else(|| FORMAT.damaged("it holds impossible values").into())
    }
}

fn as_detection(music: &Transcription) -> Detection {
    let candidates = music.notes.iter().filter_map(|note| {
        Some(Candidate {
            key: key_of(note.pitch)?,
            velocity: note.velocity,
            strike: 0.0,
            onset: note.onset,
            release: note.offset,
            end: note.offset,
        })
    });
    Detection::new(candidates.collect(), music.pedal.clone(), GIVEN)
}

fn as_note(candidate: &Candidate) -> Note {
    Note {
        pitch: pitch_of(candidate.key),
        velocity: candidate.velocity,
        onset: candidate.onset,
        offset: candidate.release,
    }
}

struct Writer(Vec<u8>);

impl Writer {
    fn beats(&mut self, map: Option<&TempoMap>) {
        let beats = map.map_or(&[][..], TempoMap::beats);
        self.list(beats, |body, &beat| body.times([beat]));
        let sections = map.map_or(&[][..], TempoMap::sections);
        if let Some(&(first_downbeat, (units, unit))) = sections.first() {
            self.0.extend([units, unit, first_downbeat as u8]);
        }
        self.list(
            sections.get(1..).unwrap_or_default(),
            |body, &(beat, (units, unit))| {
                body.0.extend((beat as u32).to_le_bytes());
                body.0.extend([units, unit]);
            },
        );
    }

    fn keys(&mut self, keys: &[KeyChange]) {
        self.list(keys, |body, &KeyChange { seconds, key }| {
            body.times([seconds]);
            body.0.extend([key.fifths as u8, key.is_minor.into()]);
        });
    }

    fn hands(&mut self, hands: &[Hand]) {
        self.list(hands, |body, &hand| {
            body.0.push((hand == Hand::Left).into())
        });
    }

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
        let mut chords = self.list(Self::chord)?;
        let periods = self.list(|body| body.times().map(|[period]| period))?;
        let beats = self.beats(version)?;
        let (keys, hands) = match version {
            1 => (Vec::new(), Vec::new()),
            _ => (self.list(Self::key_change)?, self.list(Self::hand)?),
        };
        let is_given = version >= 3 && tuning_hz == GIVEN;
        let own = match is_given {
            true => OwnMarks {
                bars: self.beats(version)?,
                keys: self.list(Self::key_change)?,
                hands: self.list(Self::hand)?,
            },
            false => OwnMarks::default(),
        };
        let is_complete = hands.len() == candidates.len();
        let lacks_piano = version >= 3 && self.0 == [1];
        let is_valid = (self.0.is_empty() || lacks_piano)
            && (is_complete || hands.is_empty())
            && [0, candidates.len()].contains(&own.hands.len())
            && [&keys, &own.keys]
                .iter()
                .all(|it| it.is_sorted_by_key(|change| change.seconds))
            && pedal.is_sorted_by(|a, b| a.up <= b.down)
            && chords.is_sorted_by(|a, b| a.end <= b.start);
        spell_chords(&mut chords, &keys);
        is_valid.then(|| Analysis {
            notes: match is_given {
                true => Notes::Given(Transcription::new(
                    candidates.iter().map(as_note).collect(),
                    pedal,
                )),
                false => Notes::Detected(Detection {
                    lacks_piano,
                    ..Detection::new(candidates, pedal, tuning_hz)
                }),
            },
            own,
            periods,
            findings: Findings {
                hints: Default::default(),
                beats,
                keys: Some(keys).filter(|keys| is_complete || !keys.is_empty()),
                chords: Some(chords).filter(|chords| is_complete || !chords.is_empty()),
                hands: is_complete.then_some(hands),
            },
        })
    }

    /// The outer `None` is damage.
    fn beats(&mut self, version: u16) -> Option<Option<TempoMap>> {
        let (beats, mut map) = (self.list(|body| body.times().map(|[beat]| beat))?, None);
        if !beats.is_empty() {
            let [units, unit, first_downbeat] = self.bytes()?;
            map = Some(TempoMap::new(beats, (units, unit), first_downbeat.into())?);
        }
        if version >= 3 {
            let changes = self.list(|body| {
                let (beat, [units, unit]) = (u32::from_le_bytes(body.bytes()?), body.bytes()?);
                Some((beat as usize, (units, unit)))
            })?;
            if !changes.is_empty() {
                let first = map?;
                let sections = [first.sections(), &changes].concat();
                map = Some(TempoMap::of_sections(first.beats().to_vec(), sections)?);
            }
        } else if version == 2 {
            let change = |body: &mut Self| Some((u32::from_le_bytes(body.bytes()?), body.bytes()?));
            for (beat, [beats]) in self.list(change)? {
                map = Some(map?.with_bars_from(beat as usize, beats));
            }
        }
        Some(map)
    }

    fn key_change(&mut self) -> Option<KeyChange> {
        let ([seconds], [fifths, is_minor]) = (self.times()?, self.bytes()?);
        Key::new(fifths as i8, is_minor != 0).map(|key| KeyChange::new(seconds, key))
    }

    fn hand(&mut self) -> Option<Hand> {
        let [is_left] = self.bytes()?;
        [Hand::Right, Hand::Left].get(usize::from(is_left)).copied()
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
