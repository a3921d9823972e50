//! The delay from audio in to MIDI out of the standalone, through a private JACK server at 128 samples.
//!
//! `cargo xtask bench jack MODE RECORDING`, where the recording has labels
//! beside it: a `.tsv` file with a header, and the columns onset, offset and pitch.

#[cfg(target_os = "linux")]
#[allow(dead_code)]
#[path = "../../../app/tests/tasto/listen/rig.rs"]
mod rig;

#[cfg(not(target_os = "linux"))]
fn main() {
    println!("skipped: this benchmark runs on Linux");
}

#[cfg(target_os = "linux")]
fn main() -> anyhow::Result<()> {
    use std::path::Path;
    use std::process::Command;

    use rig::{Rig, Running};

    const BLOCK: u32 = 128;
    /// A label is answered by the first unused note-on of its pitch within this, in milliseconds.
    const WINDOW: std::ops::Range<f64> = -50.0..200.0;

    let arguments: Vec<_> = std::env::args()
        .skip(1)
        .filter(|word| word != "--bench")
        .collect();
    let [mode, recording] = &arguments[..] else {
        println!("skipped: give a mode and a labelled recording");
        return Ok(());
    };
    let recording = Path::new(recording);
    let audio = tasto_media::AudioReader::open(recording)?.read_all(100.0)?;
    let labels = std::fs::read_to_string(recording.with_extension("tsv"))?;

    let home = tempfile::tempdir()?;
    let _server = rig::start_server(audio.sample_rate, BLOCK);
    let rig = Rig::new(audio.samples);
    let mut command = Command::new(std::env::var("TASTO_PROGRAM")?);
    command.args(Rig::WIRING.split(' ')).args(["--mode", mode]);
    let mut tasto = Running::start(command.env("XDG_CONFIG_HOME", home.path()));
    tasto.wait_for("Listening to");
    rig.play_to_the_end();
    tasto.interrupt();

    let mut sent = rig.note_ons();
    let mut delays = Vec::new();
    for row in labels.lines().skip(1) {
        let cells: Vec<f64> = row
            .split('\t')
            .take(3)
            .map(str::parse)
            .collect::<Result<_, _>>()?;
        let delay =
            |sample: usize| 1000.0 * (sample as f64 / f64::from(audio.sample_rate) - cells[0]);
        let answers = |&(sample, pitch): &(usize, u8)| {
            f64::from(pitch) == cells[2] && WINDOW.contains(&delay(sample))
        };
        if let Some(index) = sent.iter().position(answers) {
            delays.push(delay(sent.remove(index).0));
        }
    }
    anyhow::ensure!(
        !delays.is_empty(),
        "no labelled note arrived:\n{}",
        tasto.printed()
    );
    delays.sort_by(f64::total_cmp);
    let percentile = |percent: usize| delays[delays.len() * percent / 100];
    println!(
        "{mode}: median {:.1} ms, 95th percentile {:.1} ms, over {} of {} labelled notes, at {} Hz",
        percentile(50),
        percentile(95),
        delays.len(),
        labels.lines().count() - 1,
        audio.sample_rate
    );
    for warning in tasto
        .printed()
        .lines()
        .filter(|line| line.starts_with("warning"))
    {
        println!("{warning}");
    }
    Ok(())
}
