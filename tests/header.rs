//! The committed header is what cbindgen makes of src/ffi. `make header` renews it.

use std::path::Path;

#[test]
fn the_committed_header_is_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let builder = cbindgen::Builder::new().with_config(config);
    let mut generated = Vec::new();
    let bindings = builder.with_src(root.join("src/ffi/mod.rs")).generate();
    bindings.unwrap().write(&mut generated);

    let path = root.join("include/btrfs_zoned.h");
    if std::env::var_os("BTRZ_WRITE_HEADER").is_some() {
        std::fs::write(&path, &generated).unwrap();
    }
    assert!(
        std::fs::read(&path).unwrap() == generated,
        "include/btrfs_zoned.h is out of date: run `make header`"
    );
}
