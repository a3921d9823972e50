//! `cargo xtask test windows`: the Windows build, under Wine.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use crate::shell::{self, command};
use crate::target::{Target, WINDOWS};
use crate::{bundle, dist, setup};

const PACKAGES: &str = "wine wine64 unzip";
/// The tests call these, and get Linux's through `wine/relay.c`.
const RELAYED: [&str; 3] = ["espeak-ng", "ffmpeg", "fluidsynth"];
const CRATES: [&str; 6] = [
    "tasto-dsp",
    "tasto-media",
    "tasto-session",
    "tasto-plugin",
    "tasto-job",
    "tasto",
];

pub fn check() -> Result<()> {
    ensure!(
        cfg!(target_os = "linux"),
        "on Windows itself, run `cargo xtask test tests archive`"
    );
    setup::system_packages(&[PACKAGES, setup::TO_TEST])?;
    let windows = Target::named(WINDOWS);
    let archive = dist::archive(&windows)?;
    let screen = Screen::start()?;
    check_archive(&windows, &archive, &Wine::new(&screen)?)?;

    let wine = Wine::new(&screen)?;
    let (tools, microphone) = (wine.path("drive_c/tools"), wine.path("microphone.raw"));
    fs::create_dir(&tools)?;
    let python = std::path::absolute(setup::python()?)?;
    for (name, program) in RELAYED
        .map(|name| (name, Path::new(name)))
        .into_iter()
        .chain([("python3", &*python)])
    {
        let program = format!("-DPROGRAM=\"{}\"", program.display());
        compile(
            "relay.c",
            &tools.join(format!("{name}.exe")),
            &["-municode", &program],
        )?;
    }
    add_microphone(&wine)?;
    let test = |arguments: &[&str]| {
        let mut tests = windows.cargo("test")?;
        tests
            .args(["--locked", "--no-fail-fast", "--lib", "--tests"])
            .args(CRATES.map(|name| format!("--package={name}")));
        wine.surround(&mut tests)
            .env("CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER", "wine");
        tests
            .env("TASTO_BUNDLES", bundle::folder(&windows))
            .env("TASTO_TEST_MICROPHONE", &microphone);
        shell::run(
            tests
                .env("TASTO_PYTHON", "python3")
                .arg("--")
                .args(arguments),
        )
    };
    test(&[]).and(test(&["--ignored", "windows::"]))
}

/// In a prefix that has none of the tests' tools.
fn check_archive(windows: &Target, archive: &Path, wine: &Wine) -> Result<()> {
    let folder = wine.path("drive_c/Unpacked here");
    shell::run(
        command("unzip")
            .arg("-q")
            .arg(archive)
            .arg("-d")
            .arg(&folder),
    )?;
    let unpacked = dist::check_contents(windows, &folder)?;
    let licences = fs::read_to_string(unpacked.join("THIRD-PARTY-LICENSES.txt"))?;
    ensure!(
        licences.contains("windows-sys v"),
        "the licences are another system's"
    );
    dist::check_program(wine.run(unpacked.join("tasto.exe")), &unpacked)?;

    let standalone = unpacked.join(bundle::WINDOWS_STANDALONE);
    let headers = shell::output(
        command("x86_64-w64-mingw32-objdump")
            .arg("-p")
            .arg(&standalone),
    )?;
    ensure!(
        headers.contains("(Windows GUI)"),
        "the standalone would open a console"
    );
    ensure!(
        headers.contains("Entry: ID: 0x00000e"),
        "the standalone has no icon"
    );
    let _running = Running(wine.run(&standalone).stderr(Stdio::null()).spawn()?);
    let has_window = (0..600).any(|_| {
        std::thread::sleep(Duration::from_millis(200));
        shell::succeeds(wine.surround(&mut command("xdotool")).args([
            "search",
            "--onlyvisible",
            "--name",
            "^Tasto$",
        ]))
    });
    ensure!(has_window, "the standalone opened no window");
    Ok(())
}

fn add_microphone(wine: &Wine) -> Result<()> {
    let (library, mut gcc) = (wine.path("microphone.so"), command("gcc"));
    gcc.arg(shell::root().join("xtask/wine/microphone.c"));
    gcc.args("-Wall -Werror -shared -fPIC -DPIC -lasound -o".split(' '));
    shell::run(gcc.arg(&library))?;
    let devices = "type asym; capture.pcm { type microphone }; playback.pcm { type null }";
    let settings = format!("pcm_type.microphone.lib {library:?}\npcm.default {{ {devices} }}");
    Ok(fs::write(wine.path("alsa.conf"), settings)?)
}

fn compile(source: &str, output: &Path, options: &[&str]) -> Result<()> {
    let mut gcc = command("x86_64-w64-mingw32-gcc");
    gcc.arg(shell::root().join("xtask/wine").join(source));
    shell::run(
        gcc.args(["-Wall", "-Werror", "-o"])
            .arg(output)
            .args(options),
    )
}

/// Dropping it ends the program.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        // Not `kill`, after which Xvfb would leave its socket behind.
        shell::succeeds(command("sh").args(["-c", &format!("kill {}", self.0.id())]));
        let _ = self.0.wait();
    }
}

struct Screen {
    display: String,
    _server: Running,
}

impl Screen {
    fn start() -> Result<Self> {
        let mut xvfb = command("Xvfb");
        xvfb.args("-displayfd 1 -noreset -screen 0 1400x1000x24".split(' '));
        let mut server = Running(
            xvfb.stdout(Stdio::piped())
                .spawn()
                .context("cannot start Xvfb")?,
        );
        let number = server
            .0
            .stdout
            .take()
            .and_then(|out| BufReader::new(out).lines().next());
        Ok(Self {
            display: format!(":{}", number.context("Xvfb named no display")??),
            _server: server,
        })
    }
}

/// A fresh Windows, which goes with all its programs when this is dropped.
struct Wine<'a> {
    prefix: tempfile::TempDir,
    screen: &'a Screen,
}

impl<'a> Wine<'a> {
    fn new(screen: &'a Screen) -> Result<Self> {
        let wine = Self {
            prefix: tempfile::tempdir()?,
            screen,
        };
        shell::run(wine.run("wineboot").arg("--init"))?;
        let library = wine.path("drive_c/windows/system32/bcryptprimitives.dll");
        if !library.exists() {
            compile("random.c", &library, &["-shared"])?;
        }
        Ok(wine)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.prefix.path().join(name)
    }

    fn run(&self, program: impl AsRef<Path>) -> Command {
        let mut wine = command("wine");
        self.surround(&mut wine).arg(program.as_ref());
        wine
    }

    fn surround<'c>(&self, command: &'c mut Command) -> &'c mut Command {
        command
            .env("WINEPREFIX", self.prefix.path())
            .env("DISPLAY", &self.screen.display)
            .env("ALSA_CONFIG_PATH", self.path("alsa.conf"))
            .env("LC_ALL", "C.UTF-8")
            .env("WINEPATH", r"C:\tools")
            .env("WINEDEBUG", "-all")
            // It would offer to download .NET and a browser, add to the user's menus, and take the real microphone.
            .env(
                "WINEDLLOVERRIDES",
                "mscoree,mshtml,winemenubuilder.exe,winepulse.drv=",
            )
    }
}

impl Drop for Wine<'_> {
    fn drop(&mut self) {
        for option in ["--kill", "--wait"] {
            shell::succeeds(self.surround(&mut command("wineserver")).arg(option));
        }
    }
}
