//! The committed header is what cbindgen makes of src/ffi. `make header` renews it.

use std::path::Path;

/// They come from Cargo.toml, so that they cannot differ from `btrz_version`.
fn version_macros() -> String {
    format!(
        r#"
/**
 * The major version of this header. It changes only when programs must be adapted.
 */
#define BTRZ_VERSION_MAJOR {major}

/**
 * The minor version of this header. It rises when something is added.
 */
#define BTRZ_VERSION_MINOR {minor}

/**
 * The patch level of this header. It rises with a release that only fixes faults.
 */
#define BTRZ_VERSION_PATCH {patch}

/**
 * The version of this header as one number for #if: 10203 stands for 1.2.3.
 */
#define BTRZ_VERSION_NUMBER (BTRZ_VERSION_MAJOR * 10000 + BTRZ_VERSION_MINOR * 100 + BTRZ_VERSION_PATCH)

/**
 * The version of this header as text. btrz_version() tells that of the library in use.
 */
#define BTRZ_VERSION_STRING "{version}""#,
        major = env!("CARGO_PKG_VERSION_MAJOR"),
        minor = env!("CARGO_PKG_VERSION_MINOR"),
        patch = env!("CARGO_PKG_VERSION_PATCH"),
        version = env!("CARGO_PKG_VERSION"),
    )
}

#[test]
fn the_committed_header_is_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    config.after_includes = Some(version_macros());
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
