//! The notes that one hand has at one written place. Times are ticks from the first bar line.

use tasto_music::score::Role;

#[derive(Clone)]
pub struct Chord {
    pub start: i64,
    /// Lowest first, and never empty.
    pub notes: Vec<ChordNote>,
    /// Their strokes, as they were played.
    pub graces: Vec<usize>,
}

#[derive(Clone, Copy)]
pub struct ChordNote {
    pub stroke: usize,
    pub pitch: u8,
    /// The logarithm of its velocity.
    pub force: f64,
    /// How long its key is down, and how long it sounds.
    pub held: f64,
    pub sounding: f64,
    /// See [`Beliefs`](super::beliefs::Beliefs).
    pub ends_early: f32,
    pub ends_late: f32,
    /// These three are settled last.
    pub end: i64,
    pub role: Role,
    pub is_staccato: bool,
}

/// Of one note or more.
pub fn mean(notes: &[ChordNote], value: fn(&ChordNote) -> f64) -> f64 {
    notes.iter().map(value).sum::<f64>() / notes.len() as f64
}
