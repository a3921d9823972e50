//! The options of sheet music.

use clap::{Args, ValueEnum};
use tasto_music::Division;
use tasto_transcript::SheetOptions;

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
pub enum Marking {
    Tempo,
    Dynamics,
    Pedal,
    Chords,
}

#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "With --format musicxml")]
pub struct Sheet {
    /// The shortest note value: 1/4, 1/8, 1/8T, 1/16, 1/16T or 1/32
    #[arg(long, value_name = "VALUE", value_parser = note_value)]
    pub shortest: Option<Division>,
    /// Leave these marks off the page
    #[arg(long, value_name = "MARKS", value_delimiter = ',', ignore_case = true)]
    pub without: Vec<Marking>,
}

impl Sheet {
    pub fn options(&self) -> SheetOptions {
        let (mut options, has) = (SheetOptions::default(), |marking| {
            !self.without.contains(&marking)
        });
        options.shortest = self.shortest.unwrap_or(options.shortest);
        (options.tempo, options.dynamics) = (has(Marking::Tempo), has(Marking::Dynamics));
        (options.pedal, options.chords) = (has(Marking::Pedal), has(Marking::Chords));
        options
    }
}

fn note_value(text: &str) -> Result<Division, &'static str> {
    let value = Division::parse(text).filter(|value| Division::NOTE_VALUES.contains(value));
    value.ok_or("give 1/4, 1/8, 1/8T, 1/16, 1/16T or 1/32")
}
