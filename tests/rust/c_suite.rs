//! The C suite against the test build of the library, which checks its arithmetic.

use crate::scaffold::TempFile;
use std::path::Path;
use std::process::Command;

#[test]
fn the_c_suite_passes() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let files = ["c-tests/suite", "compat"]
        .into_iter()
        .flat_map(|folder| root.join(folder).read_dir().unwrap());
    let sources = files
        .map(|file| file.unwrap().path())
        .filter(|path| path.extension() == Some("c".as_ref()));
    let target = format!("{}-unknown-linux-gnu", std::env::consts::ARCH);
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
    let library = std::env::current_exe()
        .unwrap()
        .with_file_name("libbtrfs_zoned.a");
    let mut compile = build.get_compiler().to_command();
    compile
        .args(sources)
        .arg(library)
        .args(["-lpthread", "-ldl", "-lm", "-o"]);
    assert!(compile.arg(program.as_ref()).status().unwrap().success());
    assert!(Command::new(program.as_ref()).status().unwrap().success());
}
