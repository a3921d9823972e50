//! `cargo xtask test imports`: crates use only those beneath them, and no modules import each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use syn::visit::{self, Visit};
use syn::{Attribute, ItemMod, ItemUse, UseTree};

use crate::shell;

/// The product's crates, as in docs/engineering/architecture.md. Each may use only those before it.
const LAYERS: &[&str] = &[
    "tasto-music",
    "tasto-templates",
    "tasto-nn",
    "tasto-synth",
    "tasto-theory",
    "tasto-dsp",
    "tasto-models",
    "tasto-transcript",
    "tasto-media",
    "tasto-perform",
    "tasto-session",
    "tasto-ports",
    "tasto-editor",
    "tasto-plugin",
    "tasto-job",
    "tasto-python",
    "tasto",
];
/// The engine knows no theory, and the front ends get theirs through a transcript.
const WITHOUT_THEORY: &[&str] = &[
    "tasto-dsp",
    "tasto-session",
    "tasto-editor",
    "tasto-plugin",
    "tasto-job",
    "tasto-python",
    "tasto",
];

pub fn check() -> Result<()> {
    let mut problems = Vec::new();
    for package in shell::workspace_packages()? {
        let name = package["name"].as_str().unwrap_or_default();
        let list = |field: &str| package[field].as_array().into_iter().flatten();
        // Tests, tools and tasks are not published, and may use anything.
        if package["publish"].is_null() {
            let used =
                list("dependencies").filter(|it| it["kind"] != "dev" && it["path"].is_string());
            let used = used.filter_map(|it| it["name"].as_str());
            let forbidden = used.filter(|used| !may_use(name, used));
            problems.extend(forbidden.map(|used| format!("{name} may not use {used}")));
        }
        let is_source = |kind| ["lib", "cdylib", "bin"].iter().any(|it| kind == it);
        for target in list("targets").filter(|it| is_source(&it["kind"][0])) {
            let root = Path::new(target["src_path"].as_str().unwrap_or_default());
            let circles = Crate::read(root)?.circles().into_iter();
            problems.extend(circles.map(|circle| format!("in {name}, {circle}")));
        }
    }
    problems.iter().for_each(|problem| eprintln!("{problem}"));
    ensure!(
        problems.is_empty(),
        "{} rules of the layout are broken",
        problems.len()
    );
    Ok(())
}

fn may_use(user: &str, used: &str) -> bool {
    let layer = |name| LAYERS.iter().position(|it| *it == name);
    let is_beneath = layer(used)
        .zip(layer(user))
        .is_some_and(|(used, user)| used < user);
    is_beneath && !(used == "tasto-theory" && WITHOUT_THEORY.contains(&user))
}

/// The segments of a path. A module's begins at the crate's root, which is the empty one.
type Segments = Vec<String>;

#[derive(Default)]
struct Crate(BTreeMap<Segments, Module>);

/// What a module's source says, but for its tests.
#[derive(Default)]
struct Module {
    /// Each name that a `use` brings in, and its path.
    imports: BTreeMap<String, Segments>,
    /// Every path in it, as written.
    paths: BTreeSet<Segments>,
    children: Vec<ItemMod>,
}

impl Crate {
    fn read(root: &Path) -> Result<Self> {
        let mut source = Self::default();
        source.add(Vec::new(), &parse(root)?, root.parent().unwrap_or(root))?;
        Ok(source)
    }

    /// `folder` is where the files of its children lie.
    fn add(&mut self, name: Segments, items: &[syn::Item], folder: &Path) -> Result<()> {
        let mut module = Module::default();
        items.iter().for_each(|item| module.visit_item(item));
        for child in std::mem::take(&mut module.children) {
            let own_name = child.ident.to_string();
            let own_folder = folder.join(&own_name);
            let items = match child.content {
                Some((_, items)) => items,
                None if own_folder.join("mod.rs").exists() => parse(&own_folder.join("mod.rs"))?,
                None => parse(&own_folder.with_extension("rs"))?,
            };
            self.add([&name[..], &[own_name]].concat(), &items, &own_folder)?;
        }
        self.0.insert(name, module);
        Ok(())
    }

    /// The module that defines what `path` means in `from`, through any re-exports. `None` if that
    /// is another crate's, or a local name.
    fn resolve(&self, from: &[String], path: &[String]) -> Option<Segments> {
        let mut here = from.to_vec();
        for (index, segment) in path.iter().enumerate() {
            let child = [&here[..], std::slice::from_ref(segment)].concat();
            match segment.as_str() {
                "crate" => here.clear(),
                "super" => drop(here.pop()),
                "self" => {}
                _ if self.0.contains_key(&child) => here = child,
                _ => {
                    // As in `use anyhow::anyhow`, an import may begin with its own name.
                    let import = self.0[&here].imports.get(segment);
                    return match import.filter(|import| import[0] != *segment) {
                        Some(import) => self.resolve(&here, &[import, &path[index + 1..]].concat()),
                        None => (index > 0).then_some(here),
                    };
                }
            }
        }
        Some(here)
    }

    /// A module may use its own descendants freely: with them it is one unit.
    fn used_by(&self, name: &Segments) -> BTreeSet<Segments> {
        let paths = self.0[name].paths.iter();
        let used = paths.filter_map(|path| self.resolve(name, path));
        used.filter(|used| !used.starts_with(name)).collect()
    }

    /// One line for each group of modules that all lead to each other, with the imports among them.
    fn circles(&self) -> BTreeSet<String> {
        let uses = BTreeMap::from_iter(self.0.keys().map(|name| (name, self.used_by(name))));
        let reachable_from = |start: &Segments| {
            let (mut reached, mut next) = (BTreeSet::new(), Vec::from_iter(&uses[start]));
            while let Some(name) = next.pop() {
                if reached.insert(name) {
                    next.extend(&uses[name]);
                }
            }
            reached
        };
        let reach = BTreeMap::from_iter(self.0.keys().map(|name| (name, reachable_from(name))));
        let describe = |name: &Segments| {
            let group = Vec::from_iter(
                reach[name]
                    .iter()
                    .filter(|other| reach[**other].contains(name)),
            );
            let lines = group.iter().map(|&&user| {
                let used = uses[user].iter().filter(|used| group.contains(&used));
                let used = Vec::from_iter(used.map(|used| used.join("::"))).join(", ");
                format!("\n  {} uses {used}", user.join("::"))
            });
            format!(
                "these import each other in a circle:{}",
                String::from_iter(lines)
            )
        };
        let in_circles = self.0.keys().filter(|name| reach[name].contains(name));
        in_circles.map(describe).collect()
    }
}

fn parse(file: &Path) -> Result<Vec<syn::Item>> {
    let context = || format!("cannot read {}", file.display());
    let text = fs::read_to_string(file).with_context(context)?;
    Ok(syn::parse_file(&text).with_context(context)?.items)
}

fn is_for_tests(attributes: &[Attribute]) -> bool {
    let mut conditions = attributes.iter().filter(|it| it.path().is_ident("cfg"));
    conditions.any(|it| {
        let tokens = it.meta.require_list().map(|list| list.tokens.to_string());
        tokens.is_ok_and(|text| text == "test" || text.starts_with("all (test"))
    })
}

impl Module {
    fn import(&mut self, mut path: Segments, tree: &UseTree) {
        let (last, name) = match tree {
            UseTree::Path(it) => {
                return self.import([path, vec![it.ident.to_string()]].concat(), &it.tree);
            }
            UseTree::Group(it) => {
                return it.items.iter().for_each(|it| self.import(path.clone(), it));
            }
            UseTree::Glob(_) => return self.paths.extend([path]),
            UseTree::Name(it) => (&it.ident, None),
            UseTree::Rename(it) => (&it.ident, Some(it.rename.to_string())),
        };
        path.extend((last != "self").then(|| last.to_string()));
        self.imports.extend(
            name.or(path.last().cloned())
                .map(|name| (name, path.clone())),
        );
        self.paths.insert(path);
    }
}

impl Visit<'_> for Module {
    fn visit_item_mod(&mut self, item: &ItemMod) {
        if !is_for_tests(&item.attrs) {
            self.children.push(item.clone());
        }
    }

    fn visit_item_use(&mut self, item: &ItemUse) {
        if !is_for_tests(&item.attrs) {
            self.import(Vec::new(), &item.tree);
        }
    }

    /// `pub(in path)` imports nothing.
    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            self.paths.insert(
                path.segments
                    .iter()
                    .map(|it| it.ident.to_string())
                    .collect(),
            );
        }
        visit::visit_path(self, path);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn circles(source: &str) -> usize {
        let mut parsed = Crate::default();
        let items = syn::parse_file(source).unwrap().items;
        parsed.add(Vec::new(), &items, Path::new("")).unwrap();
        parsed.circles().len()
    }

    #[test]
    fn a_circle_is_found_through_re_exports_and_inline_paths_but_not_through_tests() {
        let two =
            "pub use b::B; mod a { use crate::B; pub struct A; } mod b { pub struct B; MORE }";
        assert_eq!(circles(&two.replace("MORE", "")), 0);
        assert_eq!(circles(&two.replace("MORE", "fn f(_: super::a::A) {}")), 1);
        assert_eq!(circles(&two.replace("MORE", "use crate::a::{self, *};")), 1);
        assert_eq!(
            circles(&two.replace("MORE", "#[cfg(test)] use crate::a::A;")),
            0
        );
    }

    #[test]
    fn a_crate_uses_only_those_beneath_it() {
        assert!(may_use("tasto-media", "tasto-dsp") && may_use("tasto-transcript", "tasto-theory"));
        assert!(!may_use("tasto-dsp", "tasto-media") && !may_use("tasto-editor", "tasto-theory"));
        assert!(!may_use("tasto-unlisted", "tasto-music"));
    }
}
