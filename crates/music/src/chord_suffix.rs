//! What follows the root in a chord's name, in any of the ways that musicians write it.

use std::iter::Peekable;

use arrayvec::ArrayString;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Suffix {
    /// In the usual spelling, and in ASCII.
    pub name: ArrayString<22>,
    /// A bit for each of its semitones above the root.
    pub notes: u16,
}

#[derive(Clone, Copy, PartialEq)]
enum Word {
    Major,
    /// A major seventh, even with no number.
    Triangle,
    Minor,
    Diminished,
    HalfDiminished,
    Augmented,
    Suspended,
    Altered,
    Add,
    Omit,
    Sharp,
    Flat,
    Plus,
    Minus,
    Number(u8),
    Filler,
}
use Word::*;

/// The first that fits is taken, so `madd9` begins with `m`, and `ma7` with `ma`.
const WORDS: &[(&[&str], &[Word])] = &[
    (&["madd"], &[Minor, Add]),
    (&["major", "maj", "ma", "j"], &[Major]),
    (&["Δ", "∆", "△", "^"], &[Triangle]),
    (&["minor", "min", "mi", "m"], &[Minor]),
    (&["omit", "no"], &[Omit]),
    (&["half-diminished", "halfdiminished"], &[HalfDiminished]),
    (&["half-dim", "halfdim", "ø", "Ø"], &[HalfDiminished]),
    (&["diminished", "dim", "°", "º", "o"], &[Diminished]),
    (&["augmented", "aug"], &[Augmented]),
    (&["suspended", "sus"], &[Suspended]),
    (&["altered", "alt"], &[Altered]),
    (&["add"], &[Add]),
    (&["sharp", "#", "♯"], &[Sharp]),
    (&["flat", "b", "♭"], &[Flat]),
    (&["+"], &[Plus]),
    (&["-", "−", "–"], &[Minus]),
    (&["11"], &[Number(11)]),
    (&["13"], &[Number(13)]),
    (
        &["dominant", "dom", "th", "(", ")", ",", "/", "."],
        &[Filler],
    ),
];

impl Suffix {
    pub fn parse(text: &str) -> Option<Self> {
        let (mut words, mut chord) = (words(text)?.into_iter().peekable(), Parts::default());
        chord.put(&[0, 4, 7]);
        while let Some(word) = words.next() {
            chord.take(word, &mut words)?;
        }
        let Parts {
            triad,
            stack,
            changes,
            notes,
        } = chord;
        let name = match (triad, &*stack) {
            // Or the flat of `C(b5)` would be the root's.
            ("", "") if changes.starts_with(['b', '#']) => format!("({changes})"),
            ("m" | "dim" | "aug", _) if stack.starts_with("maj") => {
                format!("{triad}({stack}){changes}")
            }
            _ => format!("{triad}{stack}{changes}"),
        };
        let name = ArrayString::from(&name).ok()?;
        Some(Self { name, notes })
    }
}

fn words(mut text: &str) -> Option<Vec<Word>> {
    let mut words = Vec::new();
    while let Some(first) = text.chars().next() {
        let fits = |spelling: &&&str| {
            let start = text.get(..spelling.len());
            start.is_some_and(|start| start.eq_ignore_ascii_case(spelling))
        };
        let known = (WORDS.iter()).find_map(|(all, meant)| Some((*all.iter().find(fits)?, *meant)));
        let digit = first.to_digit(10).map(|digit| Number(digit as u8));
        let (spelling, meant) = match known {
            // Only here does letter case matter.
            Some(("m" | "madd", _)) if first == 'M' => ("M", &[Major][..]),
            Some(known) => known,
            None => ("0", std::slice::from_ref(digit.as_ref()?)),
        };
        words.extend(meant.iter().filter(|&&word| word != Filler));
        text = &text[spelling.len()..];
    }
    Some(words)
}

/// A name has its triad, then the thirds that are stacked on that, then any changes.
#[derive(Default)]
struct Parts {
    triad: &'static str,
    stack: String,
    changes: String,
    notes: u16,
}

type Words = Peekable<std::vec::IntoIter<Word>>;

impl Parts {
    fn take(&mut self, word: Word, rest: &mut Words) -> Option<()> {
        let is_first = self.triad.is_empty() && self.stack.is_empty() && self.changes.is_empty();
        let next = rest.peek().copied();
        let is_sign = matches!(next, Some(Number(number)) if number == 5 || !is_first);
        let mut number_among = |wanted: &[u8]| match next {
            Some(Number(number)) if wanted.contains(&number) => rest.next().map(|_| number),
            _ => None,
        };
        match word {
            Sharp | Flat => self.alter(word, number_among(&[2, 4, 5, 6, 7, 9, 11, 13])?)?,
            Plus | Minus if is_sign => {
                let sign = if word == Plus { Sharp } else { Flat };
                self.alter(sign, number_among(&[5, 7, 9, 11, 13])?)?;
            }
            Minor | Minus if is_first => self.set_triad("m", [3, 7]),
            Diminished if is_first => self.set_triad("dim", [3, 6]),
            Augmented | Plus if is_first => self.set_triad("aug", [4, 8]),
            Augmented | Plus => self.alter(Sharp, 5)?,
            HalfDiminished if is_first => {
                self.set_triad("m", [3, 7]);
                self.stack_up("", number_among(&[7, 9, 11]).unwrap_or(7))?;
                self.alter(Flat, 5)?;
            }
            Major | Triangle => match number_among(&[7, 9, 11, 13]) {
                None if word == Major && is_first => {}
                top => self.stack_up("maj", top.unwrap_or(7))?,
            },
            Suspended => {
                let degree = number_among(&[2, 4]).unwrap_or(4);
                self.leave_out(&[3, 4]);
                self.add(format!("sus{degree}"), semitones(degree)?);
            }
            Altered => {
                if self.stack.is_empty() {
                    self.stack_up("", 7)?;
                }
                self.leave_out(&[2, 7]);
                self.put(&[1, 3]);
                self.add("alt".into(), 8);
            }
            Add => match number_among(&[2, 4, 6, 9, 11, 13]) {
                Some(degree) => self.add(format!("add{degree}"), semitones(degree)?),
                None if matches!(next, Some(Sharp | Flat)) => self.changes += "add",
                None => return None,
            },
            Omit => {
                let degree = number_among(&[3, 5])?;
                self.leave_out(if degree == 3 { &[3, 4] } else { &[7] });
                self.changes += &format!("(no{degree})");
            }
            Number(5) if is_first => {
                self.leave_out(&[4]);
                self.stack = "5".into();
            }
            Number(4) => {
                self.leave_out(&[3, 4]);
                self.add("sus4".into(), 5);
            }
            Number(9) if self.stack == "6" => {
                self.put(&[2]);
                self.stack = "6/9".into();
            }
            Number(top @ 6..) if self.stack.is_empty() => self.stack_up("", top)?,
            Number(degree @ (2 | 6 | 9 | 11 | 13)) => {
                self.add(format!("add{degree}"), semitones(degree)?);
            }
            _ => return None,
        }
        Some(())
    }

    fn set_triad(&mut self, name: &'static str, third_and_fifth: [u8; 2]) {
        (self.triad, self.notes) = (name, 1);
        self.put(&third_and_fifth);
    }

    fn stack_up(&mut self, major: &str, top: u8) -> Option<()> {
        let seventh = match (major, self.triad) {
            ("maj", _) => 11,
            (_, "dim") => 9,
            _ => 10,
        };
        match top {
            _ if !self.stack.is_empty() => return None,
            6 => self.put(&[9]),
            7 => self.put(&[seventh]),
            9 => self.put(&[seventh, 2]),
            11 => self.put(&[seventh, 2, 5]),
            13 => self.put(&[seventh, 2, 9]),
            _ => return None,
        }
        if top == 11 {
            // A major third would clash with it.
            self.leave_out(&[4]);
        }
        self.stack = format!("{major}{top}");
        Some(())
    }

    fn alter(&mut self, sign: Word, degree: u8) -> Option<()> {
        let natural = semitones(degree)?;
        let (name, altered) = match sign {
            Sharp => ('#', natural + 1),
            _ => ('b', natural - 1),
        };
        match (sign, degree) {
            (Sharp, 7) => self.stack_up("maj", 7)?,
            (_, 7) => self.stack_up("", 7)?,
            _ => {
                self.leave_out(&[natural]);
                self.add(format!("{name}{degree}"), altered);
            }
        }
        Some(())
    }

    fn add(&mut self, name: String, semitones: u8) {
        self.changes += &name;
        self.put(&[semitones]);
    }

    fn put(&mut self, semitones: &[u8]) {
        semitones.iter().for_each(|up| self.notes |= 1 << up);
    }

    fn leave_out(&mut self, semitones: &[u8]) {
        semitones.iter().for_each(|up| self.notes &= !(1 << up));
    }
}

/// Of a degree of the major scale, within the octave.
fn semitones(degree: u8) -> Option<u8> {
    let step = usize::from(degree.checked_sub(1)? % 7);
    Some([0, 2, 4, 5, 7, 9, 11][step])
}
