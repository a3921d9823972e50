//! The licences and credits that go with what is built: our own, and those of the crates in it.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use license_fetcher::prelude::{ConfigBuilder, package_list_with_licenses};

use crate::shell;
use crate::target::Target;

const HEADER: &str = "Tasto contains the Rust crates below, unchanged. The source of each is in the Rust package \
registry under its name and version, and at the address given. Their licence texts follow the list.\n\n";
/// Its fonts have licences of their own, in a folder that license-fetcher does not look into.
const EGUI_FONTS: &str = "epaint_default_fonts";

pub const CREDITS: [&str; 2] = ["templates/README.md", "crates/media/demo/README.md"];

/// Writes all of them into `folder`, for what is built from the packages in these folders.
pub fn write(target: &Target, packages: &[&str], folder: &Path) -> Result<()> {
    for name in ["LICENSE-APACHE", "LICENSE-MIT"] {
        shell::copy(&shell::root().join(name), &folder.join(name))?;
    }
    let credits = CREDITS.map(|name| fs::read_to_string(shell::root().join(name)));
    let credits = credits.into_iter().collect::<Result<Vec<_>, _>>()?;
    fs::write(folder.join("CREDITS.md"), credits.join("\n"))?;
    Ok(fs::write(
        folder.join("THIRD-PARTY-LICENSES.txt"),
        third_party(target, packages)?,
    )?)
}

fn third_party(target: &Target, packages: &[&str]) -> Result<String> {
    const VARIABLE: &str = "CARGO_BUILD_TARGET";
    let Some(triple) = target.triples().pop() else {
        return gather(packages);
    };
    // SAFETY: xtask has one thread.
    // license-fetcher asks Cargo, and takes no target.
    unsafe { std::env::set_var(VARIABLE, triple) };
    let document = gather(packages);
    // SAFETY: as above.
    unsafe { std::env::remove_var(VARIABLE) };
    document
}

fn gather(folders: &[&str]) -> Result<String> {
    let mut crates = BTreeMap::new();
    let mut users_of_text = BTreeMap::<String, BTreeSet<String>>::new();
    let mut add_text = |text: &str, user: &str| {
        let users = users_of_text.entry(text.trim().to_owned()).or_default();
        users.insert(user.to_owned());
    };
    for &folder in folders {
        let mut config = ConfigBuilder::from_path(shell::root().join(folder));
        if folder == "python" {
            config = config.enabled_features("extension");
        }
        let config = config.build().map_err(|error| anyhow!("{error:?}"))?;
        let packages = package_list_with_licenses(&config).map_err(|error| anyhow!("{error:?}"))?;
        for package in packages.iter().filter(|it| !it.name.starts_with("tasto")) {
            let id = format!("{} v{}", package.name, package.version);
            for (_, text) in &package.license_texts {
                add_text(text, &id);
            }
            if package.name == EGUI_FONTS {
                for path in font_licences(&config.cargo_home_dir, &package.version)? {
                    add_text(&fs::read_to_string(path)?, &id);
                }
            }
            let facts = (package.license_identifier.iter())
                .chain(&package.repository)
                .chain(&package.authors);
            crates.insert(id, Vec::from_iter(facts.cloned()).join(", "));
        }
    }
    if folders.contains(&"plugin") {
        let font = fs::read_to_string(shell::root().join("crates/editor/fonts/LICENSE.txt"))?;
        add_text(&font, "The editor's font, Inter");
    }

    let (mut document, rule) = (HEADER.to_owned(), "=".repeat(80));
    for (id, facts) in crates {
        writeln!(document, "{id}: {facts}")?;
    }
    for (text, users) in users_of_text {
        let users = Vec::from_iter(users).join(", ");
        write!(document, "\n{rule}\n{users}\n{rule}\n\n{text}\n")?;
    }
    Ok(document)
}

fn font_licences(cargo_home: &Path, version: &str) -> Result<Vec<PathBuf>> {
    let registries = shell::entries(&cargo_home.join("registry/src"))?.into_iter();
    let mut folders = registries.map(|path| path.join(format!("{EGUI_FONTS}-{version}/fonts")));
    let folder = folders.find(|folder| folder.is_dir());
    let mut files = shell::entries(&folder.ok_or(anyhow!("{EGUI_FONTS} has no fonts folder"))?)?;
    files.retain(|file| file.extension() == Some("txt".as_ref()));
    Ok(files)
}
