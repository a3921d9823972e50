use tasto_music::{Chord, Hand, KeyChange, TempoCurve, TempoMap};

/// How notes in seconds are laid out in bars. Tempo and metre never change when a note sounds.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct MidiLayout {
    /// Quarter notes a minute.
    pub tempo_bpm: f64,
    /// The time signature, as `(6, 8)`.
    pub metre: (u8, u8),
    /// The beats of the performance, in place of `tempo_bpm` and `metre`. The file then has a tempo
    /// for each beat, and may open with short bars that lead to the first downbeat.
    pub tempo_map: Option<TempoMap>,
    /// Written as markers. In time order.
    pub chords: Vec<Chord>,
    /// Written as key signatures. In time order.
    #[doc(hidden)]
    pub keys: Vec<KeyChange>,
    /// With one for each note, each hand gets a track and a channel of its own.
    #[doc(hidden)]
    pub hands: Vec<Hand>,
    /// Added to every time. What would end before zero is left out.
    pub start_seconds: f64,
    /// The track's name, if not empty.
    pub name: String,
}

impl Default for MidiLayout {
    fn default() -> Self {
        Self {
            tempo_bpm: TempoCurve::DEFAULT_TEMPO,
            metre: (4, 4),
            tempo_map: None,
            chords: Vec::new(),
            keys: Vec::new(),
            hands: Vec::new(),
            start_seconds: 0.0,
            name: String::new(),
        }
    }
}
