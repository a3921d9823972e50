//! An analysis, and what it finds in its own notes. None of that needs the sound.

use tasto_dsp::{Detection, Monitor, PossibleNote, Settings};
use tasto_music::{Chord, Hand, KeyChange, Note, PedalSpan, Piece, TempoMap, Transcription};
use tasto_theory::{BeatHints, Harmony, Support};

use super::own_bars;
use super::own_marks::{FileMarks, OwnMarks};
use crate::Result;

/// Notes, and what has been found in them so far. It holds whatever the sensitivity.
#[derive(Debug, Clone, PartialEq)]
pub struct Analysis {
    pub(super) notes: Notes,
    /// Of the notes' own file.
    pub(super) own: OwnMarks,
    /// The lengths in seconds of the loops that were taken out, strongest first.
    pub periods: Vec<f64>,
    /// See [`Analysis::complete`].
    pub findings: Findings,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Notes {
    Detected(Detection),
    /// Played live, or read from a file.
    Given(Transcription),
}

/// Each is `None` until it has been looked for.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Findings {
    /// What the beats are found with, and so all the rest.
    pub hints: BeatHints,
    /// Also `None` if there are too few notes.
    pub beats: Option<TempoMap>,
    /// The key signatures, in order.
    pub keys: Option<Vec<KeyChange>>,
    /// In order. Silence has no chord.
    pub chords: Option<Vec<Chord>>,
    /// One for each possible note.
    pub hands: Option<Vec<Hand>>,
}

/// A note that some settings report.
pub(crate) struct FoundNote {
    pub note: Note,
    /// `None` for one that was given, which always counts.
    pub detected: Option<PossibleNote>,
    pub hand: Option<Hand>,
}

impl Analysis {
    /// Of notes that are known, with nothing found in them yet.
    pub fn of_notes(mut music: Transcription) -> Self {
        tasto_music::sort_by_onset(&mut music.notes);
        Self::new(Notes::Given(music))
    }

    /// Likewise, of notes that came from a file. Its marks are kept where the notes bear them out.
    pub fn of_file(mut music: Transcription, marks: &FileMarks) -> Self {
        tasto_music::sort_by_onset(&mut music.notes);
        Self {
            own: OwnMarks::new(&music, marks),
            ..Self::new(Notes::Given(music))
        }
    }

    /// Whether its beats are those that came with the notes, for as long as no hint says otherwise.
    pub fn has_own_bars(&self) -> bool {
        self.own.bars.is_some()
    }

    pub(super) fn new(notes: Notes) -> Self {
        Self {
            notes,
            own: OwnMarks::default(),
            periods: Vec::new(),
            findings: Findings::default(),
        }
    }

    /// The notes that these settings report, and the pedal.
    pub fn transcription(&self, settings: &Settings) -> Transcription {
        match &self.notes {
            Notes::Detected(detection) => detection.transcription(settings),
            Notes::Given(music) => music.clone(),
        }
    }

    /// The pitch of A4. `None` if the notes were given.
    pub fn tuning_hz(&self) -> Option<f32> {
        match &self.notes {
            Notes::Detected(detection) => Some(detection.tuning_hz),
            Notes::Given(_) => None,
        }
    }

    /// Whether something sounds in it, and hardly any of that is a piano.
    pub fn lacks_piano(&self) -> bool {
        matches!(&self.notes, Notes::Detected(detection) if detection.lacks_piano)
    }

    /// As [`Transcription::keep`] does from `zero` on, for what was heard. Any beats and chords are
    /// cut likewise, since a paper's model finds those from the sound. Keys and hands go.
    pub fn drop_opening(&mut self, zero: f64) {
        let first_onset = zero - Transcription::EARLY_SECONDS;
        match &mut self.notes {
            Notes::Detected(detection) => {
                (detection.candidates).retain(|it| it.onset >= first_onset && it.end > zero);
                for candidate in &mut detection.candidates {
                    *candidate = candidate.later_by(-zero).within(f64::INFINITY);
                }
                let mut rest = Transcription::new(Vec::new(), std::mem::take(&mut detection.pedal));
                rest.keep(zero..f64::INFINITY);
                detection.pedal = rest.pedal;
            }
            Notes::Given(music) => music.keep(zero..f64::INFINITY),
        }
        let (found, moved) = (&mut self.findings, |time: f64| (time - zero).max(0.0));
        found.beats = found.beats.take().and_then(|map| {
            let first = map.beats().partition_point(|&beat| beat < first_onset);
            let rest = map.part(first..map.beats().len())?;
            Some(rest.with_beats(rest.beats().iter().copied().map(moved).collect()))
        });
        if let Some(chords) = &mut found.chords {
            // One that ends about there would leave a sliver.
            chords.retain(|chord| chord.end - zero > zero - first_onset);
            for chord in chords {
                (chord.start, chord.end) = (moved(chord.start), moved(chord.end));
            }
        }
        (found.keys, found.hands) = (None, None);
    }

    /// Whether [`Analysis::complete`] has nothing to do.
    pub fn is_complete(&self, hints: &BeatHints) -> bool {
        self.has_harmony(hints) && self.findings.hands.is_some()
    }

    /// Finds whatever has not been found with these hints.
    pub fn complete(&mut self, hints: &BeatHints, monitor: &Monitor) -> Result<()> {
        self.find_harmony(hints, None);
        monitor.check()?;
        self.find_hands();
        Ok(())
    }

    pub(crate) fn has_harmony(&self, hints: &BeatHints) -> bool {
        let found = &self.findings;
        found.hints == *hints && found.keys.is_some() && found.chords.is_some()
    }

    pub(super) fn find_beats(&mut self, hints: &BeatHints) {
        if self.findings.hints != *hints {
            self.findings = Findings {
                hints: hints.clone(),
                ..Findings::default()
            };
        }
        if self.findings.beats.is_none() {
            let is_overruled = hints.bpm.is_some() || !hints.bar_lines.is_empty();
            let own = self.own.bars.as_ref().filter(|_| !is_overruled);
            let own = own.and_then(|own| match hints.metre {
                Some(metre) => own_bars::in_metre(own, metre),
                None => Some(own.clone()),
            });
            self.findings.beats =
                own.or_else(|| tasto_theory::find_beats(&self.likely_notes(), hints));
        }
    }

    /// The beats, the keys and the chords.
    pub(crate) fn find_harmony(&mut self, hints: &BeatHints, support: Option<Support>) {
        if self.has_harmony(hints) {
            return;
        }
        self.find_beats(hints);
        let (music, found) = (self.likely_notes(), &mut self.findings);
        let harmony = Harmony::of(&music, found.beats.as_ref());
        let keys = found.keys.insert(self.own.keys_or(harmony.keys()));
        let chords = (found.chords).get_or_insert_with(|| harmony.chords(keys, support));
        tasto_music::spell_chords(chords, keys);
    }

    /// Takes the keys of these first notes for those of all, and looks for nothing else.
    pub(crate) fn assume_keys_of_opening(&mut self, notes: usize) {
        let mut opening = self.likely_notes();
        if opening.notes.len() > notes {
            opening.notes.truncate(notes);
            let mut opening = Self::of_notes(opening);
            opening.find_harmony(&self.findings.hints, None);
            (self.findings.keys, self.findings.chords) = (opening.findings.keys, Some(Vec::new()));
        }
    }

    /// It goes by the beats, so those come first.
    pub(crate) fn find_hands(&mut self) {
        if self.findings.hands.is_some() {
            return;
        } else if !self.own.hands.is_empty() {
            self.findings.hands = Some(self.own.hands.clone());
            return;
        }
        let piece = Piece::new("", self.likely_notes());
        let beats = self.findings.beats.clone();
        let beats = beats.unwrap_or_else(|| steady_from_first_note(&piece));
        let hands = tasto_theory::find_hands(&piece.music, &beats);
        let known = Vec::from_iter(piece.music.notes.into_iter().zip(hands));
        let notes = self.found_notes().0.into_iter();
        let hands = notes.map(|it| Hand::like_its_neighbours(&it.note, &known));
        self.findings.hands = Some(hands.collect());
    }

    /// In onset order, and the pedal.
    pub(crate) fn found_notes(&self) -> (Vec<FoundNote>, Vec<PedalSpan>) {
        let mut hands = self.findings.hands.iter().flatten().copied();
        let mut found = |note, detected| FoundNote {
            note,
            detected,
            hand: hands.next(),
        };
        match &self.notes {
            Notes::Detected(detection) => {
                let (possible, pedal) = detection.possible_notes();
                let notes = possible.into_iter().map(|it| found(it.note, Some(it)));
                (notes.collect(), pedal)
            }
            Notes::Given(music) => {
                let notes = music.notes.iter().map(|&note| found(note, None));
                (notes.collect(), music.pedal.clone())
            }
        }
    }

    fn likely_notes(&self) -> Transcription {
        self.transcription(&Settings::default())
    }
}

/// The piece's own tempo and metre, for when it has too few notes to find beats in.
pub(crate) fn steady_from_first_note(piece: &Piece) -> TempoMap {
    let (steady, first) = (piece.steady_beats(), piece.music.notes.first());
    let delay = first.map_or(0.0, |note| note.onset);
    steady.with_beats(steady.beats().iter().map(|beat| beat + delay).collect())
}
