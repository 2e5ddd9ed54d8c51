//! The C suite against the test build of the library, which checks its arithmetic.

use crate::scaffold::TempFile;
use std::path::Path;
use std::process::Command;

/// The suite gets no other macros than a user's program does.
fn definitions_from_pkg_config() -> impl Iterator<Item = &'static str> {
    let module = include_str!("../../pkgconfig/btrfs-zoned-compat.pc.in");
    let words = module.split_whitespace();
    words.filter(|word| word.starts_with("-D"))
}

#[test]
fn the_c_suite_passes() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let files = ["c-tests/suite", "compat"]
        .into_iter()
        .flat_map(|folder| root.join(folder).read_dir().unwrap());
    let sources = files
        .map(|file| file.unwrap().path())
        .filter(|path| path.extension() == Some("c".as_ref()));
    let target = match std::env::consts::ARCH {
        "x86" => "i686-unknown-linux-gnu".to_owned(),
        processor => format!("{processor}-unknown-linux-gnu"),
    };
    let mut build = cc::Build::new();
    build
        .target(&target)
        .host(&target)
        .opt_level(0)
        .cargo_metadata(false);
    build
        .std("c11")
        .warnings_into_errors(true)
        .include(root.join("include"));
    let program = TempFile::new();
    // Not `current_exe`, which is the loader when the cross tests start a program through it.
    let own_path = std::env::args_os().next().unwrap();
    let library = Path::new(&own_path).with_file_name("libbtrfs_zoned.a");
    let mut compile = build.get_compiler().to_command();
    compile
        .args(definitions_from_pkg_config())
        .args(sources)
        .arg(library)
        .args(["-lpthread", "-ldl", "-lm", "-o"]);
    assert!(compile.arg(program.as_ref()).status().unwrap().success());
    let runner = std::env::var("BTRZ_TEST_RUNNER").unwrap_or_default();
    let mut run = Command::new("env");
    run.args(runner.split_whitespace()).arg(program.as_ref());
    assert!(run.status().unwrap().success());
}
