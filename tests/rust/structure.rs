//! Imports go one way, as docs/architecture.md says.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

const TOP: &str = env!("CARGO_MANIFEST_DIR");

/// A file's code, without comments and tests.
fn code(path: &Path) -> String {
    let text = fs::read_to_string(path).unwrap();
    let lines = text.lines().take_while(|line| *line != "mod tests {");
    let code = lines.filter(|line| !line.trim_start().starts_with("//"));
    code.collect::<Vec<_>>().join("\n")
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let all = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    all.filter(|path| !path.ends_with("tests")).collect()
}

fn files_under(path: &Path) -> Vec<PathBuf> {
    match path.is_dir() {
        true => entries(path)
            .iter()
            .flat_map(|entry| files_under(entry))
            .collect(),
        false => vec![path.into()],
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|one: char| !one.is_alphanumeric() && one != '_')
        .filter(|word| !word.is_empty())
}

/// The first name of each path that follows `prefix`, also within braces.
fn names_after<'a>(code: &'a str, prefix: &str) -> Vec<&'a str> {
    let mut names = Vec::new();
    for rest in code.split(prefix).skip(1) {
        match rest.strip_prefix('{') {
            Some(list) => names.extend(
                list.split(';')
                    .next()
                    .unwrap()
                    .split(',')
                    .flat_map(|one| words(one).next()),
            ),
            None => names.extend(words(rest).next()),
        }
    }
    names
}

/// The files of a folder that both import, and are imported by, others of the result.
fn tangled(folder: &Path, index: &str, prefix: &str) -> Vec<String> {
    let index = code(&folder.join(index));
    let mut origin: BTreeMap<&str, &str> = BTreeMap::new();
    for statement in index.split(';').filter_map(|one| one.split_once("use ")) {
        let mut names = words(statement.1);
        let module = names.next().unwrap();
        origin.extend(names.map(|name| (name, module)));
    }
    let stem = |path: &Path| path.file_stem().unwrap().to_str().unwrap().to_owned();
    let mut imports: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for entry in entries(folder)
        .iter()
        .filter(|entry| !["mod", "main"].contains(&&*stem(entry)))
    {
        for file in files_under(entry) {
            let is_nested = entry.is_dir() && !file.ends_with("mod.rs") && prefix == "super::";
            let code = code(&file);
            let names = names_after(&code, if is_nested { "super::super::" } else { prefix });
            let modules = names
                .into_iter()
                .map(|name| origin.get(name).unwrap_or(&name).to_string());
            imports
                .entry(stem(entry))
                .or_default()
                .extend(modules.filter(|module| *module != stem(entry)));
        }
    }
    loop {
        let left: BTreeSet<String> = imports.keys().cloned().collect();
        let imported: BTreeSet<String> = imports.values().flatten().cloned().collect();
        imports.retain(|own, wanted| imported.contains(own) && !wanted.is_disjoint(&left));
        if imports.len() == left.len() {
            return left.into_iter().collect();
        }
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let top = Path::new(TOP);
    let files = [
        files_under(&top.join("src")),
        files_under(&top.join("tool/src")),
    ]
    .concat();
    let folders = files
        .iter()
        .filter(|file| file.ends_with("mod.rs"))
        .map(|file| file.parent().unwrap());
    let mut found: Vec<_> = folders
        .map(|folder| (folder.to_owned(), tangled(folder, "mod.rs", "super::")))
        .collect();
    assert!(found.len() > 10);
    found.push((
        "tool/src".into(),
        tangled(&top.join("tool/src"), "main.rs", "crate::"),
    ));
    found.retain(|(_, files)| !files.is_empty());
    assert_eq!(found, []);
}

#[test]
fn the_folders_that_decide_reach_nothing_that_does_io() {
    let forbidden = [
        "crate::device",
        "crate::ring",
        "crate::mount",
        "crate::find",
        "crate::usage",
        "enforce::run",
        "super::run",
        "Volume::",
        "std::fs",
        "std::io",
        "std::os",
        "std::process",
        "std::thread",
        "nix::",
        "libc::",
    ];
    for folder in ["enforce/plan", "placement", "kernel"] {
        let files = files_under(&Path::new(TOP).join("src").join(folder));
        assert!(files.len() > 3);
        for file in files {
            let code = code(&file);
            assert_eq!(
                forbidden.iter().find(|path| code.contains(**path)),
                None,
                "{file:?}"
            );
        }
    }
}

#[test]
fn a_folder_imports_only_those_above_it_on_the_architecture_page() {
    let page = fs::read_to_string(Path::new(TOP).join("docs/architecture.md")).unwrap();
    let cells = page
        .lines()
        .filter_map(|line| line.strip_prefix("| `")?.split_once("` |"));
    let order: Vec<&str> = cells
        .map(|(name, _)| name)
        .filter(|name| !name.contains('/'))
        .collect();
    for folder in entries(&Path::new(TOP).join("src"))
        .iter()
        .filter(|path| path.is_dir())
    {
        let place = order.iter().position(|name| folder.ends_with(name));
        let below = &order[place.unwrap_or_else(|| panic!("{folder:?} is not on the page")) + 1..];
        for file in files_under(folder) {
            let code = code(&file);
            let wrong = names_after(&code, "crate::")
                .into_iter()
                .find(|name| below.contains(name));
            assert_eq!(wrong, None, "{file:?}");
        }
    }
}
