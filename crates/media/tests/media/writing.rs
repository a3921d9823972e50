use std::fs;

use tasto_dsp::Profile;
use tasto_media::{
    AudioReader, SpooledChannels, load_profile, save_profile, save_wav, write_atomically,
};

use crate::support::Studio;

pub fn channels_of(recording: &mut AudioReader) -> Vec<Vec<f32>> {
    let folder = std::env::temp_dir();
    let mut sound = SpooledChannels::new(recording, &folder, &Default::default()).unwrap();
    sound.read(0..sound.shape().frames).unwrap()
}

#[test]
fn a_write_replaces_the_file_and_leaves_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.mid");
    write_atomically(&path, b"a long first take").unwrap();
    write_atomically(&path, b"second").unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"second");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);

    let error = write_atomically(folder.path().join("absent/a.mid"), b"").unwrap_err();
    assert!(
        error.to_string().contains("a.mid: cannot be written"),
        "{error}"
    );
}

#[cfg(unix)]
#[test]
fn a_write_goes_through_a_symbolic_link() {
    let folder = tempfile::tempdir().unwrap();
    let (file, link) = (folder.path().join("file"), folder.path().join("link"));
    fs::write(&file, b"old").unwrap();
    std::os::unix::fs::symlink(&file, &link).unwrap();
    write_atomically(&link, b"new").unwrap();
    assert_eq!(fs::read(&file).unwrap(), b"new");
}

#[test]
fn channels_are_read_and_written_apart_as_ffmpeg_has_them() {
    let studio = Studio::new();
    studio.convert("-af pan=3.0|c0=c0|c1=-0.5*c0|c2=0*c0 -ar 22050 three.flac");
    let mut recording = AudioReader::open(studio.path("three.flac")).unwrap();
    let mut channels = channels_of(&mut recording);
    let interleaved = |channels: &[Vec<f32>]| -> Vec<u8> {
        let frames = 0..channels[0].len();
        let samples = frames.flat_map(|frame| channels.iter().map(move |channel| channel[frame]));
        samples.flat_map(f32::to_le_bytes).collect()
    };
    assert!(interleaved(&channels) == studio.ffmpeg("-i three.flac -f f32le -"));

    // Past full scale, where a part of a mix may well go.
    channels[2][7] = 1.5;
    save_wav(studio.path("out.wav"), &channels, recording.sample_rate()).unwrap();
    assert!(interleaved(&channels) == studio.ffmpeg("-i out.wav -ac 3 -ar 22050 -f f32le -"));
    let mut written = AudioReader::open(studio.path("out.wav")).unwrap();
    assert!(channels_of(&mut written) == channels && written.warnings().is_empty());

    channels[1].pop();
    assert!(save_wav(studio.path("uneven.wav"), &channels, 22_050).is_err());
}

#[test]
fn a_profile_comes_back_as_saved_or_is_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mon piano.tasto");
    let bytes = Profile::factory().to_bytes();
    save_profile(&path, &Profile::factory()).unwrap();
    assert_eq!(load_profile(&path).unwrap().to_bytes(), bytes);

    for damaged in [&bytes[..bytes.len() / 2], &vec![0; Profile::MAX_BYTES + 1]] {
        fs::write(&path, damaged).unwrap();
        assert_eq!(load_profile(&path).err().unwrap().path(), path);
    }
}
