//! The real window inside a host's, worked with a real pointer.

#[cfg_attr(windows, path = "win32.rs")]
#[cfg_attr(target_os = "linux", path = "x11.rs")]
mod desktop;

use std::time::{Duration, Instant};

use clack_extensions::gui::{GuiApiType, GuiConfiguration, PluginGui};
use clack_host::prelude::PluginMainThreadHandle;

use crate::clap::Clap;
use crate::host::*;
use crate::vst3::Vst3;
use desktop::{Frame, click, run_for};

crate::in_both_formats!(
    a_reopened_clip_is_heard_and_an_edit_marks_the_project_as_changed,
    the_window_turns_off_a_capture_switch_that_a_project_left_on
);

// Places in the editor.
const CLIP_TAB: (i32, i32) = (318, 27);
const LISTEN: (i32, i32) = (310, 78);
const EMPTY_ROLL: (i32, i32) = (100, 400);

trait Windowed: Host {
    fn open(&mut self, frame: &Frame);
    /// Runs what the plugin has asked the main thread for.
    fn serve(&mut self);
    #[cfg_attr(windows, expect(dead_code))]
    fn size(&mut self) -> (i32, i32);
    fn close(&mut self);
    /// The parameters that the plugin has told the host it moved, since the last call.
    fn moved_parameters(&mut self) -> Vec<u32>;
}

impl Windowed for Vst3 {
    fn open(&mut self, frame: &Frame) {
        self.plugin.open_editor(frame.for_vst3()).unwrap();
    }

    fn serve(&mut self) {
        self.plugin.service_run_loop();
    }

    fn size(&mut self) -> (i32, i32) {
        self.plugin.attached_editor_size().unwrap().unwrap()
    }

    fn close(&mut self) {
        self.plugin.close_editor().unwrap();
    }

    fn moved_parameters(&mut self) -> Vec<u32> {
        let changes = self.plugin.get_parameter_changes().into_iter();
        changes.map(|(number, _)| number).collect()
    }
}

impl Clap {
    fn gui(&mut self) -> (PluginGui, PluginMainThreadHandle<'_>) {
        let plugin = self.instance.plugin_handle();
        (plugin.get_extension().unwrap(), plugin)
    }
}

impl Windowed for Clap {
    fn open(&mut self, frame: &Frame) {
        let (gui, plugin) = self.gui();
        gui.create(
            &plugin,
            GuiConfiguration {
                api_type: GuiApiType::default_for_current_platform().unwrap(),
                is_floating: false,
            },
        )
        .unwrap();
        // SAFETY: the parent outlives the editor.
        unsafe { gui.set_parent(&plugin, frame.for_clap()) }.unwrap();
        gui.show(&plugin).unwrap();
    }

    fn serve(&mut self) {
        self.instance.call_on_main_thread_callback();
    }

    fn size(&mut self) -> (i32, i32) {
        let (gui, plugin) = self.gui();
        let size = gui.get_size(&plugin).unwrap();
        (size.width as i32, size.height as i32)
    }

    fn close(&mut self) {
        let (gui, plugin) = self.gui();
        gui.destroy(&plugin);
    }

    fn moved_parameters(&mut self) -> Vec<u32> {
        std::mem::take(&mut self.audio.moved)
    }
}

fn until<T>(what: &str, attempt: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    let attempts =
        std::iter::repeat_with(attempt).take_while(|_| began.elapsed() < Duration::from_secs(300));
    attempts
        .flatten()
        .next()
        .unwrap_or_else(|| panic!("{what} never worked"))
}

fn a_reopened_clip_is_heard_and_an_edit_marks_the_project_as_changed<H: Windowed>() {
    let Some(frame) = Frame::open() else {
        return;
    };
    let audio = piano(BOUNCE.rate, 2.0);
    let mut daw = Daw::<H>::new(BOUNCE);
    daw.host.restore(&crate::clip::state_with_clip::<H>(&audio));
    daw.host.open(&frame);
    let silence = vec![0.0; audio.len()];
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    until("hearing the recording", || {
        click(&mut daw.host, CLIP_TAB, 1);
        click(&mut daw.host, LISTEN, 1);
        let [heard, _] = daw.play_stereo([&silence, &silence]);
        // The mix is halfway between the recording and a tone.
        let share = dot(&heard, &audio) / dot(&audio, &audio);
        (0.5..0.9).contains(&share).then_some(())
    });
    assert!(daw.host.moved_parameters().is_empty());

    let saved = daw.host.save();
    let moved = until("adding a note", || {
        click(&mut daw.host, EMPTY_ROLL, 2);
        daw.rest(0.1);
        daw.host.moved_parameters().pop()
    });
    assert!(moved == parameter_number("changes") && daw.host.save().len() > saved.len());
    daw.host.close();
}

fn the_window_turns_off_a_capture_switch_that_a_project_left_on<H: Windowed>() {
    let Some(frame) = Frame::open() else {
        return;
    };
    let mut daw = Daw::<H>::new(BOUNCE);
    let state = br#"{"version": "0.2.0", "params": {"capture": {"bool": true}}, "fields": {}}"#;
    daw.host.restore(&H::wrap(state));
    daw.host.open(&frame);
    let moved = until("moving the switch", || {
        run_for(&mut daw.host, 20);
        daw.rest(0.02);
        daw.host.moved_parameters().pop()
    });
    daw.rest(0.02);
    let saved = daw.host.save();
    assert_eq!(moved, parameter_number("capture"));
    assert!(String::from_utf8_lossy(&saved).contains(r#""capture":{"bool":false}"#));
    daw.host.close();
}
