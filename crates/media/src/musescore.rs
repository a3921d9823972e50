//! Pages, drawn by the MuseScore that is installed. It runs with no shell, in a folder of its own,
//! on names that are ours.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{env, io, thread};

use tasto_music::score::Score;

use crate::musicxml::score_to_musicxml;

/// It names the program, where the search would not find it.
const VARIABLE: &str = "TASTO_MUSESCORE";
/// On the path, the newest first.
const NAMES: [&str; 7] = [
    "mscore4portable",
    "musescore4",
    "MuseScore4",
    "mscore",
    "musescore",
    "mscore3",
    "musescore3",
];
/// MuseScore 3 would crowd short bars until their chord symbols stand on one another.
const STYLE: &str = r#"<museScore version="3.01"><Style>
<minMeasureWidth>11</minMeasureWidth><chordSymbolAFontSize>10</chordSymbolAFontSize>
<tempoPosAbove x="0" y="-5"/>
</Style></museScore>"#;
const POLL: Duration = Duration::from_millis(20);
/// It may wait for ever at a question that nobody sees. A score of hours takes less than this.
const PATIENCE: Duration = Duration::from_secs(600);

/// Why there are no pages.
#[derive(Debug, thiserror::Error)]
pub enum EngravingError {
    /// None was found.
    #[error(
        "pages are drawn by MuseScore, which was not found. It is free: install it from musescore.org, or save MusicXML and print that from another notation program"
    )]
    NotInstalled,
    /// The variable is set, and wrong.
    #[error("{VARIABLE} is {}, and there is no such program", .0.display())]
    NoSuchProgram(PathBuf),
    /// The caller has stopped it.
    #[error("the drawing was cancelled")]
    Cancelled,
    /// With its last words.
    #[error("MuseScore could not draw the page: {0}")]
    Failed(String),
    /// It could not be started, or its files could not be written.
    #[error("MuseScore could not be run: {0}")]
    Io(#[from] io::Error),
}

type Result<T> = std::result::Result<T, EngravingError>;

/// The program.
#[derive(Debug, Clone)]
pub struct MuseScore(PathBuf);

impl MuseScore {
    /// The one that `TASTO_MUSESCORE` names, or else one on the path or where its installer puts it.
    pub fn find() -> Result<Self> {
        if let Some(given) = env::var_os(VARIABLE).filter(|it| !it.is_empty()) {
            return match Path::new(&given).is_file() {
                true => Ok(Self(std::path::absolute(given)?)),
                false => Err(EngravingError::NoSuchProgram(given.into())),
            };
        }
        let path = env::var_os("PATH").unwrap_or_default();
        let folders = Vec::from_iter(env::split_paths(&path).filter(|it| it.is_absolute()));
        let on_path = NAMES.iter().flat_map(|name| {
            let file = format!("{name}{}", env::consts::EXE_SUFFIX);
            folders.iter().map(move |folder| folder.join(&file))
        });
        let found = on_path.chain(installed()).find(|it| it.is_file());
        found.map(Self).ok_or(EngravingError::NotInstalled)
    }

    /// The contents of a PDF file. It takes a second or more, and soon ends once `cancelled` is set.
    pub fn pdf(&self, score: &Score, cancelled: &AtomicBool) -> Result<Vec<u8>> {
        Ok(self.draw(score, "pdf", &[], cancelled)?.swap_remove(0))
    }

    /// The same as a PNG file for each page, whose paper may be transparent.
    pub fn pages(
        &self,
        score: &Score,
        dots_per_inch: u16,
        cancelled: &AtomicBool,
    ) -> Result<Vec<Vec<u8>>> {
        self.draw(score, "png", &["-r", &dots_per_inch.to_string()], cancelled)
    }

    /// The one file or more that it writes, in order.
    fn draw(
        &self,
        score: &Score,
        ending: &str,
        options: &[&str],
        cancelled: &AtomicBool,
    ) -> Result<Vec<Vec<u8>>> {
        let folder = tempfile::Builder::new().prefix("tasto-").tempdir()?;
        let log = folder.path().join("log.txt");
        // The style takes effect only once the score has been saved and opened again.
        let job = format!(
            r#"[{{"in": "score.musicxml", "out": "score.mscz"}}, {{"in": "score.mscz", "out": "page.{ending}"}}]"#
        );
        fs::write(folder.path().join("job.json"), job)?;
        fs::write(folder.path().join("style.mss"), STYLE)?;
        fs::write(
            folder.path().join("score.musicxml"),
            score_to_musicxml(score),
        )?;
        let mut command = Command::new(&self.0);
        command
            .args(options)
            .args(["-S", "style.mss", "-j", "job.json"])
            .current_dir(&folder);
        command.stdin(Stdio::null()).stdout(Stdio::null());
        if cfg!(target_os = "linux") {
            // There may be no display. MuseScore 4 reads the second.
            command.envs(["QT_QPA_PLATFORM", "MU_QT_QPA_PLATFORM"].map(|it| (it, "offscreen")));
        }
        let has_succeeded = run(command.stderr(File::create(&log)?), cancelled)?;

        let mut drawn = Vec::new();
        for entry in fs::read_dir(folder.path())? {
            drawn.extend(
                Some(entry?.path()).filter(|it| it.extension() == Some(OsStr::new(ending))),
            );
        }
        if drawn.is_empty() || !has_succeeded {
            let log = String::from_utf8_lossy(&fs::read(log)?).into_owned();
            let last = log.lines().rfind(|line| !line.trim().is_empty());
            let words = last.unwrap_or("it gave no reason");
            return Err(EngravingError::Failed(words.to_owned()));
        }
        // So that page-10 comes after page-9.
        drawn.sort_by_key(|path| (path.as_os_str().len(), path.clone()));
        Ok(drawn.iter().map(fs::read).collect::<io::Result<_>>()?)
    }
}

/// A program that was started from the Dock or the Start menu does not have the shell's path.
fn installed() -> Vec<PathBuf> {
    let home = env::home_dir().unwrap_or_default();
    if cfg!(windows) {
        let folder = PathBuf::from(env::var_os("ProgramFiles").unwrap_or_default());
        let program = |it| folder.join(format!(r"MuseScore {it}\bin\MuseScore{it}.exe"));
        [4, 3].map(program).into()
    } else if cfg!(target_os = "macos") {
        let program = |it| format!("Applications/MuseScore {it}.app/Contents/MacOS/mscore");
        let programs = |it| [Path::new("/"), &home].map(|root| root.join(program(it)));
        [4, 3].map(programs).concat()
    } else {
        vec![home.join(".local/bin/mscore4portable")]
    }
}

/// Whether it succeeded.
fn run(command: &mut Command, cancelled: &AtomicBool) -> Result<bool> {
    let (mut child, began) = (command.spawn()?, Instant::now());
    let error = loop {
        match child.try_wait() {
            Ok(Some(status)) => return Ok(status.success()),
            Err(error) => break error.into(),
            Ok(None) if cancelled.load(Ordering::Relaxed) => break EngravingError::Cancelled,
            Ok(None) if began.elapsed() > PATIENCE => {
                break EngravingError::Failed("it had not finished after ten minutes".into());
            }
            Ok(None) => thread::sleep(POLL),
        }
    };
    let _ = child.kill();
    let _ = child.wait();
    Err(error)
}
