//! Traditional tunes, and a few bars of our own. No network has learned from these.

use tasto_music::Metre;

pub struct Tune {
    pub name: &'static str,
    pub metre: Metre,
    /// A usual one, in beats a minute.
    pub bpm: f64,
    /// As in ABC: `C` is middle C for an eighth, `c` an octave higher, `C,` lower, `^C` sharp, `C2`
    /// twice as long, and `z` a rest. `H` gives the next note a fermata, where those are played.
    pub melody: &'static str,
    /// One for each whole bar.
    pub chords: &'static str,
}

const fn tune(
    name: &'static str,
    metre: Metre,
    bpm: f64,
    [melody, chords]: [&'static str; 2],
) -> Tune {
    Tune {
        name,
        metre,
        bpm,
        melody,
        chords,
    }
}

#[rustfmt::skip]
pub const SONGS: [Tune; 18] = [
    tune("Mary Had a Little Lamb", (4, 4), 112.0, ["E2D2C2D2|E2E2E4|D2D2D4|E2G2HG4|E2D2C2D2|E2E2E2E2|D2D2E2D2|C8", "C C G C C C G C"]),
    tune("London Bridge", (4, 4), 120.0, ["G3AG2F2|E2F2G4|D2E2F4|E2F2HG4|G3AG2F2|E2F2G4|D4G4|E2C6", "C C G C C C G C"]),
    tune("Jingle Bells", (4, 4), 132.0, ["E2E2E4|E2E2E4|E2G2C3D|E8|F2F2F3F|F2E2E2EE|E2D2D2E2|D4HG4|E2E2E4|E2E2E4|E2G2C3D|E8|F2F2F3F|F2E2E2EE|G2G2F2D2|C8", "C C C C F C D G C C C C F C G C"]),
    tune("Au clair de la lune", (4, 4), 100.0, ["C2C2C2D2|E4D4|C2E2D2D2|C8|D2D2D2D2|A,4A,4|D2C2B,2A,2|HG,8|C2C2C2D2|E4D4|C2E2D2D2|C8", "C C G C Dm Dm D G C C G C"]),
    tune("Lightly Row", (4, 4), 108.0, ["G2E2E4|F2D2D4|C2D2E2F2|G2G2HG4|G2E2E4|F2D2D4|C2E2G2G2|C8", "C G C C C G C C"]),
    tune("When the Saints", (4, 4), 140.0, ["C2E2F2|G8|z2C2E2F2|G8|z2C2E2F2|G4E4|C4E4|D8|z2E2E2D2|C6C2|E4G2G2|G2HF6|z4E2F2|G4E4|C4D4|C8", "C C C C C C G G C C F F C G C"]),
    tune("Auld Lang Syne", (4, 4), 88.0, ["G,2|C3CC2E2|D3CD2E2|C3CE2G2|HA6A2|G3EE2C2|D3CD2E2|C3A,A,2G,2|C8", "C G C F C G F C"]),
    tune("Good King Wenceslas", (4, 4), 126.0, ["C2C2C2D2|C2C2G,4|A,2G,2A,2B,2|C4HC4|G2F2E2D2|E2D2C4|A,2G,2A,2B,2|C4C4", "C C F C C C F C"]),
    tune("Oh! Susanna", (4, 4), 124.0, ["CD|E2G2G3A|G2E2C3D|E2E2D2C2|HD6CD|E2G2G3A|G2E2C3D|E2E2D2D2|C8", "C C C G C C G C"]),
    tune("Old MacDonald", (4, 4), 120.0, ["C2C2C2G,2|A,2A,2G,4|E2E2D2D2|HC6G,2|C2C2C2G,2|A,2A,2G,4|E2E2D2D2|C8", "C F G C C F G C"]),
    tune("God Save the King", (3, 4), 80.0, ["C2C2D2|B,3CD2|E2E2F2|E3DC2|D2C2B,2|HC6|G2G2G2|G3FE2|F2F2F2|F3ED2|E2FEDC|E3FG2|AFE2D2|C6", "C G C C G C C C G G C C G C"]),
    tune("We Wish You a Merry Christmas", (3, 4), 138.0, ["G,2|C2CDCB,|A,2A,2A,2|D2DEDC|B,2G,2G,2|E2EFED|C2HA,2G,G,|A,2D2B,2|C6", "C F D G E Am G C"]),
    tune("Silent Night", (3, 4), 92.0, ["G3AG2|E6|G3AG2|E6|d4d2|B6|c4c2|HG6|A4A2|c3BA2|G3AG2|E6", "C C C C G G C C F F C C"]),
    tune("Scarborough Fair", (3, 4), 110.0, ["A,4A,2|E2E2E2|B,3CB,2|A,6|z2E2G2|A4G2|E2^F2D2|HE4A2|A4A2|G4E2|E2D2C2|B,2G,4|A,4E2|D4C2|B,2A,2G,2|A,6", "Am Am G Am C Am D Am Am C C G Am G G Am"]),
    tune("My Bonnie", (3, 4), 144.0, ["G2|e3dc2|d2c2A2|G2E4|z4G2|e3dc2|c2B2c2|Hd6|z4G2|e3dc2|d2c2A2|G2E4|z4G2|A2d2c2|B2A2B2|c6", "C F C C C D G G C F C C F G C"]),
    tune("Row, Row, Row Your Boat", (6, 8), 84.0, ["C3C3|C2DE3|E2DE2F|HG6|cccGGG|EEECCC|G2FE2D|C6", "C C C C C C G C"]),
    tune("Pop Goes the Weasel", (6, 8), 100.0, ["C2CD2D|EGEC2G,|C2CD2D|E3C2G,|C2CD2D|EGEHC3|A3D2F|E3C3", "C C G C C C Dm C"]),
    tune("In five", (5, 4), 126.0, ["E2G2A2G4|F2A2c2A4|G2B2d2B2G2|c6HG4|E2G2A2G4|F2A2c2A4|G2F2E2D2B,2|C10", "C F G C C F G C"]),
];

#[rustfmt::skip]
pub const SWUNG: [Tune; 2] = [
    tune("Blues", (4, 4), 126.0, ["EGAGE2C2|EGAc^A4|FAcA^D2C2|EGECG,4|GBdBG2F2|FAcAF2^D2|EGAGEDCA,|C8", "C C F C G F C C"]),
    tune("Stroll", (4, 4), 152.0, ["GAGEG2c2|AcAEA4|FGFDF2A2|GAGFD4|GAGEG2c2|AcAEA2G2|FEDEFGAB|c8", "C Am Dm G C Am G C"]),
];
