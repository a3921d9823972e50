//! One line of one hand: from its notes to the events of each bar.

use std::collections::BTreeMap;
use std::ops::Range;

use super::ornament::Ornament;
use super::page::{Event, Head, Sign, Value};
use super::values::BarLayout;
use crate::key::Spelling;
use crate::note::{Hand, Note};

/// What a note is in its hand.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    /// It is in the only voice, or in the upper of two.
    Upper,
    /// It is in the lower.
    Lower,
    /// It is crushed in before the notes that begin at its place.
    Grace,
}

/// A note with its place on the page.
#[derive(Debug, Clone)]
pub struct WrittenNote {
    pub(super) pitch: u8,
    pub(super) velocity: u8,
    pub(super) spelling: Spelling,
    /// Which plays it.
    pub hand: Hand,
    /// From the first bar line.
    pub ticks: Range<i64>,
    role: Role,
    /// For its whole chord.
    pub signs: Vec<Sign>,
    /// For itself.
    pub ornament: Option<Ornament>,
}

impl WrittenNote {
    /// `ticks` count from the first bar line. Within one beat, all the starts and ends of one hand
    /// must lie on one division of it into equal parts.
    pub fn new(
        played: Note,
        spelling: Spelling,
        hand: Hand,
        ticks: Range<i64>,
        role: Role,
    ) -> Self {
        let Note {
            pitch, velocity, ..
        } = played;
        Self {
            pitch,
            velocity,
            spelling,
            hand,
            ticks,
            role,
            signs: Vec::new(),
            ornament: None,
        }
    }
}

#[derive(Default)]
struct Stack {
    end: i64,
    heads: Vec<Head>,
    graces: Vec<Head>,
    signs: Vec<Sign>,
}

/// Chords by their starts. None overlaps the next.
pub struct Line(BTreeMap<i64, Stack>);

impl Line {
    /// A hand's upper line and its lower.
    pub fn both(notes: &[WrittenNote], hand: Hand) -> [Self; 2] {
        let own = || notes.iter().filter(|note| note.hand == hand);
        let mut starts = BTreeMap::<u8, Vec<i64>>::new();
        for note in own().filter(|note| note.role != Role::Grace) {
            starts.entry(note.pitch).or_default().push(note.ticks.start);
        }
        starts
            .values_mut()
            .for_each(|starts| starts.sort_unstable());
        let mut lines = [(); 2].map(|()| BTreeMap::<i64, Stack>::new());
        for note in own().filter(|note| note.role != Role::Grace) {
            let start = note.ticks.start;
            let stack = lines[usize::from(note.role == Role::Lower)]
                .entry(start)
                .or_insert_with(|| Stack {
                    end: note.ticks.end,
                    ..Stack::default()
                });
            stack.heads.push(head(note));
            stack.heads.sort_by_key(|head| head.pitch);
            for sign in &note.signs {
                if !stack.signs.contains(sign) {
                    stack.signs.push(*sign);
                }
            }
            // A key that is struck again has been let go.
            let again = &starts[&note.pitch];
            let again = again.get(again.partition_point(|&other| other <= start));
            stack.end = again.map_or(stack.end, |&again| again.min(stack.end));
        }
        for note in own().filter(|note| note.role == Role::Grace) {
            if let Some(stack) = lines
                .iter_mut()
                .find_map(|line| line.get_mut(&note.ticks.start))
            {
                stack.graces.push(Head {
                    ornament: None,
                    ..head(note)
                });
            }
        }
        lines.map(|mut line| {
            let mut next = i64::MAX;
            for (&start, stack) in line.iter_mut().rev() {
                stack.end = stack.end.min(std::mem::replace(&mut next, start));
            }
            Self(line)
        })
    }

    /// The part of a bar that is in `span`. `bar_line` is where the bar would begin if it were whole.
    pub fn events(&self, span: Range<i64>, bar_line: i64, layout: &BarLayout) -> Vec<Event> {
        let held_over = self
            .0
            .range(..span.start)
            .next_back()
            .filter(|(_, stack)| stack.end > span.start);
        let stacks = Vec::from_iter(held_over.into_iter().chain(self.0.range(span.clone())));
        if stacks.is_empty() && span.start == bar_line {
            return vec![event(span.end - span.start, None, Vec::new())];
        }
        let cuts = stacks
            .iter()
            .flat_map(|&(&start, stack)| [start, stack.end]);
        let triplets = layout.triplets(&Vec::from_iter(cuts.map(|tick| tick - bar_line)));
        let (mut events, mut now) = (Vec::new(), span.start);
        let mut fill = |events: &mut Vec<Event>, until: i64, stack: Option<(i64, &Stack)>| {
            for part in layout.parts(now - bar_line..until - bar_line, stack.is_none(), &triplets) {
                let heads = stack.iter().flat_map(|&(start, stack)| {
                    let (ends_tie, begins_tie) = (now > start, now + part.ticks < stack.end);
                    stack.heads.iter().map(move |&head| Head {
                        ends_tie,
                        begins_tie,
                        ornament: head.ornament.filter(|_| !ends_tie),
                        ..head
                    })
                });
                let struck = stack.filter(|&(start, _)| now == start);
                events.push(Event {
                    triplet: part.triplet,
                    signs: struck.map_or(Vec::new(), |(_, stack)| stack.signs.clone()),
                    ..event(part.ticks, part.value, heads.collect())
                });
                now += part.ticks;
            }
        };
        for (&start, stack) in stacks {
            if start >= span.start {
                fill(&mut events, start, None);
                let value = Value {
                    halvings: if stack.graces.len() > 1 { 4 } else { 3 },
                    is_dotted: false,
                };
                events.extend(
                    stack
                        .graces
                        .iter()
                        .map(|&grace| event(0, Some(value), vec![grace])),
                );
            }
            fill(&mut events, stack.end.min(span.end), Some((start, stack)));
        }
        fill(&mut events, span.end, None);
        events
    }
}

fn head(note: &WrittenNote) -> Head {
    Head {
        pitch: note.pitch,
        spelling: note.spelling,
        has_accidental: false,
        ends_tie: false,
        begins_tie: false,
        ornament: note.ornament,
    }
}

fn event(ticks: i64, value: Option<Value>, heads: Vec<Head>) -> Event {
    Event {
        ticks,
        value,
        heads,
        triplet: None,
        beams: Vec::new(),
        signs: Vec::new(),
        is_hidden: false,
    }
}
