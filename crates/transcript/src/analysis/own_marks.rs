//! What a MIDI file says of its notes, and how much of that is true of them. A DAW writes a key
//! that nobody chose, and its tracks need not be hands.

use tasto_music::{Grid, Hand, Key, KeyChange, Note, TempoMap, Transcription, median};

use super::own_bars;

/// A key signature fits if no other saves the accidentals of more than this share of its notes.
const NEEDLESS_ACCIDENTALS: f64 = 0.1;
/// A hand reaches so many semitones, in all but this share of its chords and notes.
const REACH_SEMITONES: u8 = 16;
const TOO_WIDE_SHARE: f64 = 0.05;
const TOGETHER_SECONDS: f64 = 0.035;

/// What a file has beside its notes.
#[derive(Debug, Clone, Default)]
pub struct FileMarks {
    /// `None` if it counts in frames.
    pub bars: Option<Grid>,
    /// In time order.
    pub keys: Vec<KeyChange>,
    /// The same notes, track by track and channel by channel, each in onset order.
    pub parts: Vec<Transcription>,
}

/// Those that the notes bear out.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct OwnMarks {
    pub bars: Option<TempoMap>,
    pub keys: Vec<KeyChange>,
    /// One for each note, or none.
    pub hands: Vec<Hand>,
}

impl OwnMarks {
    /// The notes are in onset order.
    pub fn new(music: &Transcription, marks: &FileMarks) -> Self {
        let has_keys = fit(&music.notes, &marks.keys);
        Self {
            bars: (marks.bars.as_ref()).and_then(|bars| own_bars::if_followed(music, bars)),
            keys: Vec::from_iter(marks.keys.iter().copied().filter(|_| has_keys)),
            hands: hands(&music.notes, &marks.parts).unwrap_or_default(),
        }
    }

    /// Its own, or else those that were found. Many programs call every signature major.
    pub fn keys_or(&self, found: Vec<KeyChange>) -> Vec<KeyChange> {
        let with_mode = |&(mut change): &KeyChange| {
            let heard = KeyChange::key_at(&found, change.seconds + 1.0).unwrap_or(change.key);
            change.key.is_minor |= heard.is_minor && (heard.fifths - change.key.fifths) % 12 == 0;
            change
        };
        match self.keys.is_empty() {
            true => found,
            false => self.keys.iter().map(with_mode).collect(),
        }
    }
}

fn fit(notes: &[Note], keys: &[KeyChange]) -> bool {
    let key_of = |note: &Note| KeyChange::key_at(keys, note.onset + TOGETHER_SECONDS);
    let needless = notes.chunk_by(|a, b| key_of(a) == key_of(b)).map(|own| {
        let pitches = own.iter().map(|note| note.pitch);
        let [written, fewest] = [
            key_of(&own[0]).unwrap_or_default(),
            Key::of_pitches(pitches.clone()),
        ];
        written.accidentals(pitches.clone()) - fewest.accidentals(pitches)
    });
    keys.iter().any(|change| change.key != Key::default())
        && needless.sum::<usize>() as f64 <= NEEDLESS_ACCIDENTALS * notes.len() as f64
}

/// If there are two parts, and one hand could play each.
fn hands(notes: &[Note], parts: &[Transcription]) -> Option<Vec<Hand>> {
    let parts = Vec::from_iter(parts.iter().map(|it| &it.notes).filter(|it| !it.is_empty()));
    let mut parts: [&Vec<Note>; 2] = parts.try_into().ok()?;
    let height = |notes: &[Note]| median(notes.iter().map(|note| f64::from(note.pitch)));
    parts.sort_by(|a, b| height(a).total_cmp(&height(b)));
    let hand = |note: &Note| {
        let from = parts[0].partition_point(|other| other.onset < note.onset);
        let mut struck = parts[0][from..]
            .iter()
            .take_while(|it| it.onset == note.onset);
        match struck.any(|other| other.pitch == note.pitch) {
            true => Hand::Left,
            false => Hand::Right,
        }
    };
    (parts.iter().all(|it| is_playable(it))).then(|| notes.iter().map(hand).collect())
}

fn is_playable(notes: &[Note]) -> bool {
    let chords = notes.chunk_by(|a, b| b.onset - a.onset < TOGETHER_SECONDS);
    let is_wide = |chord: &&[Note]| {
        let pitches = || chord.iter().map(|note| note.pitch);
        (pitches().max().zip(pitches().min())).is_some_and(|it| it.0 - it.1 > REACH_SEMITONES)
    };
    chords.clone().filter(is_wide).count() as f64 <= TOO_WIDE_SHARE * chords.count() as f64
}
