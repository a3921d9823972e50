//! Renders `demo/minuet.ogg` from `demo::notes`. It needs Debian's `fluidsynth`,
//! `fluid-soundfont-gm` and `ffmpeg`.

use std::error::Error;
use std::process::Command;

use tasto_media::demo;
use tasto_music::Transcription;
use tasto_testkit::fluidsynth;

const CLIP: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/demo/minuet.ogg");

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let music = Transcription::new(demo::notes(), Vec::new());
    let (midi, wav) = (
        folder.path().join("demo.mid"),
        folder.path().join("demo.wav"),
    );
    tasto_testkit::playing::save_midi(&midi, &music);
    fluidsynth::render(&midi, &wav, 44_100, 1.5)?;
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg.args(["-v", "error", "-y", "-i"]).arg(wav);
    ffmpeg
        .args("-t 13 -ac 1 -c:a libvorbis -q:a 4 -bitexact".split(' '))
        .arg(CLIP);
    if !ffmpeg
        .status()
        .map_err(|error| format!("ffmpeg: {error}"))?
        .success()
    {
        return Err("ffmpeg failed".into());
    }
    println!("Wrote {CLIP}");
    Ok(())
}
