//! The notes as a table, in the CSV of RFC 4180.

use tasto_media::Seal;
use tasto_music::pitch;

use crate::transcribed::Transcribed;
use crate::words::rounded;

const HEADER: &str = "recording,onset,offset,pitch,name,velocity,confidence,hand,bar,beat,seal";

/// CSV has no comments, so the last row has the seal, in a column of its own.
pub fn table(transcribed: &Transcribed, seal: Seal) -> Vec<u8> {
    fn cell(value: Option<impl ToString>) -> String {
        value.map_or(String::new(), |value| value.to_string())
    }
    let (mut table, recording) = (HEADER.to_owned(), text_cell(&transcribed.piece().name));
    for it in transcribed.notes() {
        table += &format!(
            "\r\n{recording},{},{},{},{},{},{},{},{},{},",
            rounded(it.note.onset),
            rounded(it.note.offset),
            it.note.pitch,
            pitch::name(it.note.pitch),
            it.note.velocity,
            cell(it.confidence),
            cell(it.hand),
            cell(it.bar),
            cell(it.beat),
        );
    }
    match transcribed.is_empty() {
        true => (table + "\r\n").into_bytes(),
        false => seal.between((table + "\"made by ").as_bytes(), "\"\r\n"),
    }
}

/// Quotes do not keep a spreadsheet from running a formula, but an apostrophe before it does. Where
/// commas are decimal, a spreadsheet begins a new cell after each semicolon.
fn text_cell(text: &str) -> String {
    let text = text.replace(char::is_control, " ").replace('"', "\"\"");
    let guarded = |piece: &str| {
        let first = piece.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        match first.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']) {
            true => format!("'{piece}"),
            false => piece.to_owned(),
        }
    };
    format!(
        "\"{}\"",
        Vec::from_iter(text.split(';').map(guarded)).join(";")
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text() {
        for (text, cell) in [
            ("Étude, \"no. 3\" - fast", r#""Étude, ""no. 3"" - fast""#),
            ("=1+1", "\"'=1+1\""),
            ("\t@SUM(A1)", "\"' @SUM(A1)\""),
            ("a;-2;+3\n=4", "\"a;'-2;'+3 =4\""),
        ] {
            assert_eq!(text_cell(text), cell);
        }
    }
}
