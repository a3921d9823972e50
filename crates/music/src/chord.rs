//! Chords and their names.

use std::fmt;

use crate::chord_suffix::Suffix;
use crate::key::{Key, KeyChange, Spelling};
use crate::note::Note;

/// The suffix and the semitones above the root of each kind of chord. An analysis is stored with
/// indices into this list, so it may only grow at the end.
pub const CHORD_QUALITIES: [(&str, &[u8]); 17] = [
    ("", &[0, 4, 7]),
    ("m", &[0, 3, 7]),
    ("7", &[0, 4, 7, 10]),
    ("maj7", &[0, 4, 7, 11]),
    ("m7", &[0, 3, 7, 10]),
    ("dim", &[0, 3, 6]),
    ("m7b5", &[0, 3, 6, 10]),
    ("dim7", &[0, 3, 6, 9]),
    ("aug", &[0, 4, 8]),
    ("sus4", &[0, 5, 7]),
    ("sus2", &[0, 2, 7]),
    ("7sus4", &[0, 5, 7, 10]),
    ("6", &[0, 4, 7, 9]),
    ("m6", &[0, 3, 7, 9]),
    ("add9", &[0, 4, 7, 2]),
    ("9", &[0, 4, 7, 10, 2]),
    ("m9", &[0, 3, 7, 10, 2]),
];
/// The first so many are plain. The others' notes also make one of those, or one of those over a bass.
pub const PLAIN_QUALITIES: u8 = 10;
/// A bass that is not in its chord is stored as this, plus its semitones above the root.
const FOREIGN_BASS: u8 = 16;

/// How a chord is played as notes.
const LOWEST_BASS_PITCH: u8 = 36;
const LOWEST_UPPER_PITCH: u8 = 55;
const VELOCITY: u8 = 72;

/// For each semitone above a root, how many fifths above it that note is usually spelled.
const FIFTHS_ABOVE: [i8; 12] = [0, -5, 2, -3, 4, -1, -6, 1, -4, 3, -2, 5];

/// One chord of a chord track. It displays as its name, such as `Am7` or `C/E`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Chord {
    /// When it begins, in seconds.
    pub start: f64,
    /// When it ends.
    pub end: f64,
    /// Semitones above C.
    root: u8,
    quality: u8,
    /// A kind that only a user can give. `quality` is then its triad.
    typed: Option<Suffix>,
    /// Semitones above the root.
    bass: u8,
    /// What it is spelled for.
    key: Key,
}

impl Chord {
    /// From a root in semitones above C, an index into [`CHORD_QUALITIES`], and which of the
    /// chord's notes is lowest, as [`Chord::parts`] gives them. `None` if there is no such chord.
    pub fn from_parts(start: f64, end: f64, [root, quality, lowest]: [u8; 3]) -> Option<Self> {
        let (_, notes) = CHORD_QUALITIES.get(usize::from(quality))?;
        let bass = (notes.get(usize::from(lowest)).copied()).or(lowest.checked_sub(FOREIGN_BASS))?;
        (root < 12 && bass < 12).then_some(Self {
            start,
            end,
            root,
            quality,
            typed: None,
            bass,
            key: Key::default(),
        })
    }

    /// Reads a name such as `Bbm7`, `C/E` or `F♯ø`. It is spelled for C major.
    pub fn parse(start: f64, end: f64, name: &str) -> Option<Self> {
        let name = String::from_iter(name.split_whitespace());
        let (root, suffix) = split_note(&name).filter(|_| !name.ends_with('/'))?;
        let over_bass = suffix.rsplit_once('/').and_then(|(suffix, bass)| {
            let (bass, rest) = split_note(bass)?;
            rest.is_empty().then_some((suffix, bass))
        });
        let (suffix, bass) = over_bass.unwrap_or((suffix, root));
        let chord = Self::from_parts(start, end, [root, 0, 0])?;
        Some(chord.of_kind(Suffix::parse(suffix)?).over(bass))
    }

    /// The chord that these keys make, if they make one. A seventh chord may lack its fifth.
    pub fn of_keys(pitches: &[u8]) -> Option<Self> {
        let bass = pitches.iter().min()? % 12;
        let all = class_set(pitches.iter().copied());
        // From the bass up, so that a chord with two names gets the one in root position.
        let named = |roots: u8, qualities: u8, classes: u16| {
            let parts = (0..roots)
                .flat_map(|up| (0..qualities).map(move |quality| [(bass + up) % 12, quality, 0]));
            let mut chords = parts.filter_map(|parts| Self::from_parts(0.0, 0.0, parts));
            chords.find(|chord| {
                let has_seventh = matches!(chord.intervals(), [_, 3 | 4, 7, 10 | 11, ..]);
                let fifth = u16::from(has_seventh) << ((chord.root + 7) % 12);
                classes | fifth == class_set(chord.pitch_classes())
            })
        };
        let every = CHORD_QUALITIES.len() as u8;
        let chord = named(1, every, all)
            .or_else(|| named(12, PLAIN_QUALITIES, all))
            .or_else(|| named(12, PLAIN_QUALITIES, all & !(1 << bass)))
            .or_else(|| named(12, every, all))?;
        Some(chord.over(bass))
    }

    /// The same chord, spelled for this key.
    pub fn in_key(self, key: Key) -> Self {
        Self { key, ..self }
    }

    /// With this pitch in the bass.
    pub fn over(self, pitch: u8) -> Self {
        let bass = (pitch % 12 + 12 - self.root) % 12;
        Self { bass, ..self }
    }

    /// With another suffix, if there is such a kind of chord.
    pub fn with_suffix(self, suffix: &str) -> Self {
        Suffix::parse(suffix).map_or(self, |suffix| self.of_kind(suffix))
    }

    fn of_kind(self, suffix: Suffix) -> Self {
        let with_notes = |notes: u16| {
            let mut known = CHORD_QUALITIES.iter();
            known.position(|it| class_set(it.1.iter().copied()) == notes)
        };
        let known = with_notes(suffix.notes);
        let triad = || with_notes(suffix.notes & class_set([0, 3, 4, 6, 7].into_iter()));
        Self {
            quality: known.or_else(triad).unwrap_or(0) as u8,
            typed: known.is_none().then_some(suffix),
            ..self
        }
    }

    /// Its suffix, if [`Chord::parts`] cannot tell that.
    pub fn typed_suffix(&self) -> Option<&str> {
        self.typed.as_ref().map(|suffix| &*suffix.name)
    }

    /// As a keyboard player would hold it: the bass, and the rest close together round middle C.
    pub fn notes(&self) -> impl Iterator<Item = Note> {
        let from = |lowest: u8, class: u8| lowest + (class + 12 - lowest % 12) % 12;
        // With so many notes, the root is left to the bass.
        let is_rootless = self.bass == 0 && self.pitch_classes().count() > 4;
        let upper = self.pitch_classes().skip(is_rootless.into());
        let pitches = upper.map(move |class| from(LOWEST_UPPER_PITCH, class));
        let bass = from(LOWEST_BASS_PITCH, self.root + self.bass);
        [bass].into_iter().chain(pitches).map(|pitch| Note {
            pitch,
            velocity: VELOCITY,
            onset: self.start,
            offset: self.end,
        })
    }

    /// In semitones above C, the root first.
    pub fn pitch_classes(&self) -> impl Iterator<Item = u8> {
        let known = self.intervals().iter().filter(|_| self.typed.is_none());
        let typed = (0..12).filter(|up| self.typed.is_some_and(|it| it.notes >> up & 1 == 1));
        known.copied().chain(typed).map(|up| (self.root + up) % 12)
    }

    /// Whether the two are names for the same notes over the same bass.
    pub fn has_notes_of(&self, other: &Self) -> bool {
        let notes = |chord: &Self| {
            let bass = (chord.root + chord.bass) % 12;
            (bass, class_set(chord.pitch_classes().chain([bass])))
        };
        notes(self) == notes(other)
    }

    /// What follows the root in its name.
    pub fn suffix(&self) -> &str {
        (self.typed_suffix()).unwrap_or(CHORD_QUALITIES[usize::from(self.quality)].0)
    }

    /// A major chord is borrowed from a flatter key, and a diminished one leads to a sharper.
    pub fn root(&self) -> Spelling {
        let flattest = match self.intervals() {
            [_, 3, 6, ..] => -1,
            [_, 3, ..] => -3,
            _ => -5,
        };
        let name = match Spelling::within(self.root, self.key.fifths + flattest) {
            // Nobody reads a chord of F flat.
            Spelling(name @ ..=-8) => Spelling(name + 12),
            name => name.with_at_most(1),
        };
        // A bass of its own that needs two accidentals takes the root along: F#m/A, and not Gbm/A.
        let bass = Spelling(name.0 + self.bass_fifths());
        let other = Spelling(name.0 + bass.with_at_most(1).0 - bass.0);
        match self.intervals().contains(&self.bass) && (-7..=10).contains(&other.0) {
            true => other,
            false => name,
        }
    }

    /// `None` in root position. It is spelled from the root, so that E major stands on G#.
    pub fn bass(&self) -> Option<Spelling> {
        (self.bass > 0).then(|| Spelling(self.root().0 + self.bass_fifths()).with_at_most(1))
    }

    fn bass_fifths(&self) -> i8 {
        match (self.bass, self.suffix()) {
            (8, "aug") => 8,
            (9, "dim7") => -9,
            (bass, _) => FIFTHS_ABOVE[usize::from(bass)],
        }
    }

    fn intervals(&self) -> &'static [u8] {
        CHORD_QUALITIES[usize::from(self.quality)].1
    }

    /// What [`Chord::from_parts`] takes.
    pub fn parts(&self) -> [u8; 3] {
        let place = self.intervals().iter().position(|&up| up == self.bass);
        let lowest = place.map_or(FOREIGN_BASS + self.bass, |place| place as u8);
        [self.root, self.quality, lowest]
    }

    /// The same chord, this many semitones higher.
    pub fn transposed(&self, semitones: i8) -> Self {
        Self {
            root: (self.root + semitones.rem_euclid(12) as u8) % 12,
            key: self.key.transposed(semitones),
            ..*self
        }
    }
}

impl fmt::Display for Chord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.root(), self.suffix())?;
        self.bass().map_or(Ok(()), |bass| write!(f, "/{bass}"))
    }
}

/// Spells each chord for the key that it is in.
pub fn spell_chords(chords: &mut [Chord], keys: &[KeyChange]) {
    for chord in chords {
        chord.key = KeyChange::key_at(keys, chord.start + 0.05).unwrap_or_default();
    }
}

/// A bit for each pitch class.
fn class_set(pitches: impl Iterator<Item = u8>) -> u16 {
    pitches.fold(0, |set, pitch| set | 1 << (pitch % 12))
}

/// The semitones above C of the note that starts `text`, and what follows.
fn split_note(text: &str) -> Option<(u8, &str)> {
    let (letter, rest) = text.split_at_checked(1)?;
    // German has H for B.
    let letter = letter.to_uppercase().replace('H', "B");
    let natural = (-1..6).map(Spelling).find(|it| it.to_string() == letter)?;
    let signed = |signs: [&str; 3], sharps| {
        let rest = signs.into_iter().find_map(|sign| rest.strip_prefix(sign))?;
        Some((sharps, rest))
    };
    let (sharps, rest) = signed(["#", "♯", "sharp"], 1)
        .or(signed(["b", "♭", "flat"], -1))
        .unwrap_or((0, rest));
    Some((Spelling(natural.0 + 7 * sharps).pitch_class(), rest))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bass_is_spelled_from_the_root() {
        for (root, quality, inversion, name) in [
            (9, 4, 0, "Am7"),
            (4, 0, 1, "E/G#"),
            (5, 1, 1, "Fm/Ab"),
            (0, 2, 3, "C7/Bb"),
            (7, 9, 1, "Gsus4/C"),
            (0, 7, 3, "Cdim7/A"),
            (5, 0, 18, "F/G"),
            (9, 1, 24, "Am/F"),
            (2, 16, 0, "Dm9"),
        ] {
            let chord = Chord::from_parts(0.0, 1.0, [root, quality, inversion]).unwrap();
            assert_eq!(chord.to_string(), name);
            assert_eq!(Chord::parse(0.0, 1.0, name), Some(chord));
        }
        for name in ["", "X", "Cmaj8", "é", "C/E7", "Cat", "C77", "Cadd", "C/"] {
            assert_eq!(Chord::parse(0.0, 1.0, name), None, "{name}");
        }
    }

    #[test]
    fn a_name_is_taken_as_musicians_write_it() {
        for (typed, name, notes) in [
            ("C major|CM|c", "C", "C E G"),
            ("C-|c minor|Cmi|CMIN", "Cm", "C Eb G"),
            ("CΔ|C△7|CM7|Cma7|C^7|C maj 7th", "Cmaj7", "C E G B"),
            ("Cø|Cø7|C-7♭5|Cm7(b5)|Cm7-5", "Cm7b5", "C Eb Gb Bb"),
            ("C°7|Co7", "Cdim7", "C Eb Gb A"),
            ("C+|C(#5)|C+5", "Caug", "C E Ab"),
            ("C2|Cadd2|CMadd9|C(add9)", "Cadd9", "C D E G"),
            ("Csus7|C7sus|C7/4", "C7sus4", "C F G Bb"),
            ("C5", "C5", "C G"),
            ("C(b5)|C-5", "C(b5)", "C E Gb"),
            ("Cmadd9|Cm(add9)", "Cmadd9", "C D Eb G"),
            ("C69|C6/9", "C6/9", "C D E G A"),
            ("CmM7|Cm(maj7)|C-Δ|Cm/maj7|Cm#7", "Cm(maj7)", "C Eb G B"),
            ("C7+|C7#5|C7+5|C7aug", "C7#5", "C E Ab Bb"),
            ("C+7", "Caug7", "C E Ab Bb"),
            ("C7b9|C7(♭9)|C7-9|C7/b9", "C7b9", "C Db E G Bb"),
            ("C7(#9, b13)", "C7#9b13", "C Eb E G Ab Bb"),
            ("C9sus|Csus9", "C9sus4", "C D F G Bb"),
            ("Cm11", "Cm11", "C D Eb F G Bb"),
            ("C13#11", "C13#11", "C D E Gb G A Bb"),
            ("CΔ9|Cmaj9", "Cmaj9", "C D E G B"),
            ("Calt|C7alt", "C7alt", "C Db Eb E Ab Bb"),
            ("C7 no3|C7omit3", "C7(no3)", "C G Bb"),
            ("B flat 6/9/D|Bb69/d", "Bb6/9/D", "C D F G Bb"),
            ("Hm|B minor", "Bm", "D Gb B"),
        ] {
            let notes = notes.split(' ').map(|it| split_note(it).unwrap().0);
            let notes = class_set(notes);
            for typed in typed.split('|').chain([name]) {
                let chord = Chord::parse(0.0, 1.0, typed).expect(typed);
                assert_eq!(chord.to_string(), name, "{typed}");
                let played = class_set(chord.notes().map(|note| note.pitch));
                assert_eq!(played, notes, "{typed}");
            }
        }
    }

    #[test]
    fn a_chord_is_spelled_for_its_key() {
        for (key, typed, name) in [
            ("F", "A#", "Bb"),
            ("B", "Bbdim", "A#dim"),
            ("E", "Abm/B", "G#m/B"),
            ("Ab", "C#", "Db"),
            ("Am", "Abdim7", "G#dim7"),
            ("Gb", "B", "Cb"),
            ("Bb minor", "F#maj7", "Gbmaj7"),
        ] {
            let chord = Chord::parse(0.0, 1.0, typed).unwrap();
            assert_eq!(chord.in_key(Key::parse(key).unwrap()).to_string(), name);
        }
    }

    #[test]
    fn held_keys_are_named_if_they_make_a_chord() {
        let name = |keys: &[u8]| Chord::of_keys(keys).map(|chord| chord.to_string());
        for (keys, expected) in [
            (&[48, 60, 64, 67][..], "C"),
            (&[52, 60, 67], "C/E"),
            (&[43, 59, 65], "G7"),
            (&[50, 65, 69, 72], "Dm7"),
            (&[47, 62, 65, 68], "Bdim7"),
            (&[48, 64, 69], "Am/C"),
            (&[48, 64, 67, 69], "C6"),
            (&[41, 60, 65, 67], "Fsus2"),
            (&[43, 60, 62, 65], "G7sus4"),
            (&[43, 60, 65, 69], "F/G"),
            (&[43, 60, 62, 65, 69], "Dm7/G"),
            (&[48, 58, 62, 64], "C9"),
        ] {
            assert_eq!(name(keys).as_deref(), Some(expected));
        }
        for keys in [&[][..], &[60], &[48, 55, 60], &[60, 61, 62]] {
            assert_eq!(name(keys), None);
        }
    }
}
