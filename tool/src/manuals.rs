//! Man pages and shell completions.

use crate::command_line::definition;
use crate::status::{Failure, Outcome};
use clap_complete::Shell;
use clap_mangen::Man;
use std::path::Path;
use std::{fs, io};

/// Fills `folder` with man8/ and with a completion script for each shell.
pub fn write(folder: &Path) -> Outcome {
    let write_all = || {
        let pages = folder.join("man8");
        fs::create_dir_all(&pages)?;
        // The NAME line of a man page has room for only a few words.
        let mut top = definition()
            .about("check and repair zoned btrfs, and choose the disks of any btrfs")
            .long_about(env!("CARGO_PKG_DESCRIPTION"))
            .disable_help_subcommand(true);
        top.build();
        write_pages(&top, &pages)?;
        for shell in [Shell::Zsh, Shell::Fish] {
            clap_complete::generate_to(shell, &mut definition(), top.get_name(), folder)?;
        }
        fs::write(folder.join("btrfs-zoned.bash"), bash_completion())
    };
    write_all().map_err(|error: io::Error| Failure::new(format!("{}: {error}", folder.display())))
}

/// clap_complete's script finds no subcommand if the program's name has a hyphen.
fn bash_completion() -> String {
    let mut script = Vec::new();
    clap_complete::generate(Shell::Bash, &mut definition(), "btrfs_zoned", &mut script);
    String::from_utf8_lossy(&script).replace(" btrfs_zoned\n", " btrfs-zoned\n")
}

fn write_pages(command: &clap::Command, folder: &Path) -> io::Result<()> {
    let page = Man::new(command.clone())
        .section("8")
        .source(concat!("btrfs-zoned ", env!("CARGO_PKG_VERSION")))
        .manual("System Administration");
    let mut roff = Vec::new();
    page.render(&mut roff)?;
    // clap_mangen's heading for the text that follows the options.
    let roff = String::from_utf8_lossy(&roff).replace(".SH EXTRA", ".SH NOTES");
    fs::write(folder.join(page.get_filename()), roff)?;
    command
        .get_subcommands()
        .try_for_each(|inner| write_pages(inner, folder))
}
