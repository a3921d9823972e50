use std::fs;
use std::process::Command;

use super::rig::{Running, wait_until};
use crate::support::{Desk, demo_between, wav};

#[test]
fn a_file_opens_in_the_window_with_no_device_and_is_remembered() {
    // Xvfb picks a free display, and prints its number.
    let server =
        Running::start(Command::new("Xvfb").args("-displayfd 1 -screen 0 1280x800x24".split(' ')));
    let number = || {
        server
            .printed()
            .lines()
            .find_map(|line| line.parse::<u32>().ok())
    };
    wait_until("Xvfb has started", || number().is_some());
    let display = format!(":{}", number().unwrap());

    let desk = Desk::new();
    desk.write("morning take.wav", &wav(&demo_between(0.0, 2.0)));
    let mut tasto = Running::start(
        desk.command("")
            .arg("morning take.wav")
            .env("DISPLAY", &display),
    );
    tasto.wait_for("No audio input");
    let mut search = Command::new("xdotool");
    search
        .args(["search", "--name", "Tasto"])
        .env("DISPLAY", &display);
    wait_until("the window is open", || {
        search
            .output()
            .expect("this test needs xdotool")
            .status
            .success()
    });
    let saved =
        || fs::read_to_string(desk.path("config/tasto/standalone.json")).unwrap_or_default();
    wait_until("the clip is analysed and saved", || {
        saved().contains("morning take")
    });
    assert!(tasto.interrupt(), "{}", tasto.printed());
}
