//! No module of `src` imports from a later layer, and no files import each other in a circle.
//!
//! An import counts against the file that defines the item, whichever re-exports lead there.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// `docs/architecture.md` says what each is for.
const LAYERS: [&str; 16] = [
    "control error event number",
    "bond book",
    "curve index liquidity quotes",
    "engine",
    "chart store table text",
    "reference",
    "feed sim",
    "close",
    "run",
    "calibrate replay",
    "source",
    "live",
    "serve",
    "cluster",
    "bench",
    "cli",
];

/// Each module's file, by its path from `crate`.
struct Tree(BTreeMap<String, File>);

#[derive(Default)]
struct File {
    /// The path behind each name that a `use` brings in.
    names: BTreeMap<String, String>,
    /// The names and paths in its code. A re-export alone is not among them.
    used: BTreeSet<String>,
    children: Vec<String>,
}

/// `a::{b, c::{d, e}}` as `a::b`, `a::c::d` and `a::c::e`.
fn flatten(tree: &str) -> Vec<String> {
    let (mut prefixes, mut paths) = (Vec::new(), Vec::new());
    for part in tree.split_inclusive(['{', ',', '}']) {
        let name = part.trim_end_matches(['{', ',', '}']).trim();
        if part.ends_with('{') {
            prefixes.push(name);
        } else if !name.is_empty() {
            paths.push((prefixes.concat() + name).trim_end_matches("::self").to_owned());
        }
        prefixes.truncate(prefixes.len() - usize::from(part.ends_with('}')));
    }
    paths
}

impl File {
    /// It relies on the layout that rustfmt gives. What is only for tests is left out.
    fn parse(text: &str) -> Self {
        let mut file = Self::default();
        let mut lines = text.lines().map(str::trim).filter(|line| !line.starts_with("//"));
        while let Some(line) = lines.next() {
            let item =
                line.strip_prefix("pub").and_then(|rest| rest.split_once(' ')).map_or(line, |split| split.1);
            if line == "#[cfg(test)]" || line.starts_with("#[cfg(all(test") {
                if lines.next().is_some_and(|item| item.contains("mod ") && item.ends_with('{')) {
                    break;
                }
            } else if let Some(child) = item.strip_prefix("mod ").and_then(|rest| rest.strip_suffix(';')) {
                file.children.push(child.to_owned());
            } else if let Some(start) = item.strip_prefix("use ") {
                let mut tree = start.to_owned();
                while !tree.ends_with(';') {
                    tree += lines.next().unwrap();
                }
                for path in flatten(tree.trim_end_matches(';')) {
                    let (name, path) =
                        (path.rsplit([':', ' ']).next().unwrap(), path.split(' ').next().unwrap());
                    file.names.insert(name.to_owned(), path.to_owned());
                    file.used.extend((item == line).then(|| path.to_owned()));
                }
            } else {
                let words = line.split(|letter: char| !letter.is_alphanumeric() && !"_:".contains(letter));
                file.used.extend(words.map(|word| word.trim_matches(':').to_owned()));
            }
        }
        file
    }
}

impl Tree {
    fn read(src: &Path) -> Self {
        let (mut files, mut unread) = (BTreeMap::new(), vec![("crate".to_owned(), src.to_owned())]);
        while let Some((module, path)) = unread.pop() {
            let places = [path.join("lib.rs"), path.join("mod.rs"), path.with_extension("rs")];
            let file =
                File::parse(&places.iter().find_map(|place| std::fs::read_to_string(place).ok()).unwrap());
            unread.extend(file.children.iter().map(|child| (format!("{module}::{child}"), path.join(child))));
            files.insert(module, file);
        }
        Self(files)
    }

    /// The module that defines what `path` names in `module`. `None` if that is a module itself. What
    /// comes from another crate counts as defined where it is imported.
    fn home<'a>(&'a self, module: &'a str, path: &str) -> Option<&'a str> {
        let (first, rest) = path.split_once("::").unwrap_or((path, ""));
        let child = self.0.get_key_value(&format!("{module}::{first}")).map(|(child, _)| child);
        let imported =
            self.0[module].names.get(first).filter(|&full| full != path && !full.starts_with(first));
        match (first, child, imported) {
            ("", ..) => None,
            ("crate", ..) => self.home("crate", rest),
            ("self", ..) => self.home(module, rest),
            ("super", ..) => self.home(module.rsplit_once("::")?.0, rest),
            // A function may have the name of its module.
            (_, Some(child), _) if rest.is_empty() && self.0[module].names.contains_key(first) => Some(child),
            (_, Some(child), _) => self.home(child, rest),
            (_, _, Some(full)) => self.home(module, format!("{full}::{rest}").trim_end_matches(':')),
            _ => Some(module),
        }
    }

    fn imports<'a>(&'a self, module: &'a str) -> BTreeSet<&'a str> {
        let homes = self.0[module].used.iter().filter_map(|path| self.home(module, path));
        homes.filter(|&home| home != module).collect()
    }

    fn faults(&self) -> Vec<String> {
        let imports = BTreeMap::from_iter(self.0.keys().map(|module| (&**module, self.imports(module))));
        let layer = |module: &str| {
            let top = module.split("::").nth(1)?;
            let layer = LAYERS.iter().position(|layer| layer.split(' ').any(|name| name == top));
            Some(layer.unwrap_or_else(|| panic!("{top} is in no layer")))
        };
        let mut faults = Vec::new();
        for (&module, direct) in imports.iter().filter(|(module, _)| layer(module).is_some()) {
            let later = direct.iter().filter(|other| layer(other) > layer(module));
            faults.extend(later.map(|other| format!("{module} imports from {other}, of a later layer")));
            let (mut reached, mut next) = (BTreeSet::new(), Vec::from_iter(direct));
            while let Some(other) = next.pop() {
                next.extend(reached.insert(*other).then(|| &imports[other]).into_iter().flatten());
            }
            faults.extend(reached.contains(module).then(|| format!("{module} is in a circle of imports")));
        }
        faults
    }
}

#[test]
fn imports_go_one_way() {
    let tree = Tree::read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    assert!(tree.imports("crate::bench::pass").iter().any(|module| module.starts_with("crate::engine")));
    let faults = tree.faults();
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn a_made_up_tree_with_a_circle_or_an_upward_import_fails() {
    let faults = |level: &str| {
        let src = tempfile::tempdir().unwrap();
        std::fs::create_dir(src.path().join("book")).unwrap();
        for (name, text) in [
            ("lib.rs", "mod book;\nmod engine;\nmod event;\npub use engine::Engine;"),
            ("event.rs", "pub struct Price;"),
            ("engine.rs", "pub struct Engine;"),
            ("book/mod.rs", "mod ladder;\nmod level;\npub(crate) use ladder::Ladder;\npub use level::Level;"),
            ("book/ladder.rs", "use super::Level;\npub struct Ladder(Level);"),
            ("book/level.rs", level),
        ] {
            std::fs::write(src.path().join(name), text).unwrap();
        }
        Tree::read(src.path()).faults()
    };
    let sound =
        "use crate::event::Price;\n// See crate::Engine.\n#[cfg(test)]\nmod tests {\nuse crate::Engine;\n}";
    assert_eq!(faults(sound), [""; 0]);
    for upward in
        ["use crate::{\nevent::Price,\nengine::{self, Engine as E},\n};", "fn f(_: crate::Engine) {}"]
    {
        assert_eq!(faults(upward), ["crate::book::level imports from crate::engine, of a later layer"]);
    }
    for circle in ["use super::ladder::Ladder;", "use crate::book;\nfn f(_: &book::Ladder) {}"] {
        assert_eq!(
            faults(circle),
            ["ladder", "level"].map(|name| format!("crate::book::{name} is in a circle of imports"))
        );
    }
}
