//! How well bass, melody and chord zones choose their notes, in the data folder that is named.
//!
//! From recordings, each zone is compared with the same zone played from the labelled notes. From
//! MIDI performances, it is compared with the labelled chords and the melody's own track.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tasto_dsp::{Engine, Framer, Profile, Settings};
use tasto_music::Note;
use tasto_perform::{Action, Fonts, Instrument, Listener, Master, Plays, Setup, Zone, midi_bytes};

/// Of the clock on which the zones are played and compared.
const RATE: usize = 1000;

type Actions = Vec<(f64, Action)>;
/// For each millisecond, the keys that sound, a bit for each.
type Roll = Vec<u128>;

#[derive(Default, Clone, Copy)]
struct Share(usize, usize);

impl Share {
    fn add(&mut self, holds: bool) {
        *self = Self(self.0 + usize::from(holds), self.1 + 1);
    }
}

impl std::fmt::Display for Share {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{:.1} %", 100.0 * self.0 as f64 / self.1 as f64)
    }
}

fn main() -> Result<()> {
    let data = std::env::args().nth(1).filter(|it| it != "--bench");
    let data = PathBuf::from(data.context("name the data folder")?);
    for set in ["chords/pop", "chords/classical"] {
        against_chords(&data.join(set))?;
    }
    against_melodies(&data.join("midi/pop909"))?;
    from_recordings(&data)
}

fn zone(plays: Plays, sure_notes_only: bool) -> Zone {
    let keys = match plays {
        Plays::Bass => [21, 59],
        Plays::Melody => [60, 108],
        _ => [21, 108],
    };
    Zone {
        plays,
        keys,
        sure_notes_only,
        ..Zone::default()
    }
}

fn from_recordings(data: &Path) -> Result<()> {
    let mut clips = Vec::new();
    for set in [
        "recordings/smd",
        "recordings/maps-close",
        "recordings/maps-room",
    ] {
        for path in files(&data.join(set), "flac")? {
            let note = |row: Vec<String>| -> Result<Note> {
                Ok(Note {
                    onset: row[0].parse()?,
                    offset: row[1].parse()?,
                    pitch: row[2].parse()?,
                    velocity: row[3].parse()?,
                })
            };
            let notes: Result<Vec<_>> = table(&path)?.into_iter().map(note).collect();
            clips.push((hear(&path)?, notes?));
        }
    }
    println!("From {} recordings:", clips.len());
    for plays in [Plays::Bass, Plays::Melody, Plays::Chord] {
        for is_sure in [false, true] {
            let ([mut wrong, mut same, mut brief], mut delays) = ([Share::default(); 3], vec![]);
            for (heard, notes) in &clips {
                let (onsets, roll) = play(heard, zone(plays, is_sure));
                let truth = play(&actions_of(notes), zone(plays, false)).1;
                for (seconds, pitch) in onsets {
                    let is_it = |it: &&Note| it.pitch == pitch && it.onset < seconds + 0.02;
                    let delay = notes.iter().rfind(is_it).map(|it| seconds - it.onset);
                    wrong.add(delay.is_none_or(|seconds| seconds > 0.6));
                    delays.extend(delay.filter(|&seconds| seconds <= 0.6));
                }
                let runs = roll.chunk_by(|a, b| a == b).filter(|run| run[0] != 0);
                runs.for_each(|run| brief.add(run.len() < 50));
                // Less the engine's usual delay.
                let pairs = roll.iter().skip(35).zip(&truth);
                (pairs.filter(|it| *it.0 | *it.1 != 0)).for_each(|it| same.add(it.0 == it.1));
            }
            let sure = if is_sure { ", sure notes only" } else { "" };
            print!(
                "  {}{sure}: as from the labels {same} of the time; {brief} of its choices last under 50 ms",
                plays.name()
            );
            if plays != Plays::Chord {
                delays.sort_by(f64::total_cmp);
                let ms = 1000.0 * delays[delays.len() / 2];
                print!(
                    "; {wrong} of {} notes were not played; delay {ms:.0} ms",
                    wrong.1
                );
            }
            println!();
        }
    }
    Ok(())
}

fn against_chords(folder: &Path) -> Result<()> {
    let [mut bass, mut lowest, mut pad, mut bass_on, mut pad_on] = [Share::default(); 5];
    let (mut changes, mut bass_changes, mut labelled_changes) = (0, [0; 2], 0);
    for path in files(folder, "mid")? {
        let actions = actions_of(&tasto_media::load_sounding_notes(&path)?);
        let every_low_note = Zone {
            plays: Plays::EveryNote,
            ..zone(Plays::Bass, false)
        };
        let zones = [
            zone(Plays::Bass, false),
            every_low_note,
            zone(Plays::Chord, false),
        ];
        let rolls = zones.map(|zone| play(&actions, zone).1);
        let mut rows = table(&path)?;
        let mut voicings = Vec::from_iter(rolls[2].iter().filter(|&&keys| keys != 0));
        voicings.dedup_by(|new, old| {
            **new & **old == **old && {
                *old = *new;
                true
            }
        });
        changes += voicings.len();
        for (changes, roll) in bass_changes.iter_mut().zip(&rolls) {
            let lowest = Vec::from_iter(roll.iter().map(|keys| keys.trailing_zeros()));
            // The notes of a chord do not come at quite the same time.
            let lasting = lowest.chunk_by(|a, b| a == b).filter(|run| run.len() > 30);
            let mut line = Vec::from_iter(lasting.map(|run| run[0]).filter(|&key| key < 128));
            line.dedup();
            *changes += line.len();
        }
        for row in &rows {
            let Some((root, classes)) = chord(&row[2]) else {
                continue;
            };
            let [start, end] = [row[0].parse::<f64>()?, row[1].parse()?];
            let times = (start * RATE as f64) as usize..(end * RATE as f64) as usize;
            for keys in times.map(|at| rolls.each_ref().map(|it| it.get(at).map_or(0, |&it| it))) {
                for (share, keys) in [(&mut bass, keys[0]), (&mut lowest, keys[1])] {
                    (keys != 0).then(|| share.add(keys.trailing_zeros() % 12 == root));
                }
                let voices = (0..128).filter(|key| keys[2] >> key & 1 == 1);
                voices.for_each(|key| pad.add(classes >> (key % 12) & 1 == 1));
                bass_on.add(keys[0] != 0);
                pad_on.add(keys[2] != 0);
            }
        }
        rows.dedup_by_key(|row| row[2].clone());
        labelled_changes += rows.len();
    }
    println!("{}:", folder.display());
    println!(
        "  The bass plays {bass_on} of the time, and is the chord's root {bass} of that (the lowest note: {lowest})"
    );
    let [ratio, of_bass, of_lowest] =
        [changes, bass_changes[0], bass_changes[1]].map(|it| it as f64 / labelled_changes as f64);
    println!(
        "  It changes {of_bass:.2} times as often as the chord (the lowest note: {of_lowest:.2})"
    );
    println!(
        "  The pad plays {pad_on} of the time, {pad} of its notes are the chord's, and it changes {ratio:.2} times as often"
    );
    Ok(())
}

fn against_melodies(folder: &Path) -> Result<()> {
    let [mut right, mut found, mut top] = [Share::default(); 3];
    for path in files(folder, "mid")?.iter().take(30) {
        let bytes = fs::read(path)?;
        let mut smf = midly::Smf::parse(&bytes)?;
        let name = midly::TrackEventKind::Meta(midly::MetaMessage::TrackName(b"MELODY"));
        let tracks = smf.tracks.iter().enumerate();
        let own =
            tracks.filter(|(index, track)| *index == 0 || track.iter().any(|it| it.kind == name));
        smf.tracks = own.map(|it| it.1.clone()).collect();
        let alone = tempfile::Builder::new().suffix(".mid").tempfile()?;
        smf.save(alone.path())?;
        let melody = tasto_media::load_midi(alone.path())?.notes;
        let notes = tasto_media::load_sounding_notes(path)?;
        let onsets = play(&actions_of(&notes), zone(Plays::Melody, false)).0;
        for note in melody.iter().filter(|it| it.pitch >= 60) {
            let is_it = |it: &(f64, u8)| it.1 == note.pitch && (it.0 - note.onset).abs() < 0.08;
            found.add(onsets.iter().any(is_it));
            let rings = |it: &Note| (it.onset..it.offset).contains(&(note.onset + 0.02));
            top.add(!notes.iter().any(|it| it.pitch > note.pitch && rings(it)));
        }
        for (seconds, pitch) in onsets {
            let mut now = melody
                .iter()
                .filter(|it| (it.onset - 0.08..it.offset + 0.3).contains(&seconds))
                .peekable();
            (now.peek().is_some()).then(|| right.add(now.any(|it| it.pitch == pitch)));
        }
    }
    println!("{}:", folder.display());
    println!(
        "  The melody zone plays {found} of the melody (the highest sounding note: {top}), and meanwhile {right} of its notes are the melody's"
    );
    Ok(())
}

/// The pitch class of its root, and a bit for each of its notes, from a label such as `C:min7`.
fn chord(label: &str) -> Option<(u32, u16)> {
    let name = label.replace(':', "").replace("hdim7", "m7b5");
    let chord = tasto_music::Chord::parse(0.0, 0.0, &name)?;
    let classes = chord.pitch_classes().fold(0, |set, class| set | 1 << class);
    Some((chord.parts()[0].into(), classes))
}

fn hear(path: &Path) -> Result<Actions> {
    let audio = tasto_media::AudioReader::open(path)?.read_all(600.0)?;
    let mut engine = Engine::new(&Profile::factory(), &Settings::default());
    let (mut framer, mut listener) = (Framer::new(audio.sample_rate)?, Listener::default());
    let (mut actions, mut events) = (Vec::new(), Vec::new());
    for sample in audio.samples {
        if let Some(frame) = framer.push(sample) {
            let now = frame.end_seconds();
            events.clear();
            engine.process(frame, |event| events.push(event));
            listener.follow(&engine, &events, now, |it, _| actions.push((now, it)));
        }
    }
    Ok(actions)
}

fn actions_of(notes: &[Note]) -> Actions {
    let ends = |&Note {
                    pitch,
                    velocity,
                    onset,
                    offset,
                }: &Note| {
        let (on, off) = (Action::On { pitch, velocity }, Action::Off { pitch });
        [(onset, on), ((offset - 0.001).max(onset), off)]
    };
    let mut actions = Vec::from_iter(notes.iter().flat_map(ends));
    actions.sort_by(|a, b| a.0.total_cmp(&b.0));
    actions
}

/// The time and the key of each note-on, and what sounds.
fn play(actions: &Actions, zone: Zone) -> (Vec<(f64, u8)>, Roll) {
    // The synth's lowest rate.
    const FINER: usize = 8;
    let (name, zones) = (String::new(), vec![zone]);
    let setup = Fonts::default().prepare(&Setup { name, zones });
    let sample = |seconds: f64| (seconds * (FINER * RATE) as f64) as usize;
    let length = sample(actions.last().map_or(0.0, |last| last.0) + 1.0);
    let (mut onsets, mut roll, mut keys) = (Vec::new(), Roll::new(), 0);
    Instrument::new((FINER * RATE) as u32).play(
        (&setup, Master::default()),
        actions.iter().map(|&(seconds, it)| (sample(seconds), it)),
        [&mut vec![0.0; length], &mut vec![0.0; length]],
        |at, message| {
            roll.resize(at / FINER, keys);
            match midi_bytes(message) {
                [0x90, key, _] => {
                    keys |= 1 << key;
                    onsets.push((roll.len() as f64 / RATE as f64, key));
                }
                [_, key, _] => keys &= !(1 << key),
            }
        },
    );
    roll.resize(length / FINER, keys);
    (onsets, roll)
}

fn files(folder: &Path, ending: &str) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).with_context(|| folder.display().to_string())?;
    let mut paths = Vec::from_iter(entries.flatten().map(|entry| entry.path()));
    paths.retain(|path| path.extension().is_some_and(|it| it == ending));
    paths.sort();
    Ok(paths)
}

/// The rows of the labels beside this file.
fn table(path: &Path) -> Result<Vec<Vec<String>>> {
    let text = fs::read_to_string(path.with_extension("tsv"))?;
    let row = |line: &str| line.split('\t').map(str::to_owned).collect();
    Ok(text.lines().skip(1).map(row).collect())
}
