//! Telling from a file's name, and then from its sound, that it holds one note.

use std::fmt;

use tasto_music::{Note, pitch};

/// Notes that start later than this after the first belong to another stroke.
const STROKE_SECONDS: f64 = 0.3;
/// A file with this many other keys struck later is music, whatever its name.
const KEYS_IN_PLAYING: usize = 5;

/// Outside these, a key may be so far out of tune that it is heard as its neighbour.
const WELL_TUNED_KEYS: std::ops::RangeInclusive<u8> = 33..=96;

/// The number of the octave that names call middle C. Makers disagree on it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MiddleC(i32);

impl MiddleC {
    /// As Yamaha has it.
    pub const C3: Self = Self(3);
    /// The usual way.
    pub const C4: Self = Self(4);
    /// As FL Studio has it.
    pub const C5: Self = Self(5);
}

impl fmt::Display for MiddleC {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "C{}", self.0)
    }
}

/// The single notes are named in another octave than they sound in.
#[derive(Debug, Clone, Copy)]
pub struct WrongOctave {
    /// What their names seem to call middle C.
    pub middle_c: MiddleC,
    direction: &'static str,
}

impl fmt::Display for WrongOctave {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(
            f,
            "the notes sound an octave {} their names",
            self.direction
        )
    }
}

/// The key in a name like `C#4`, `Piano.mf.Db4`, `A0v12` or `061_v2`.
pub fn named_key(stem: &str, middle_c: MiddleC) -> Option<u8> {
    let by_name = stem.char_indices().rev().find_map(|(at, _)| {
        let (pitch, rest) = pitch::split_name(&stem[at..])?;
        let alone = !stem[..at].ends_with(char::is_alphanumeric)
            && !rest.starts_with(|c: char| c.is_ascii_digit());
        alone.then(|| pitch::on_piano(pitch + 12 * (4 - middle_c.0)))?
    });
    let words = stem.split(|c: char| !c.is_alphanumeric());
    let mut numbers = words
        .filter(|word| word.len() <= 3)
        .filter_map(|word| word.parse().ok());
    by_name.or_else(|| numbers.find_map(pitch::on_piano))
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Verdict {
    /// The name was a take's number, or a date.
    Playing,
    /// One note, which sounds this many octaves above its name.
    Note {
        octaves_off: i32,
    },
    /// One note, but of this key.
    OtherKey(u8),
    Silence,
}

pub fn check_pitch(named: u8, heard: &[Note]) -> Verdict {
    let start = heard.first().map_or(0.0, |note| note.onset);
    let (stroke, later): (Vec<&Note>, Vec<_>) = heard
        .iter()
        .partition(|note| note.onset < start + STROKE_SECONDS);
    let mut others: Vec<_> = later
        .iter()
        .map(|note| note.pitch)
        .filter(|&pitch| pitch != named)
        .collect();
    others.sort_unstable();
    others.dedup();
    if others.len() >= KEYS_IN_PLAYING {
        return Verdict::Playing;
    }
    let leeway = u32::from(!WELL_TUNED_KEYS.contains(&named));
    let sounds = |octaves: &i32| {
        let wanted = i32::from(named) + 12 * octaves;
        let mut pitches = stroke.iter().map(|note| i32::from(note.pitch));
        pitches.any(|pitch| pitch.abs_diff(wanted) <= leeway)
    };
    let loudest = stroke.iter().max_by_key(|note| note.velocity);
    match ([-1, 0, 1].into_iter().find(sounds), loudest) {
        (Some(octaves_off), _) => Verdict::Note { octaves_off },
        (None, Some(note)) => Verdict::OtherKey(note.pitch),
        (None, None) => Verdict::Silence,
    }
}

/// One note may be misheard by an octave. If most are, the names count octaves another way.
pub fn check_octaves(verdicts: &[Verdict], middle_c: MiddleC) -> Result<(), WrongOctave> {
    for (octaves_off, direction) in [(1, "above"), (-1, "below")] {
        let off = verdicts
            .iter()
            .filter(|&&verdict| verdict == Verdict::Note { octaves_off })
            .count();
        if off >= 3 && 3 * off > 2 * verdicts.len() {
            return Err(WrongOctave {
                middle_c: MiddleC(middle_c.0 - octaves_off),
                direction,
            });
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(name: &str) -> Option<u8> {
        named_key(name.rsplit_once('.').unwrap().0, MiddleC::C4)
    }

    #[test]
    fn the_usual_names_are_read() {
        let names = [
            "C#4.wav",
            "db4.WAV",
            "Cs4.ogg",
            "D♭4.flac",
            "061.wav",
            "61.wav",
            "061_v3.ogg",
            "C#4v12.wav",
            "Piano.mf.Db4.aiff",
            "Yamaha C5 - C#4.wav",
            "40_C#4_100.wav",
            "piano-061-127.wav",
        ];
        for name in names {
            assert_eq!(key(name), Some(61), "{name}");
        }
        assert_eq!(key("Bb3.wav"), Some(58));
        assert_eq!(key("B3.wav"), Some(59));
        assert_eq!(named_key("A-1", MiddleC::C3), Some(21));
    }

    #[test]
    fn other_names_are_not_keys() {
        for name in [
            "scale.wav",
            "take1.wav",
            "ZOOM0061.wav",
            "Sonata in C.mp3",
            "D960.flac",
            "take 2.wav",
            "練習.m4a",
        ] {
            assert_eq!(key(name), None, "{name}");
        }
    }
}
