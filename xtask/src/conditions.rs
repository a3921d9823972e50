//! `cargo xtask conditions`: onset F1 when the level or the tuning changes, and with a profile.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::shell::{self, command};
use crate::{eval, setup};

/// A name, a gain in dB, and the pitch that A = 440 is moved to by playing faster or slower.
const ALTERATIONS: [(&str, i32, f64); 5] = [
    ("as recorded", 0, 440.0),
    ("-30 dB", -30, 440.0),
    ("+12 dB", 12, 440.0),
    ("A = 432", 0, 432.0),
    ("A = 446", 0, 446.0),
];
/// A profile learns from this many clips of a set, the first by name, and is scored on the rest.
const LESSON_CLIPS: usize = 3;

pub fn run() -> Result<()> {
    setup::system_packages(&["sox"])?;
    let (program, work) = (shell::build_program()?, shell::target().join("conditions"));
    let sets = entries(&shell::root().join(eval::RECORDINGS), Path::is_dir)?;
    println!(
        "{:<34}{}",
        "",
        eval::modes().map(|mode| format!("{mode:>10}")).concat()
    );

    for (name, gain_db, hz) in ALTERATIONS {
        shell::empty_folder(&work)?;
        for clip in sets
            .iter()
            .map(|set| clips(set))
            .collect::<Result<Vec<_>>>()?
            .concat()
        {
            alter(&clip, gain_db, hz / 440.0, &work)?;
        }
        print_row(name, &[onset_f1s(&program, &work, &[])?]);
    }

    let (mut factory, mut learned) = (Vec::new(), Vec::new());
    for set in &sets {
        shell::empty_folder(&work)?;
        let (mut lessons, profile) = (clips(set)?, shell::target().join("conditions.tasto"));
        for clip in lessons.split_off(LESSON_CLIPS) {
            alter(&clip, 0, 1.0, &work)?;
        }
        shell::output(
            command(&program)
                .arg("learn")
                .args(lessons)
                .arg("-o")
                .arg(&profile),
        )?;
        factory.push(onset_f1s(&program, &work, &[])?);
        learned.push(onset_f1s(
            &program,
            &work,
            &["--profile".into(), profile.display().to_string()],
        )?);
    }
    print_row("other clips, factory", &factory);
    print_row("other clips, profile of 3 clips", &learned);
    Ok(())
}

fn entries(folder: &Path, keep: impl Fn(&Path) -> bool) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).with_context(|| folder.display().to_string())?;
    let mut paths = entries
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<_>>>()?;
    paths.retain(|path| keep(path));
    paths.sort();
    Ok(paths)
}

fn clips(set: &Path) -> Result<Vec<PathBuf>> {
    entries(set, |path| {
        path.extension()
            .is_some_and(|extension| extension == "flac")
    })
}

/// Writes the clip, in 16 bits and clipped like a real recorder's, and its labels into `work/<set>`.
fn alter(clip: &Path, gain_db: i32, speed: f64, work: &Path) -> Result<()> {
    let target = work
        .join(clip.strip_prefix(shell::root().join(eval::RECORDINGS))?)
        .with_extension("wav");
    fs::create_dir_all(target.parent().context("a clip lies in a set")?)?;
    let effects = ["speed", &speed.to_string(), "gain", &gain_db.to_string()];
    shell::run(
        command("sox")
            .args(["-V1", "--no-dither"])
            .arg(clip)
            .args(["-b", "16"])
            .arg(&target)
            .args(effects),
    )?;

    let mut labels = String::from("onset\toffset\tpitch\tvelocity\n");
    for line in fs::read_to_string(clip.with_extension("tsv"))?
        .lines()
        .skip(1)
    {
        let cells = line
            .split('\t')
            .take(4)
            .map(str::parse)
            .collect::<Result<Vec<f64>, _>>()?;
        let [onset, offset, pitch, velocity] = cells[..].try_into()?;
        labels += &format!(
            "{}\t{}\t{pitch}\t{velocity}\n",
            onset / speed,
            offset / speed
        );
    }
    Ok(fs::write(target.with_extension("tsv"), labels)?)
}

/// One for each mode.
fn onset_f1s(program: &Path, recordings: &Path, options: &[String]) -> Result<Vec<f64>> {
    let onset_f1 = |mode| {
        let estimates = eval::transcribe(program, recordings, mode, options)?;
        eval::score(recordings, &estimates, false)?["all"]["onset"]
            .as_f64()
            .context("the scorer gave no onset F1")
    };
    eval::modes().into_iter().map(onset_f1).collect()
}

/// The mean of several sets' figures.
fn print_row(name: &str, sets: &[Vec<f64>]) {
    let mean = |mode| sets.iter().map(|set: &Vec<f64>| set[mode]).sum::<f64>() / sets.len() as f64;
    let cells: String = (0..eval::modes().len())
        .map(|mode: usize| format!("{:>10.1}", mean(mode)))
        .collect();
    println!("{name:<34}{cells}");
}
