//! A score as MusicXML 4.0.

use std::io;

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesStart, BytesText, Event as Node};
use tasto_music::score::{
    Bar, Beam, Clef, Event, Head, Mark, Ornament, OrnamentKind, Score, Sign, Stem, Value, Voice,
};
use tasto_music::{Chord, Hand, Spelling};

/// The endings of the names of such files, the usual one first.
pub const MUSICXML_EXTENSIONS: &[&str] = &["musicxml", "xml"];
const DOCTYPE: &str = r#"score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" "http://www.musicxml.org/dtds/partwise.dtd""#;
/// From the breve down.
const VALUES: [&str; 12] = [
    "breve", "whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th", "256th",
    "512th", "1024th",
];
const ACCIDENTALS: [&str; 5] = ["flat-flat", "flat", "natural", "sharp", "double-sharp"];

type Attributes<'a> = &'a [(&'a str, &'a str)];

/// The contents of a `.musicxml` file.
pub fn score_to_musicxml(score: &Score) -> Vec<u8> {
    let mut xml = Xml(Writer::new_with_indent(Vec::new(), ' ', 1));
    xml.document(score).expect("writing to memory cannot fail");
    let mut bytes = xml.0.into_inner();
    bytes.push(b'\n');
    bytes
}

/// One line of text, escaped for XML. What XML cannot hold even so becomes a space.
pub fn xml_text(text: &str) -> String {
    let is_unfit = |c: char| c.is_control() || c == '\u{fffe}' || c == '\u{ffff}';
    quick_xml::escape::escape(text.replace(is_unfit, " ")).into_owned()
}

struct Xml(Writer<Vec<u8>>);

impl Xml {
    fn document(&mut self, score: &Score) -> io::Result<()> {
        self.0
            .write_event(Node::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
        self.0
            .write_event(Node::DocType(BytesText::from_escaped(DOCTYPE)))?;
        self.group("score-partwise", &[("version", "4.0")], |xml| {
            xml.group("work", &[], |xml| xml.text("work-title", &score.title))?;
            xml.group("identification", &[], |xml| {
                if !score.composer.is_empty() {
                    xml.text_with("creator", &[("type", "composer")], &score.composer)?;
                }
                xml.group("encoding", &[], |xml| {
                    xml.text("software", "Tasto")?;
                    // Tells the reader that a note without these is meant so.
                    ["accidental", "beam"].into_iter().try_for_each(|element| {
                        xml.empty("supports", &[("element", element), ("type", "yes")])
                    })
                })
            })?;
            xml.group("part-list", &[], |xml| {
                xml.group("score-part", &[("id", "P1")], |xml| {
                    xml.text_with("part-name", &[("print-object", "no")], "Piano")?;
                    xml.group("score-instrument", &[("id", "P1-I1")], |xml| {
                        xml.text("instrument-name", "Piano")
                    })?;
                    xml.group("midi-instrument", &[("id", "P1-I1")], |xml| {
                        xml.text("midi-program", 1)
                    })
                })
            })?;
            xml.group("part", &[("id", "P1")], |xml| {
                (0..score.bars.len()).try_for_each(|index| xml.bar(score, index))
            })
        })
    }

    fn bar(&mut self, score: &Score, index: usize) -> io::Result<()> {
        let bar = &score.bars[index];
        let follows_a_piece = index > 0 && score.bars[index - 1].is_last;
        // No two bars may have one number.
        let uncounted = if follows_a_piece && bar.is_pickup {
            "X"
        } else {
            ""
        };
        let number = format!("{uncounted}{}", bar.number);
        let attributes = [("number", &*number), ("implicit", "yes")];
        self.group(
            "measure",
            &attributes[..1 + usize::from(bar.is_pickup)],
            |xml| {
                if follows_a_piece {
                    xml.empty("print", &[("new-system", "yes")])?;
                }
                xml.signatures(bar, (index == 0).then_some(score.quarter_ticks))?;
                for (place, voice) in bar.voices.iter().enumerate() {
                    if place > 0 {
                        xml.group("backup", &[], |xml| xml.text("duration", bar.ticks))?;
                    }
                    let has_ottava =
                        |index| score.bars.get(index).is_some_and(|it: &Bar| it.is_ottava);
                    let shifts = |beside| place == 0 && bar.is_ottava && !has_ottava(beside);
                    if shifts(index.wrapping_sub(1)) {
                        xml.octave_shift("down")?;
                    }
                    xml.voice(voice, &bar.marks)?;
                    if shifts(index + 1) {
                        xml.octave_shift("stop")?;
                    }
                }
                match bar.is_last {
                    true => xml.group("barline", &[("location", "right")], |xml| {
                        xml.text("bar-style", "light-heavy")
                    }),
                    false => Ok(()),
                }
            },
        )
    }

    /// The first bar also has the length of a quarter note.
    fn signatures(&mut self, bar: &Bar, quarter_ticks: Option<i64>) -> io::Result<()> {
        if bar.key.is_none() && bar.metre.is_none() && bar.clefs == [None; 2] {
            return Ok(());
        }
        self.group("attributes", &[], |xml| {
            quarter_ticks
                .into_iter()
                .try_for_each(|ticks| xml.text("divisions", ticks))?;
            if let Some(key) = bar.key {
                xml.group("key", &[], |xml| {
                    xml.text("fifths", key.fifths)?;
                    xml.text("mode", if key.is_minor { "minor" } else { "major" })
                })?;
            }
            if let Some((count, unit)) = bar.metre {
                xml.group("time", &[], |xml| {
                    xml.text("beats", count)
                        .and_then(|()| xml.text("beat-type", unit))
                })?;
            }
            quarter_ticks
                .into_iter()
                .try_for_each(|_| xml.text("staves", bar.clefs.iter().flatten().count()))?;
            for (staff, clef) in ["1", "2"].into_iter().zip(bar.clefs) {
                let (sign, line) = match clef {
                    Some(Clef::Treble) => ("G", 2),
                    Some(Clef::Bass) => ("F", 4),
                    None => continue,
                };
                xml.group("clef", &[("number", staff)], |xml| {
                    xml.text("sign", sign).and_then(|()| xml.text("line", line))
                })?;
            }
            Ok(())
        })
    }

    /// The pedal goes with the left hand's first voice, and the other marks with the right's.
    fn voice(&mut self, voice: &Voice, marks: &[(i64, Mark)]) -> io::Result<()> {
        let is_ours = |(_, mark): &&(i64, Mark)| {
            voice.stem != Some(Stem::Down) && mark.is_pedal() == (voice.hand == Hand::Left)
        };
        let (mut marks, mut now) = (marks.iter().filter(is_ours).peekable(), 0);
        for event in &voice.events {
            while let Some((tick, mark)) = marks.next_if(|(tick, _)| *tick < now + event.ticks) {
                self.mark(mark, tick - now)?;
            }
            match &event.heads[..] {
                [] => self.note(voice, event, None, true)?,
                heads => (heads.iter().enumerate()).try_for_each(|(index, head)| {
                    self.note(voice, event, Some(head), index == 0)
                })?,
            }
            now += event.ticks;
        }
        marks.try_for_each(|(_, mark)| self.mark(mark, 0))
    }

    fn note(
        &mut self,
        voice: &Voice,
        event: &Event,
        head: Option<&Head>,
        is_first: bool,
    ) -> io::Result<()> {
        let hidden = [("print-object", "no")];
        let ties = head.map_or([None; 2], |head| {
            [
                head.ends_tie.then_some("stop"),
                head.begins_tie.then_some("start"),
            ]
        });
        let (ties, staff) = (
            ties.into_iter().flatten(),
            1 + u8::from(voice.hand == Hand::Left),
        );
        self.group("note", &hidden[..usize::from(event.is_hidden)], |xml| {
            if event.ticks == 0 {
                xml.empty(
                    "grace",
                    &[("slash", if event.beams.is_empty() { "yes" } else { "no" })],
                )?;
            }
            if !is_first {
                xml.empty("chord", &[])?;
            }
            match head {
                Some(head) => xml.group("pitch", &[], |xml| {
                    xml.spelling(["step", "alter"], head.spelling)?;
                    xml.text("octave", head.spelling.octave(head.pitch).clamp(0, 9))
                })?,
                None => xml.empty(
                    "rest",
                    &[("measure", "yes")][..usize::from(event.value.is_none())],
                )?,
            }
            if event.ticks > 0 {
                xml.text("duration", event.ticks)?;
            }
            ties.clone()
                .try_for_each(|kind| xml.empty("tie", &[("type", kind)]))?;
            xml.text(
                "voice",
                4 * staff - 3 + u8::from(voice.stem == Some(Stem::Down)),
            )?;
            event
                .value
                .into_iter()
                .try_for_each(|value| xml.value(["type", "dot"], value))?;
            if let Some(head) = head.filter(|head| head.has_accidental) {
                xml.text("accidental", accidental(head.spelling.sharps()))?;
            }
            if let Some(triplet) = event.triplet {
                xml.group("time-modification", &[], |xml| {
                    xml.text("actual-notes", 3)?;
                    xml.text("normal-notes", 2)?;
                    xml.value(["normal-type", "normal-dot"], triplet.unit)
                })?;
            }
            if let Some(stem) = voice.stem.filter(|_| head.is_some()) {
                xml.text("stem", if stem == Stem::Up { "up" } else { "down" })?;
            }
            xml.text("staff", staff)?;
            for (level, &beam) in (1..=8).zip(&event.beams).filter(|_| is_first) {
                xml.text_with("beam", &[("number", &level.to_string())], beam_name(beam))?;
            }
            let bracket = event.triplet.filter(|_| is_first);
            let bracket = bracket.and_then(|it| {
                (it.opens || it.closes).then_some(if it.opens { "start" } else { "stop" })
            });
            let mut notations = ties
                .clone()
                .map(|kind| ("tied", kind))
                .chain(bracket.map(|kind| ("tuplet", kind)))
                .peekable();
            // A rolled chord's line reaches only the notes that have it.
            let signs = event
                .signs
                .iter()
                .filter(|&&sign| is_first || sign == Sign::Arpeggio);
            let ornament = head.and_then(|head| head.ornament);
            if notations.peek().is_none() && signs.clone().count() == 0 && ornament.is_none() {
                return Ok(());
            }
            xml.group("notations", &[], |xml| {
                notations.try_for_each(|(name, kind)| xml.empty(name, &[("type", kind)]))?;
                ornament.into_iter().try_for_each(|it| xml.ornament(it))?;
                signs
                    .clone()
                    .try_for_each(|&sign| xml.sign(sign, voice.hand))
            })
        })
    }

    fn sign(&mut self, sign: Sign, hand: Hand) -> io::Result<()> {
        let glissando = |kind| [("type", kind), ("line-type", "wavy")];
        match (sign, hand) {
            (Sign::Fermata, Hand::Right) => self.empty("fermata", &[("type", "upright")]),
            (Sign::Fermata, Hand::Left) => self.empty("fermata", &[("type", "inverted")]),
            (Sign::GlissandoStart, _) => self.text_with("glissando", &glissando("start"), "gliss."),
            (Sign::GlissandoEnd, _) => self.empty("glissando", &glissando("stop")),
            (Sign::Staccato, _) => {
                self.group("articulations", &[], |xml| xml.empty("staccato", &[]))
            }
            (Sign::Arpeggio, _) => self.empty("arpeggiate", &[]),
        }
    }

    fn ornament(&mut self, ornament: Ornament) -> io::Result<()> {
        let name = match ornament.kind {
            OrnamentKind::Trill => "trill-mark",
            OrnamentKind::Mordent => "mordent",
            OrnamentKind::InvertedMordent => "inverted-mordent",
            OrnamentKind::Turn => "turn",
        };
        self.group("ornaments", &[], |xml| {
            xml.empty(name, &[])?;
            for (neighbour, side) in ornament.neighbours.into_iter().zip(["above", "below"]) {
                if let Some(sharps) = neighbour.and_then(|it| it.accidental) {
                    xml.text_with(
                        "accidental-mark",
                        &[("placement", side)],
                        accidental(sharps),
                    )?;
                }
            }
            Ok(())
        })
    }

    /// The notes keep the pitches at which they sound.
    fn octave_shift(&mut self, kind: &str) -> io::Result<()> {
        self.group("direction", &[("placement", "above")], |xml| {
            xml.group("direction-type", &[], |xml| {
                xml.empty("octave-shift", &[("type", kind), ("size", "8")])
            })?;
            xml.text("staff", 1)
        })
    }

    /// `offset` is how far after the next note's start it stands.
    fn mark(&mut self, mark: &Mark, offset: i64) -> io::Result<()> {
        let (placement, staff) = match mark {
            Mark::Chord(chord) => return self.chord_symbol(chord, offset),
            Mark::Tempo { .. } | Mark::Swing(_) => ("above", 1),
            Mark::Dynamic(_) => ("below", 1),
            Mark::PedalUp | Mark::PedalDown | Mark::PedalWords(_) => ("below", 2),
        };
        self.group("direction", &[("placement", placement)], |xml| {
            xml.group("direction-type", &[], |xml| match *mark {
                // Where the words are missing or empty, MuseScore prints a mark of its own.
                Mark::Tempo {
                    is_printed: false, ..
                } => xml.text("words", '\u{a0}'),
                Mark::Tempo { beat, bpm, .. } => xml.group("metronome", &[], |xml| {
                    xml.value(["beat-unit", "beat-unit-dot"], beat)?;
                    xml.text("per-minute", bpm)
                }),
                Mark::Swing(_) => xml.text_with("words", &[("font-weight", "bold")], "Swing"),
                Mark::Dynamic(name) => xml.group("dynamics", &[], |xml| xml.empty(name, &[])),
                Mark::PedalWords(words) => {
                    xml.text_with("words", &[("font-style", "italic")], words)
                }
                Mark::PedalDown => xml.pedal("start"),
                _ => xml.pedal("stop"),
            })?;
            xml.offset(offset)?;
            xml.text("staff", staff)?;
            xml.playback(mark)
        })
    }

    fn playback(&mut self, mark: &Mark) -> io::Result<()> {
        match *mark {
            Mark::Tempo { beat, bpm, .. } => {
                let quarters =
                    f64::from(2 - beat.halvings).exp2() * if beat.is_dotted { 1.5 } else { 1.0 };
                let tempo = (f64::from(bpm) * quarters).to_string();
                self.empty("sound", &[("tempo", &tempo)])
            }
            Mark::Swing(share) => self.group("sound", &[], |xml| {
                xml.group("swing", &[], |xml| {
                    xml.text("first", share)?;
                    xml.text("second", 100 - share)
                })
            }),
            _ => Ok(()),
        }
    }

    /// A plain bracket. Unless it is told not to, MuseScore 4 adds a "Ped.".
    fn pedal(&mut self, kind: &str) -> io::Result<()> {
        self.empty("pedal", &[("type", kind), ("line", "yes"), ("sign", "no")])
    }

    fn chord_symbol(&mut self, chord: &Chord, offset: i64) -> io::Result<()> {
        let kind = match chord.suffix() {
            "m" => "minor",
            "7" => "dominant",
            "maj7" => "major-seventh",
            "m7" => "minor-seventh",
            "dim" => "diminished",
            "m7b5" => "half-diminished",
            "dim7" => "diminished-seventh",
            "aug" => "augmented",
            "sus4" | "7sus4" => "suspended-fourth",
            "sus2" => "suspended-second",
            "6" => "major-sixth",
            "m6" => "minor-sixth",
            "9" => "dominant-ninth",
            "m9" => "minor-ninth",
            "" | "add9" => "major",
            // With any other kind, MuseScore would rewrite the name.
            _ => "other",
        };
        // What the kind lacks. An added seventh is a minor one.
        let added = match chord.suffix() {
            "7sus4" => Some(7),
            "add9" => Some(9),
            _ => None,
        };
        self.group("harmony", &[], |xml| {
            xml.group("root", &[], |xml| {
                xml.spelling(["root-step", "root-alter"], chord.root())
            })?;
            xml.text_with("kind", &[("text", chord.suffix())], kind)?;
            if let Some(bass) = chord.bass() {
                xml.group("bass", &[], |xml| {
                    xml.spelling(["bass-step", "bass-alter"], bass)
                })?;
            }
            if let Some(degree) = added {
                xml.group("degree", &[("print-object", "no")], |xml| {
                    xml.text("degree-value", degree)?;
                    xml.text("degree-alter", 0)?;
                    xml.text("degree-type", "add")
                })?;
            }
            xml.offset(offset)
        })
    }

    fn offset(&mut self, ticks: i64) -> io::Result<()> {
        if ticks > 0 {
            self.text_with("offset", &[("sound", "yes")], ticks)
        } else {
            Ok(())
        }
    }

    fn spelling(&mut self, [step, alter]: [&str; 2], name: Spelling) -> io::Result<()> {
        self.text(step, name.letter())?;
        if name.sharps() != 0 {
            self.text(alter, name.sharps())
        } else {
            Ok(())
        }
    }

    fn value(&mut self, [name, dot]: [&str; 2], value: Value) -> io::Result<()> {
        self.text(name, VALUES[(value.halvings + 1) as usize])?;
        if value.is_dotted {
            self.empty(dot, &[])
        } else {
            Ok(())
        }
    }

    fn group(
        &mut self,
        name: &str,
        attributes: Attributes,
        inside: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> io::Result<()> {
        let start = BytesStart::new(name).with_attributes(attributes.iter().copied());
        self.0.write_event(Node::Start(start.borrow()))?;
        inside(self)?;
        self.0.write_event(Node::End(start.to_end()))
    }

    fn empty(&mut self, name: &str, attributes: Attributes) -> io::Result<()> {
        self.0.write_event(Node::Empty(
            BytesStart::new(name).with_attributes(attributes.iter().copied()),
        ))
    }

    fn text(&mut self, name: &str, text: impl ToString) -> io::Result<()> {
        self.text_with(name, &[], text)
    }

    fn text_with(
        &mut self,
        name: &str,
        attributes: Attributes,
        text: impl ToString,
    ) -> io::Result<()> {
        self.group(name, attributes, |xml| {
            let text = BytesText::from_escaped(xml_text(&text.to_string()));
            xml.0.write_event(Node::Text(text))
        })
    }
}

fn accidental(sharps: i8) -> &'static str {
    ACCIDENTALS[(sharps + 2).clamp(0, 4) as usize]
}

fn beam_name(beam: Beam) -> &'static str {
    match beam {
        Beam::Begin => "begin",
        Beam::Continue => "continue",
        Beam::End => "end",
        Beam::ForwardHook => "forward hook",
        Beam::BackwardHook => "backward hook",
    }
}
