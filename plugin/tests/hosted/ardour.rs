//! A real DAW: headless Ardour records Tasto's notes on MIDI tracks, beside the sound that they came from.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::host::{assert_finds, piano, score};

const RATE: u32 = 48_000;
const SECONDS: f64 = 4.0;
/// Of the dummy sound card.
const BLOCK_SECONDS: f64 = 1024.0 / RATE as f64;
/// The player is silent for this long after the transport starts.
const LEAD_IN: f64 = 1.0;

fn run(command: &mut Command) {
    let output = command
        .output()
        .unwrap_or_else(|cause| panic!("cannot run {command:?}: {cause}"));
    let printed = [output.stdout, output.stderr].concat();
    assert!(
        output.status.success(),
        "{command:?} failed:\n{}",
        String::from_utf8_lossy(&printed)
    );
}

fn entries(folder: impl AsRef<Path>) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
}

/// Ardour's scripts cannot import a file without its window, so the audio travels in a script.
fn player_script() -> String {
    let spell = |sample: f32| {
        let level = ((sample + 1.0) * 8788.0).round() as u32;
        [676, 26, 1].map(|weight| char::from(b'a' + (level / weight % 26) as u8))
    };
    let letters: String = piano(RATE / 4, SECONDS)
        .into_iter()
        .flat_map(spell)
        .collect();
    let lead_in = (LEAD_IN * f64::from(RATE)).to_string();
    include_str!("ardour_player.lua")
        .replace("LEAD_IN", &lead_in)
        .replace("LETTERS", &letters)
}

#[test]
fn ardour_records_live_notes_late_and_played_back_ones_in_their_place() {
    let is_ardour = |path: &PathBuf| path.join("ardour-vst3-scanner").exists();
    let libraries = entries("/usr/lib")
        .find(is_ardour)
        .expect("this test needs Debian's `ardour`");
    let name = libraries.file_name().unwrap().to_string_lossy();
    let home = tempfile::tempdir().unwrap();
    let home = home.path();
    let (scripts, bundle) = (
        home.join(format!(".config/{name}/scripts")),
        home.join(".vst3/Tasto.vst3"),
    );
    for folder in [&scripts, &home.join(".vst3")] {
        fs::create_dir_all(folder).unwrap();
    }
    fs::write(scripts.join("player.lua"), player_script()).unwrap();
    fs::write(home.join("record.lua"), include_str!("ardour_record.lua")).unwrap();
    run(Command::new("cp")
        .arg("-a")
        .arg(crate::bundles::vst3())
        .arg(&bundle));
    // Ardour ignores a scan that is not whole seconds newer than the bundle.
    std::thread::sleep(std::time::Duration::from_millis(1100));
    let at_home = |program: &Path| {
        let mut command = Command::new("timeout");
        command
            .arg("600")
            .arg(program)
            .env("HOME", home)
            .env("LD_LIBRARY_PATH", &libraries);
        command
            .env_remove("XDG_CONFIG_HOME")
            .env_remove("XDG_CACHE_HOME");
        command
    };
    run(at_home(&libraries.join("ardour-vst3-scanner"))
        .arg("-f")
        .arg(&bundle));
    run(at_home(Path::new(&format!("{name}-lua"))).arg(home.join("record.lua")));

    let recorded = |folder: &str, name: &str| {
        let mut files = entries(home.join("project/interchange/project").join(folder));
        let is_it = |path: &PathBuf| path.file_name().unwrap().to_string_lossy().contains(name);
        files
            .find(|path| is_it(path) && path.to_string_lossy().contains("Take"))
            .expect(name)
    };
    let first_sound = |samples: &[f32], rate: u32| {
        samples
            .iter()
            .position(|sample| sample.abs() > 0.01)
            .unwrap() as f64
            / f64::from(rate)
    };
    let sound = tasto_media::AudioReader::open(recorded("audiofiles", "_Piano-1%L")).unwrap();
    let sound = sound.read_all(60.0).unwrap();
    let start =
        first_sound(&sound.samples, RATE) - first_sound(&piano(RATE / 4, SECONDS), RATE / 4);
    // Ardour makes up for a latency by reading early, which it cannot do with a microphone.
    let latency = 0.22 + BLOCK_SECONDS;
    for (track, earliest, latest) in [
        // The engine's decision, and one block.
        ("live-immediate", 0.0, 0.11 + BLOCK_SECONDS),
        ("live-aligned", latency - 0.015, latency + 0.015),
        ("playback-aligned", -0.015, 0.015),
    ] {
        let notes = tasto_media::load_midi(recorded("midifiles", track))
            .unwrap()
            .notes;
        let found = notes.iter().map(|note| (note.onset - start, note.pitch));
        assert_finds(&score(SECONDS), &Vec::from_iter(found), -earliest, latest);
    }
}
