//! Plays a tune as an ordinary player would: not quite evenly.

use tasto_music::{Chord, Hand, Note, Transcription, metre};

use crate::songbook::Tune;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    RightAlone,
    LeftAlone,
    Octaves,
    Held,
    BassAndChords,
    Broken,
    Walking,
}

#[derive(Clone, Copy, Debug)]
pub struct Manner {
    pub style: Style,
    pub bpm: f64,
    pub semitones: i8,
    /// When the first note comes.
    pub start: f64,
    /// How far the tempo wanders, as a share.
    pub rubato: f64,
    /// How many beats a fermata adds.
    pub pause: f64,
    /// How many times as long the beats grow, over the two bars that lead to the last.
    pub ritardando: f64,
    /// Where in its beat a second eighth comes.
    pub swing: f64,
    pub seed: u64,
}

impl Manner {
    /// In some key, at about the tune's usual tempo.
    pub fn of(tune: &Tune, style: Style, seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        Self {
            style,
            bpm: (tune.bpm * (0.85 + 0.3 * random.f64())).round(),
            semitones: random.i8(-4..=5),
            start: 0.5 + random.f64(),
            rubato: 0.025,
            pause: 0.0,
            ritardando: 1.0,
            swing: 0.5,
            seed,
        }
    }
}

#[derive(Default)]
pub struct Played {
    pub music: Transcription,
    pub hands: Vec<Hand>,
    pub bar_lines: Vec<f64>,
}

/// A start and a length in beats, a pitch, and a hand.
type Written = (f64, f64, u8, Hand);

pub fn play(tune: &Tune, manner: Manner) -> Played {
    let per_bar = f64::from(metre::beats_per_bar(tune.metre));
    let (line, fermata) = melody(tune);
    let moved = |by: i8, hand| {
        line.iter()
            .map(move |it| (it.0, it.1, it.2.saturating_add_signed(by), hand))
    };
    let mut written = Vec::from_iter(match manner.style {
        Style::LeftAlone => moved(
            53 - line.iter().map(|it| it.2 as i8).max().unwrap(),
            Hand::Left,
        ),
        Style::RightAlone | Style::Octaves => moved(5, Hand::Right),
        _ => moved(12, Hand::Right),
    });
    match manner.style {
        Style::RightAlone | Style::LeftAlone => {}
        Style::Octaves => written.extend(moved(-7, Hand::Left)),
        style => written.extend(accompaniment(tune, style)),
    }

    let (first, bars) = (line[0].0, tune.chords.split(' ').count());
    let slowed = |beat: f64| {
        let since = (beat - (bars - 3) as f64 * per_bar).max(0.0);
        let growing = since.min(2.0 * per_bar);
        (manner.ritardando - 1.0) * (growing * growing / (4.0 * per_bar) + since - growing)
    };
    let seconds = |beat: f64| {
        let part = beat - beat.floor();
        let swung = beat - part + if part == 0.5 { manner.swing } else { part };
        let wandered = swung + manner.rubato * 4.0 * (swung / 4.0 + manner.seed as f64).sin();
        let waited = manner.pause * f64::from(beat > fermata - 1e-6);
        manner.start + (wandered + waited + slowed(beat) - first) * 60.0 / manner.bpm
    };
    let mut random = fastrand::Rng::with_seed(manner.seed);
    let mut notes = Vec::from_iter(written.iter().map(|&(beat, length, pitch, hand)| {
        let note = Note {
            pitch: pitch.saturating_add_signed(manner.semitones),
            velocity: if hand == Hand::Left { 58 } else { 72 } + random.u8(0..12),
            onset: seconds(beat) + 0.024 * (random.f64() - 0.5),
            offset: seconds(beat + length) - 0.04 - 0.03 * random.f64(),
        };
        (note, hand)
    }));
    notes.sort_by(|a, b| a.0.onset.total_cmp(&b.0.onset));
    let (notes, hands) = notes.into_iter().unzip();
    Played {
        music: Transcription::new(notes, Vec::new()),
        hands,
        bar_lines: (0..bars).map(|bar| seconds(bar as f64 * per_bar)).collect(),
    }
}

/// Beat 0 is the first bar line. Also gives the beat at which the fermata's note ends.
fn melody(tune: &Tune) -> (Vec<Written>, f64) {
    let eighths_a_beat = 2.0 * metre::beat_quarters(tune.metre);
    let (mut notes, mut now, mut fermata) = (Vec::new(), 0.0, f64::MAX);
    let (mut signs, mut opening) = (tune.melody.chars().peekable(), None);
    let (mut sharp, mut is_paused) = (0, false);
    while let Some(sign) = signs.next() {
        match sign {
            '|' => opening = opening.or(Some(now)),
            '^' => sharp = 1,
            'H' => is_paused = true,
            _ => {
                let octave =
                    5 + u8::from(sign.is_lowercase()) - u8::from(signs.next_if_eq(&',').is_some());
                let digits =
                    String::from_iter(std::iter::from_fn(|| signs.next_if(char::is_ascii_digit)));
                let length = digits.parse().unwrap_or(1.0) / eighths_a_beat;
                if let Some(class) = "C D EF G A B".find(sign.to_ascii_uppercase()) {
                    let pitch = 12 * octave + class as u8 + std::mem::take(&mut sharp);
                    notes.push((now, length, pitch, Hand::Right));
                }
                now = (12.0 * (now + length)).round() / 12.0;
                fermata = if std::mem::take(&mut is_paused) {
                    now
                } else {
                    fermata
                };
            }
        }
    }
    let pickup = opening.unwrap() % f64::from(metre::beats_per_bar(tune.metre));
    notes.iter_mut().for_each(|note| note.0 -= pickup);
    (notes, fermata - pickup)
}

fn accompaniment(tune: &Tune, style: Style) -> Vec<Written> {
    let per_bar = usize::from(metre::beats_per_bar(tune.metre));
    let (names, mut notes) = (Vec::from_iter(tune.chords.split(' ')), Vec::new());
    for (bar, name) in names.iter().enumerate() {
        let classes = Vec::from_iter(Chord::parse(0.0, 0.0, name).unwrap().pitch_classes());
        let root = 43 + (classes[0] + 5) % 12;
        let [third, fifth] = [1, 2].map(|it| root + (classes[it] + 12 - classes[0]) % 12);
        let close = classes.iter().map(|class| 52 + (class + 8) % 12).collect();
        let steps = if metre::is_compound(tune.metre) {
            3 * per_bar
        } else {
            per_bar
        };
        let strokes: Vec<Vec<u8>> = match style {
            _ if bar + 1 == names.len() => vec![vec![root, third, fifth]],
            Style::BassAndChords => {
                let group = if steps == per_bar { steps } else { 3 };
                let stroke = |step| {
                    if step % group == 0 {
                        vec![root - 12 * u8::from(root > 47)]
                    } else {
                        Vec::clone(&close)
                    }
                };
                (0..steps).map(stroke).collect()
            }
            Style::Broken => {
                let figure = if steps % 3 == 0 {
                    vec![root, third, fifth]
                } else {
                    vec![root, fifth, third, fifth, third]
                };
                (0..steps)
                    .map(|step| vec![figure[step % figure.len()]])
                    .collect()
            }
            Style::Walking => [root, third, fifth, fifth + 2]
                .map(|it| vec![it - 12])
                .to_vec(),
            _ => vec![vec![root, third, fifth]],
        };
        let length = per_bar as f64 / strokes.len() as f64;
        for (step, stroke) in strokes.iter().enumerate() {
            let beat = (bar * per_bar) as f64 + step as f64 * length;
            notes.extend(
                stroke
                    .iter()
                    .map(|&pitch| (beat, length, pitch, Hand::Left)),
            );
        }
    }
    notes
}

/// One after the other.
pub fn both(first: Played, second: Played) -> Played {
    Played {
        music: Transcription::new([first.music.notes, second.music.notes].concat(), Vec::new()),
        hands: [first.hands, second.hands].concat(),
        bar_lines: [first.bar_lines, second.bar_lines].concat(),
    }
}
