//! Sheet music that is compressed, or printed by MuseScore.

use std::process::Command;

use crate::support::{Desk, Outcome, demo_between, wav};

fn python(desk: &Desk, script: &str) -> String {
    let mut python = Command::new(tasto_testkit::python());
    python.args(["-c", script]).current_dir(desk.path(""));
    let outcome = Outcome::from(python.output().unwrap());
    assert_eq!(outcome.code, Some(0), "{}", outcome.err);
    outcome.out
}

#[test]
fn an_mxl_file_holds_the_musicxml_and_is_known_again() {
    let desk = Desk::new();
    desk.write("a.wav", &wav(&demo_between(0.0, 4.0)));
    let command = "transcribe a.wav --format mxl,musicxml --title <Étude> --composer Bach&Sons";
    desk.succeed(command);
    let script = "import zipfile, xml.etree.ElementTree as E
z = zipfile.ZipFile('a.mxl')
first = z.infolist()[0]
assert (first.filename, first.compress_type, first.extra) == ('mimetype', 0, b'')
score = z.read(E.fromstring(z.read('META-INF/container.xml')).find('.//rootfile').get('full-path'))
assert z.getinfo('score.musicxml').compress_type == zipfile.ZIP_DEFLATED
assert open('a.musicxml', 'rb').read().startswith(score)
print(ascii([E.fromstring(score).findtext(it) for it in ('.//work-title', './/creator')]))";
    assert_eq!(python(&desk, script).trim(), r"['<\xc9tude>', 'Bach&Sons']");
    // Its own result gives way with no copy kept.
    let again = desk.succeed("transcribe a.wav --format mxl");
    assert!(!again.err.contains("a.mxl"), "{}", again.err);
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs Debian's MuseScore 3")]
fn a_pdf_is_printed_whatever_the_names_are() {
    let desk = Desk::new();
    desk.write("$(touch${IFS}x);.wav", &wav(&demo_between(0.0, 4.0)));
    desk.succeed("transcribe $(touch${IFS}x);.wav --output=-o`y`.pdf");
    let pdf = std::fs::read(desk.path("-o`y`.pdf")).unwrap();
    assert!(pdf.starts_with(b"%PDF") && pdf.len() > 10_000);
    assert!(tasto_media::Seal::of_file(&desk.path("-o`y`.pdf")).is_some());
    assert!(!desk.path("x").exists());
}

#[test]
#[cfg_attr(
    target_os = "macos",
    ignore = "MuseScore cannot be hidden from the search"
)]
fn without_musescore_a_pdf_is_refused_before_the_work_and_nothing_is_written() {
    let desk = Desk::new();
    desk.write("a.wav", &wav(&demo_between(0.0, 2.0)));
    let mut command = desk.command("transcribe a.wav --format midi,pdf");
    for folder in ["PATH", "HOME", "ProgramFiles"] {
        command.env(folder, desk.path("nowhere"));
    }
    command.env_remove("TASTO_MUSESCORE");
    let outcome = Outcome::from(command.output().unwrap());
    assert!(
        outcome.code == Some(1) && outcome.err.contains("musescore.org"),
        "{}",
        outcome.err
    );
    assert_eq!(desk.names_in(""), ["a.wav"]);
}
