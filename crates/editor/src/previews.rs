//! What the clip view shows that takes time to make: the spectrogram and the page. Each is made on
//! a task, and only while it is shown.

use std::io::Cursor;
use std::sync::Arc;
use std::time::Duration;

use egui::ColorImage;
use tasto_dsp::{Monitor, Settings};
use tasto_media::MuseScore;
use tasto_session::clip::{Clip, ClipId, Spectrogram};
use tasto_session::task::TaskSlot;
use tasto_session::{Error, Snapshot};
use tasto_transcript::{ExportFormat, SheetOptions, Transcript};

/// A4 is then as wide as half of a large screen.
const DOTS_PER_INCH: u16 = 130;
/// Corrections come in runs, so a page waits this long for the next one.
const PAUSE: Duration = Duration::from_millis(300);
const PAUSE_STEPS: u32 = 15;

/// Which are shown.
#[derive(Clone, Copy, Default)]
pub struct Shown {
    pub spectrogram: bool,
    pub page: bool,
}

pub struct Pages {
    pub images: Vec<GreyImage>,
    pub warning: Option<String>,
}

pub struct GreyImage {
    pub size: [usize; 2],
    pixels: Vec<u8>,
}

/// The last result stays while the next is made.
pub struct Preview<T> {
    task: TaskSlot<T>,
    /// The next waits for a cancelled one to end, so that they do not pile up.
    is_waiting: bool,
    pub result: Option<Result<Arc<T>, Error>>,
}

#[derive(Default)]
pub struct Previews {
    clip: Option<ClipId>,
    pub spectrogram: Preview<Spectrogram>,
    pub page: Preview<Pages>,
    /// What the page is made of, or is being made of.
    page_of: Option<(Transcript, SheetOptions)>,
}

impl Previews {
    /// Begins what is shown and out of date, and drops what is hidden.
    pub fn follow(&mut self, shown: Shown, snapshot: &Snapshot, settings: Settings) {
        let clips = &snapshot.clips;
        let clip = clips.clip.as_ref().filter(|clip| clip.is_analysed());
        let id = clip.map(|clip| clip.id());
        let is_other = std::mem::replace(&mut self.clip, id) != id;
        if is_other || !shown.spectrogram {
            self.spectrogram.clear();
        }
        if is_other || !shown.page {
            self.page.clear();
            self.page_of = None;
        }
        let Some(clip) = clip else { return };
        let has_none = self.spectrogram.result.is_none() && !self.spectrogram.is_busy();
        if shown.spectrogram && has_none && clip.has_audio() {
            let clip = Arc::clone(clip);
            let make = move |monitor: &_| Spectrogram::of(&clip, &settings, monitor);
            self.spectrogram.task.start("tasto-spectrogram", make);
        }
        // The beats come first.
        self.page.is_waiting = false;
        if shown.page && !clips.is_counting {
            self.follow_page(clip, snapshot.export_format.sheet);
        }
    }

    /// Takes in what has been made. Returns whether there is more to show or to begin.
    pub fn poll(&mut self) -> bool {
        self.spectrogram.poll() | self.page.poll()
    }

    fn follow_page(&mut self, clip: &Clip, options: SheetOptions) {
        let is_current = |(old, its_options): &(Transcript, _)| {
            old.shows_the_same_as(&clip.transcript) && *its_options == options
        };
        if self.page_of.as_ref().is_some_and(is_current) {
            return;
        }
        self.page.task.cancel();
        (self.page_of, self.page.is_waiting) = (None, !self.page.task.is_idle());
        if !self.page.is_waiting {
            let transcript = clip.transcript.clone();
            self.page_of = Some((transcript.clone(), options));
            let make = move |monitor: &_| draw_pages(&transcript, options, monitor);
            self.page.task.start("tasto-page", make);
        }
    }
}

impl<T> Preview<T> {
    pub fn is_busy(&self) -> bool {
        self.task.fraction().is_some() || self.is_waiting
    }

    fn clear(&mut self) {
        self.task.cancel();
        (self.result, self.is_waiting) = (None, false);
    }

    fn poll(&mut self) -> bool {
        let Some(made) = self.task.poll() else {
            return self.is_waiting && self.task.is_idle();
        };
        self.result = Some(made.map(Arc::new));
        true
    }
}

impl<T> Default for Preview<T> {
    fn default() -> Self {
        Self {
            task: TaskSlot::default(),
            is_waiting: false,
            result: None,
        }
    }
}

fn draw_pages(
    transcript: &Transcript,
    sheet: SheetOptions,
    monitor: &Monitor,
) -> Result<Pages, Error> {
    let program = MuseScore::find().map_err(Error::new)?;
    for _ in 0..PAUSE_STEPS {
        std::thread::sleep(PAUSE / PAUSE_STEPS);
        monitor.check()?;
    }
    let export = transcript.export(&ExportFormat {
        is_sheet: true,
        sheet,
        ..ExportFormat::default()
    });
    monitor.check()?;
    let draw = |score| program.pages(score, DOTS_PER_INCH, &monitor.cancel_flag());
    let files = export.score.as_ref().map(draw).transpose();
    let files = files.map_err(Error::new)?.unwrap_or_default();
    let images = files.iter().map(|file| {
        monitor.check()?;
        let problem = |cause| Error::new(format!("MuseScore's page cannot be read: {cause}"));
        GreyImage::of_png(file).map_err(problem)
    });
    Ok(Pages {
        images: images.collect::<Result<_, _>>()?,
        warning: export.warning,
    })
}

impl GreyImage {
    /// On white paper.
    fn of_png(file: &[u8]) -> Result<Self, png::DecodingError> {
        let mut decoder = png::Decoder::new(Cursor::new(file));
        let as_bytes = png::Transformations::normalize_to_color8();
        decoder.set_transformations(as_bytes | png::Transformations::ALPHA);
        let mut reader = decoder.read_info()?;
        let mut bytes = vec![0; reader.output_buffer_size().unwrap_or(0)];
        let frame = reader.next_frame(&mut bytes)?;
        let on_white = |pixel: &[u8]| {
            let (ink, opacity) = (255 - pixel[0], pixel[pixel.len() - 1]);
            255 - (u16::from(ink) * u16::from(opacity) / 255) as u8
        };
        let pixels = bytes[..frame.buffer_size()].chunks_exact(frame.color_type.samples());
        Ok(Self {
            size: [frame.width as usize, frame.height as usize],
            pixels: pixels.map(on_white).collect(),
        })
    }

    pub fn in_colour(&self) -> ColorImage {
        ColorImage::from_gray(self.size, &self.pixels)
    }
}
