//! The names of keys. Middle C is C4, and MIDI pitch 60.

/// The number of keys on a piano.
pub const KEYS: usize = 88;
/// The MIDI pitch of A0.
pub const LOWEST_PITCH: u8 = 21;
/// The MIDI pitch of C8.
pub const HIGHEST_PITCH: u8 = 108;

const NAMES: [&str; 12] = [
    "C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B",
];

/// Whether its key is black.
pub fn is_black(pitch: u8) -> bool {
    NAMES[usize::from(pitch % 12)].ends_with('#')
}

/// As `C#4`.
pub fn name(pitch: u8) -> String {
    format!(
        "{}{}",
        NAMES[usize::from(pitch % 12)],
        i32::from(pitch / 12) - 1
    )
}

/// Rising pitches, with runs shortened: `A0 to C1, E4`.
pub fn list(pitches: &[u8]) -> String {
    let runs = pitches.chunk_by(|a, b| a + 1 == *b).map(|run| match *run {
        [first, .., last] => format!("{} to {}", name(first), name(last)),
        _ => name(run[0]),
    });
    runs.collect::<Vec<_>>().join(", ")
}

/// The pitch of the name that starts `text`, such as `C#4`, `Cs4`, `Db4` or `A-1`, and what follows.
pub fn split_name(text: &str) -> Option<(i32, &str)> {
    let (letter, rest) = text.split_at_checked(1)?;
    let step = NAMES
        .iter()
        .position(|name| name.eq_ignore_ascii_case(letter))? as i32;
    let (accidental, rest) = (rest
        .strip_prefix(['#', '♯', 's', 'S'])
        .map(|rest| (1, rest)))
    .or(rest.strip_prefix(['b', '♭', 'B']).map(|rest| (-1, rest)))
    .unwrap_or((0, rest));
    let (octave, rest) = rest.split_at_checked(if rest.starts_with("-1") { 2 } else { 1 })?;
    Some((
        12 * (octave.parse::<i32>().ok()? + 1) + step + accidental,
        rest,
    ))
}

/// `None` unless a piano has this key.
pub fn on_piano(pitch: i32) -> Option<u8> {
    let pitch = u8::try_from(pitch).ok()?;
    (LOWEST_PITCH..=HIGHEST_PITCH)
        .contains(&pitch)
        .then_some(pitch)
}

/// Reads a name or a MIDI number, which need not be on a piano.
pub fn parse(text: &str) -> Option<i32> {
    match split_name(text) {
        Some((pitch, "")) => Some(pitch),
        _ => text.parse().ok(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse_key(text: &str) -> Option<u8> {
        parse(text).and_then(on_piano)
    }

    #[test]
    fn every_key_is_read_back_from_its_name_and_its_number() {
        for pitch in LOWEST_PITCH..=HIGHEST_PITCH {
            assert_eq!(parse_key(&name(pitch)), Some(pitch));
            assert_eq!(parse_key(&pitch.to_string()), Some(pitch));
        }
        for text in ["", "G#0", "C#8", "H4", "C", "C44", "é4", "C♯", "20", "300"] {
            assert!(parse_key(text).is_none(), "{text}");
        }
    }

    #[test]
    fn runs_are_shortened() {
        assert_eq!(list(&[21, 22, 23, 24, 61]), "A0 to C1, C#4");
    }
}
