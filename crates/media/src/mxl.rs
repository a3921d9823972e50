//! Compressed MusicXML: a ZIP archive, with a file that says where the score is.

use std::io::{Cursor, Write};

use zip::result::ZipResult;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

const CONTAINER: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<container>
 <rootfiles>
  <rootfile full-path="score.musicxml" media-type="application/vnd.recordare.musicxml+xml"/>
 </rootfiles>
</container>
"#;

/// The contents of an `.mxl` file.
pub fn compress(musicxml: &[u8]) -> Vec<u8> {
    archive(musicxml).expect("writing to memory cannot fail")
}

fn archive(musicxml: &[u8]) -> ZipResult<Vec<u8>> {
    use CompressionMethod::{Deflated, Stored};
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    // The standard wants the type first, and readable as it lies.
    for (name, method, contents) in [
        (
            "mimetype",
            Stored,
            &b"application/vnd.recordare.musicxml"[..],
        ),
        ("META-INF/container.xml", Deflated, CONTAINER.as_bytes()),
        ("score.musicxml", Deflated, musicxml),
    ] {
        zip.start_file(
            name,
            SimpleFileOptions::default().compression_method(method),
        )?;
        zip.write_all(contents)?;
    }
    Ok(zip.finish()?.into_inner())
}
