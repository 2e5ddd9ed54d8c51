//! Reading a command line as people type it, where the shell has cut it at spaces.

use crate::status::{Failure, Outcome};
use btrfs_zoned::units::parse_size;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// More are a slip of the hand.
const MOST_COPIES: usize = 4096;

/// Joins `role = data` into one word, and refuses `2 TB` with a hint. The name of a file stays as it is.
pub fn mend_spaces(words: Vec<OsString>) -> Outcome<Vec<OsString>> {
    let mut mended: Vec<OsString> = Vec::new();
    for word in words {
        let is_a_file = |word: &OsStr| Path::new(word).exists();
        let Some(last) = mended.last_mut().filter(|_| !is_a_file(&word)) else {
            mended.push(word);
            continue;
        };
        if let Some(size) = size_cut_in_two(last, &word) {
            let (number, unit) = (last.to_string_lossy(), word.to_string_lossy());
            return Err(Failure::usage(format!(
                "a size has no space in it: write {size}, not {number} {unit}"
            )));
        }
        let awaits_value = last.as_bytes().ends_with(b"=")
            && !is_a_file(last)
            && !word.as_bytes().starts_with(b"-");
        if word.as_bytes().starts_with(b"=") || awaits_value && !last.eq_ignore_ascii_case("LABEL=")
        {
            last.push(word);
        } else {
            mended.push(word);
        }
    }
    Ok(mended)
}

fn size_cut_in_two(number: &OsStr, rest: &OsStr) -> Option<String> {
    let (number, rest) = (number.to_str()?, rest.to_str()?);
    let digits = number.rsplit(['x', 'X', '=', ':']).next()?;
    let unit = rest.split(':').next()?;
    let is_number = !digits.is_empty()
        && digits
            .bytes()
            .all(|byte| byte.is_ascii_digit() || byte == b'.');
    let is_unit = unit.starts_with(char::is_alphabetic) && parse_size(&format!("1{unit}")).is_ok();
    let names_a_file = [number, unit].iter().any(|name| Path::new(name).exists());
    (is_number && is_unit && !names_a_file).then(|| format!("{number}{rest}"))
}

/// Makes four words of `4x4TB`, each with the options that follow it.
pub fn spell_out_counts(words: &[OsString]) -> Outcome<Vec<OsString>> {
    let mut spelled = Vec::new();
    for word in words {
        match counted(word).filter(|_| !Path::new(word).exists()) {
            Some((count @ 1..=MOST_COPIES, each)) => spelled.extend(vec![each.into(); count]),
            Some(_) => {
                return Err(Failure::usage(format!(
                    "{}: a count is 1 to {MOST_COPIES}",
                    word.to_string_lossy()
                )));
            }
            None => spelled.push(word.clone()),
        }
    }
    Ok(spelled)
}

fn counted(word: &OsStr) -> Option<(usize, &str)> {
    let (count, each) = word.to_str()?.split_once(['x', 'X', '×'])?;
    parse_size(each.split(':').next()?).ok()?;
    Some((count.trim().parse().ok()?, each.trim_start()))
}
