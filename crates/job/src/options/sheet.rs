//! The options of sheet music.

use clap::{Args, ValueEnum};
use tasto_music::Division;
use tasto_transcript::{Heading, SheetOptions};

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
pub enum Marking {
    Tempo,
    Dynamics,
    Pedal,
    Chords,
}

#[derive(Debug, Clone, Default, PartialEq, Args)]
#[command(next_help_heading = "Sheet music: with --format musicxml, mxl or pdf")]
pub struct Sheet {
    /// The shortest note value: 1/4, 1/8, 1/8T, 1/16, 1/16T or 1/32
    #[arg(long, value_name = "VALUE", value_parser = note_value)]
    pub shortest: Option<Division>,
    /// Leave these marks off the page
    #[arg(long, value_name = "MARKS", value_delimiter = ',', ignore_case = true)]
    pub without: Vec<Marking>,
    /// Write only the melody and the chords' names, on one staff
    #[arg(long)]
    pub lead_sheet: bool,
    /// The title [default: the recording's name]
    #[arg(long, value_name = "TEXT")]
    pub title: Option<String>,
    /// The composer's name, or any other line under the title
    #[arg(long, value_name = "TEXT")]
    pub composer: Option<String>,
}

impl Sheet {
    pub fn options(&self) -> SheetOptions {
        let (mut options, has) = (SheetOptions::default(), |marking| {
            !self.without.contains(&marking)
        });
        options.shortest = self.shortest.unwrap_or(options.shortest);
        (options.tempo, options.dynamics) = (has(Marking::Tempo), has(Marking::Dynamics));
        (options.pedal, options.chords) = (has(Marking::Pedal), has(Marking::Chords));
        options.is_lead_sheet = self.lead_sheet;
        options
    }

    pub fn heading(&self) -> Heading {
        Heading {
            title: self.title.clone().unwrap_or_default(),
            composer: self.composer.clone().unwrap_or_default(),
        }
    }
}

fn note_value(text: &str) -> Result<Division, &'static str> {
    let value = Division::parse(text).filter(|value| Division::NOTE_VALUES.contains(value));
    value.ok_or("give 1/4, 1/8, 1/8T, 1/16, 1/16T or 1/32")
}
