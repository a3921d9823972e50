//! What is on the page. Times are in ticks.

use std::ops::Range;

use super::ornament::Ornament;
use crate::chord::Chord;
use crate::key::{Key, Spelling};
use crate::metre::Metre;
use crate::note::Hand;

/// Two staves, or for a lead sheet one. It has at least one bar.
#[derive(Debug, Clone)]
pub struct Score {
    /// Any text.
    pub title: String,
    /// The same. It is empty if none was given.
    pub composer: String,
    /// The length of a quarter note.
    pub quarter_ticks: i64,
    /// In order.
    pub bars: Vec<Bar>,
}

impl Score {
    /// With another piece after it, whose bars are numbered on from its own.
    pub fn followed_by(mut self, mut next: Self) -> Self {
        let multiples = (1..).map(|times| times * self.quarter_ticks);
        let mut common = multiples.filter(|ticks| ticks % next.quarter_ticks == 0);
        let quarter_ticks = common.next().expect("their product is one");
        self.set_quarter_ticks(quarter_ticks);
        next.set_quarter_ticks(quarter_ticks);
        let last = self.bars.last().map_or(0, |bar| bar.number);
        next.bars.iter_mut().for_each(|bar| bar.number += last);
        for (staff, clef) in next.bars[0].clefs.iter_mut().enumerate() {
            let old = self.bars.iter().rev().find_map(|bar| bar.clefs[staff]);
            clef.take_if(|new| Some(*new) == old);
        }
        self.bars.append(&mut next.bars);
        self
    }

    fn set_quarter_ticks(&mut self, ticks: i64) {
        let factor = ticks / std::mem::replace(&mut self.quarter_ticks, ticks);
        for bar in &mut self.bars {
            let events = bar.voices.iter_mut().flat_map(|voice| &mut voice.events);
            let marks = bar.marks.iter_mut().map(|mark| &mut mark.0);
            let times = events.map(|event| &mut event.ticks).chain(marks);
            times.chain([&mut bar.ticks]).for_each(|it| *it *= factor);
        }
    }
}

/// Its signatures and clefs are given only where they are new.
#[derive(Debug, Clone, Default)]
pub struct Bar {
    /// A pickup has the number of the bar before it, or 0.
    pub number: usize,
    /// It is less than a whole bar.
    pub is_pickup: bool,
    /// A piece ends with it.
    pub is_last: bool,
    /// Each voice is this long.
    pub ticks: i64,
    /// The time signature.
    pub metre: Option<Metre>,
    /// The key signature.
    pub key: Option<Key>,
    /// For the upper staff and the lower.
    pub clefs: [Option<Clef>; 2],
    /// The upper staff is written an octave lower than it sounds.
    pub is_ottava: bool,
    /// Each hand has one or two, the right's first, and the upper before the lower.
    pub voices: Vec<Voice>,
    /// In order, each with its ticks from the start of the bar.
    pub marks: Vec<(i64, Mark)>,
}

/// A staff's clef.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Clef {
    /// The G clef.
    Treble,
    /// The F clef.
    Bass,
}

/// What stands over, under or between the staves.
#[derive(Debug, Clone, PartialEq)]
pub enum Mark {
    /// The speed of playback.
    Tempo {
        /// What is counted.
        beat: Value,
        /// How many of them a minute has.
        bpm: u32,
        /// Whether a metronome mark shows it.
        is_printed: bool,
    },
    /// Pairs of eighths are played long and short, the first taking this many hundredths of the beat.
    Swing(u8),
    /// As `mf`.
    Dynamic(&'static str),
    /// A chord symbol.
    Chord(Chord),
    /// The sustain pedal comes up.
    PedalUp,
    /// It goes down.
    PedalDown,
    /// As `con Ped.`
    PedalWords(&'static str),
}

impl Mark {
    /// Whether it stands under the lower staff.
    pub fn is_pedal(&self) -> bool {
        matches!(self, Self::PedalUp | Self::PedalDown | Self::PedalWords(_))
    }
}

/// One line of notes and rests through a bar.
#[derive(Debug, Clone)]
pub struct Voice {
    /// Whose staff it is on.
    pub hand: Hand,
    /// `None` for a voice that is alone on its staff.
    pub stem: Option<Stem>,
    /// In order.
    pub events: Vec<Event>,
}

impl Voice {
    /// Each event with the ticks that it takes, from the start of the bar.
    pub fn timed_events(&self) -> impl Iterator<Item = (Range<i64>, &Event)> {
        self.events.iter().scan(0, |now, event| {
            *now += event.ticks;
            Some((*now - event.ticks..*now, event))
        })
    }
}

/// Which way stems point.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Stem {
    /// For the upper voice.
    Up,
    /// For the lower.
    Down,
}

/// A note, a chord or a rest.
#[derive(Debug, Clone)]
pub struct Event {
    /// Zero for a grace note.
    pub ticks: i64,
    /// `None` for a rest that fills its bar.
    pub value: Option<Value>,
    /// Lowest first. A rest has none.
    pub heads: Vec<Head>,
    /// If three of its value take the time of two.
    pub triplet: Option<Triplet>,
    /// The main beam first.
    pub beams: Vec<Beam>,
    /// In no order.
    pub signs: Vec<Sign>,
    /// It is a rest that is not printed.
    pub is_hidden: bool,
}

/// What is written on a note, a chord or a rest.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Sign {
    /// It is held for longer than its value.
    Fermata,
    /// The hand slides over the keys from here.
    GlissandoStart,
    /// And lands here.
    GlissandoEnd,
    /// It is detached from the next.
    Staccato,
    /// The chord is rolled upwards.
    Arpeggio,
}

/// A note value.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Value {
    /// How often a whole note is halved to make it: 2 for a quarter, and -1 for a breve.
    pub halvings: i8,
    /// It is half as long again.
    pub is_dotted: bool,
}

/// An event's place under a triplet's bracket.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Triplet {
    /// The value of which the bracket holds three.
    pub unit: Value,
    /// It is the first.
    pub opens: bool,
    /// It is the last.
    pub closes: bool,
}

/// What one beam does at a stem.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Beam {
    /// It begins.
    Begin,
    /// It goes on.
    Continue,
    /// It ends.
    End,
    /// It is a stub that points to the next note.
    ForwardHook,
    /// It is a stub that points to the note before.
    BackwardHook,
}

/// One note of a chord.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Head {
    /// The MIDI pitch.
    pub pitch: u8,
    /// Its name.
    pub spelling: Spelling,
    /// Its sharp, flat or natural is printed.
    pub has_accidental: bool,
    /// It goes on from the event before.
    pub ends_tie: bool,
    /// It goes on into the next.
    pub begins_tie: bool,
    /// It stands only on the first of tied notes.
    pub ornament: Option<Ornament>,
}
