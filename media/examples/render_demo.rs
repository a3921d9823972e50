//! Renders `demo/minuet.ogg` from `demo::notes`. It needs Debian's `fluidsynth`,
//! `fluid-soundfont-gm` and `ffmpeg`.

use std::error::Error;
use std::process::Command;

use tasto_dsp::Transcription;
use tasto_media::{MidiLayout, demo, save_midi};

const SOUNDFONT: &str = "/usr/share/sounds/sf2/FluidR3_GM.sf2";
const CLIP: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/demo/minuet.ogg");

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let music = Transcription::new(demo::notes(), Vec::new());
    save_midi(
        folder.path().join("demo.mid"),
        &music,
        &MidiLayout::default(),
    )?;
    let steps = [
        (
            "fluidsynth",
            "-niq -C0 -g 1.5 -r 44100 -O float -F demo.wav",
            [SOUNDFONT, "demo.mid"],
        ),
        (
            "ffmpeg",
            "-v error -i demo.wav -t 13 -ac 1 -c:a libvorbis -q:a 4 -bitexact",
            ["-y", CLIP],
        ),
    ];
    for (program, options, files) in steps {
        let mut command = Command::new(program);
        command.args(options.split(' ')).args(files);
        let status = command.current_dir(&folder).status();
        if !status
            .map_err(|error| format!("{program}: {error}"))?
            .success()
        {
            return Err(format!("{program} failed").into());
        }
    }
    println!("Wrote {CLIP}");
    Ok(())
}
