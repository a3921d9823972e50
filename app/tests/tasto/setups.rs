//! `transcribe --setup`

use std::collections::{BTreeMap, BTreeSet};

use midly::{MidiMessage, Smf, TrackEventKind};
use tasto_media::AudioReader;

use crate::support::{Desk, demo_between, wav};

const LIVE: &str = "transcribe a.wav --live balanced";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("a.wav", &wav(&demo_between(0.0, 4.0)));
    desk
}

#[test]
fn the_midi_is_on_the_set_ups_channels_and_the_bass_plays_one_note_at_a_time() {
    let desk = desk();
    let mut command = desk.command(&format!("{LIVE} --transpose 2 --setup"));
    assert!(
        command
            .arg("bass and pad")
            .output()
            .unwrap()
            .status
            .success()
    );
    let bytes = std::fs::read(desk.path("a.mid")).unwrap();
    let (mut struck, mut sounding) = (BTreeMap::<u8, Vec<u8>>::new(), BTreeSet::new());
    for event in Smf::parse(&bytes).unwrap().tracks.iter().flatten() {
        if let TrackEventKind::Midi { channel, message } = event.kind {
            match message {
                MidiMessage::NoteOn { key, .. } => {
                    assert!(sounding.insert(key) && (channel == 0 || sounding.len() == 1));
                    struck.entry(channel.into()).or_default().push(key.into());
                }
                MidiMessage::NoteOff { key, .. } => assert!(sounding.remove(&key)),
                other => panic!("{other:?}"),
            }
        }
    }
    // The demo's G major over G, A and B, a tone up.
    assert_eq!(struck[&0][..3], [57, 61, 64]);
    assert_eq!(struck[&1], [57, 59, 61]);
    assert!(struck.len() == 2 && sounding.is_empty());
}

#[test]
fn the_sound_is_a_quiet_piano_brought_up_to_the_zones_and_it_rings_out() {
    let desk = desk();
    let quiet = demo_between(0.0, 4.0).into_iter().map(|it| 0.05 * it);
    desk.write("a.wav", &wav(&Vec::from_iter(quiet)));
    let read = |name| {
        let audio = AudioReader::open(desk.path(name)).unwrap().read_all(60.0);
        audio.unwrap().samples
    };
    let peak = |samples: &[f32]| samples.iter().fold(0.0, |peak, it| it.abs().max(peak));
    desk.succeed(&format!("{LIVE} --setup Strings -o heard.wav"));
    desk.succeed(&format!("{LIVE} --setup Strings -o alone.wav --no-piano"));
    let (piano, heard, alone) = (read("a.wav"), read("heard.wav"), read("alone.wav"));
    assert!(peak(&alone) > 0.02 && peak(&heard) < 1.0);
    assert!(heard.len() > piano.len() && peak(&heard[heard.len() - 100..]) < 1e-3);
    let added = Vec::from_iter(heard.iter().zip(&alone).map(|(all, zones)| all - zones));
    assert!((1.0..4.0).contains(&(peak(&added) / peak(&alone))));
    let gain = peak(&added) / peak(&piano);
    let rest = (added.iter().zip(&piano)).map(|(added, piano)| added - gain * piano);
    assert!(peak(&Vec::from_iter(rest)) < 1e-3);
    let again = desk
        .succeed(&format!("{LIVE} --setup Strings -o heard.wav"))
        .err;
    assert!(!again.contains("kept"), "{again}");
}

#[test]
fn wrong_use_is_explained() {
    let desk = desk();
    desk.fail("transcribe a.wav --setup Strings", &["--live"]);
    desk.fail(&format!("{LIVE} -o b.wav"), &["--setup", ".mid"]);
    desk.fail(&format!("{LIVE} --setup Stings"), &["Bass and pad"]);
    desk.fail(&format!("{LIVE} --setup no.setup"), &["no.setup"]);
    desk.fail(&format!("{LIVE} --setup Strings --hands"), &["--hands"]);
    desk.fail(
        &format!("{LIVE} --setup Strings -o a.wav"),
        &["is an input"],
    );
}
