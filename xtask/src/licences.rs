//! The licences of the crates that are linked into the program and the plugins.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use serde_json::Value;

use crate::shell::{self, cargo};

const HEADER: &str = "Tasto contains the Rust crates below, unchanged. The source of each is in the Rust package \
registry under its name and version, and at the address given. Their licence texts follow the list.\n\n";

pub fn third_party() -> Result<String> {
    let tree =
        "tree --package tasto --package tasto-plugin --edges normal,no-proc-macro --prefix none";
    let tree = shell::output(cargo().args(tree.split(' ')))?;
    let linked: BTreeSet<_> = tree
        .lines()
        .map(|line| line.trim_end_matches(" (*)"))
        .collect();
    let metadata = "metadata --format-version 1 --filter-platform host-tuple";
    let metadata: Value = serde_json::from_str(&shell::output(cargo().args(metadata.split(' ')))?)?;

    let mut document = HEADER.to_owned();
    let mut users_of_text = BTreeMap::<String, BTreeSet<String>>::new();
    for package in metadata["packages"]
        .as_array()
        .context("cargo listed no packages")?
    {
        let field = |name: &str| package[name].as_str().unwrap_or_default();
        let id = format!("{} v{}", field("name"), field("version"));
        // Our own crates are listed with their paths, and so do not match.
        if !linked.contains(id.as_str()) {
            continue;
        }
        let authors = package["authors"]
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(Value::as_str);
        let facts = [field("license"), field("repository")]
            .into_iter()
            .chain(authors);
        writeln!(
            document,
            "{id}: {}",
            facts
                .filter(|fact| !fact.is_empty())
                .collect::<Vec<_>>()
                .join(", ")
        )?;
        for text in licence_texts(Path::new(field("manifest_path")))? {
            users_of_text.entry(text).or_default().insert(id.clone());
        }
    }
    let font = fs::read_to_string(shell::root().join("editor/fonts/LICENSE.txt"))?;
    users_of_text
        .entry(font)
        .or_default()
        .insert("The editor's font, Inter".into());
    for (text, users) in users_of_text {
        let rule = "=".repeat(80);
        write!(
            document,
            "\n{rule}\n{}\n{rule}\n\n{text}\n",
            Vec::from_iter(users).join(", ")
        )?;
    }
    Ok(document)
}

fn licence_texts(manifest: &Path) -> Result<Vec<String>> {
    let folder = manifest.parent().context("a manifest has no folder")?;
    let named_like_one = |path: &Path| {
        let name = path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .to_uppercase();
        ["LICEN", "COPYING", "COPYRIGHT", "NOTICE", "UNLICENSE"]
            .iter()
            .any(|start| name.starts_with(start))
    };
    let mut files = Vec::new();
    for path in shell::entries(folder)? {
        match (named_like_one(&path), path.is_dir()) {
            (true, true) => files.extend(shell::entries(&path)?),
            (true, false) => files.push(path),
            // egui's fonts have licences of their own.
            (false, true) if path.ends_with("fonts") => {
                files.extend(
                    shell::entries(&path)?
                        .into_iter()
                        .filter(|file| file.extension() == Some("txt".as_ref())),
                );
            }
            _ => {}
        }
    }
    let text = |path| Ok(String::from_utf8_lossy(&fs::read(path)?).trim().to_owned());
    files
        .iter()
        .filter(|path| path.is_file())
        .map(text)
        .collect()
}
