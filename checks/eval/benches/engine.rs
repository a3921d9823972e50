//! Tasto's half of `cargo xtask bench`. It leaves its inputs in a folder for the peers, and prints
//! each measurement as a name and a number.

use std::{
    error::Error,
    hint::black_box,
    path::{Path, PathBuf},
    time::Instant,
};

use tasto_dsp::{
    Detector, LiveTranscriber, Mode, Profile, Settings,
    features::visit_features,
    nmf::{Solver, TEMPLATES},
};
use tasto_testkit::allocator;

const SECONDS: usize = 60;
const SOLVER_FRAMES: usize = 1000;
/// As in `peers/solvers.py`.
const UPDATES: usize = 15;

#[global_allocator]
static ALLOCATOR: allocator::Counting = allocator::Counting;

fn main() -> Result<(), Box<dyn Error>> {
    let folder = std::env::args()
        .nth(1)
        .filter(|argument| !argument.starts_with('-'));
    let folder = folder.map_or_else(|| env!("CARGO_TARGET_TMPDIR").into(), PathBuf::from);
    let sound = match std::env::var_os("TASTO_RECORDING") {
        Some(path) => tasto_media::AudioReader::open(Path::new(&path))?.read_all(3600.0)?,
        None => tasto_media::demo::audio(),
    };
    let rate = sound.sample_rate;
    let audio: Vec<f32> = sound
        .samples
        .into_iter()
        .cycle()
        .take(SECONDS * rate as usize)
        .collect();
    write(&folder.join("audio.f32"), &audio)?;
    println!("sample_rate {rate}");

    let before = allocator::bytes_in_use();
    let first = LiveTranscriber::new(192_000, &Profile::factory(), &Settings::default())?;
    println!(
        "first_instance_bytes {}",
        allocator::bytes_in_use() - before
    );
    drop(first);

    time_solver(&audio, rate, &folder)?;
    let mut settings = Settings::default();
    for mode in Mode::ALL {
        settings.mode = mode;
        let mut live = LiveTranscriber::new(rate, &Profile::factory(), &settings)?;
        let start = Instant::now();
        live.push(&audio);
        black_box(live.finish());
        println!("{mode} {}", start.elapsed().as_secs_f64() / SECONDS as f64);
    }
    let start = Instant::now();
    let mut detector = Detector::new(rate, &Profile::factory(), &settings)?;
    detector.push(&audio)?;
    black_box(detector.finish()?.0.transcription(&settings));
    println!("offline {}", start.elapsed().as_secs_f64() / SECONDS as f64);
    println!("cores {}", rayon::current_num_threads());
    eprintln!("Tasto ran on {}", tasto_nn::simd::instruction_set());
    Ok(())
}

/// Real spectra on the factory dictionary, from an even start.
fn time_solver(audio: &[f32], rate: u32, folder: &Path) -> Result<(), Box<dyn Error>> {
    let (profile, mut spectra) = (Profile::factory(), Vec::new());
    visit_features(audio, rate, &profile, |frame, _| spectra.push(frame.long))?;
    spectra.retain(|spectrum| spectrum.iter().sum::<f32>() > 0.01);
    spectra.truncate(SOLVER_FRAMES);
    let templates = profile.dictionary().templates();
    let mut solver = Solver::new(templates);
    let mut activations = vec![[1.0 / TEMPLATES as f32; TEMPLATES]; spectra.len()];
    let start = Instant::now();
    for (spectrum, activations) in spectra.iter().zip(&mut activations) {
        solver.refine(spectrum, activations, 0.5, UPDATES);
    }
    println!(
        "solver {}",
        start.elapsed().as_secs_f64() / spectra.len() as f64
    );
    write(&folder.join("templates.f32"), templates)?;
    write(&folder.join("spectra.f32"), spectra.as_flattened())?;
    Ok(write(
        &folder.join("activations.f32"),
        activations.as_flattened(),
    )?)
}

fn write<'a>(path: &Path, values: impl IntoIterator<Item = &'a f32>) -> std::io::Result<()> {
    std::fs::write(
        path,
        values
            .into_iter()
            .flat_map(|value| value.to_le_bytes())
            .collect::<Vec<_>>(),
    )
}
