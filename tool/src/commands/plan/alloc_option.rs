//! What one --alloc asks for.

use btrfs_zoned::alloc::{Amount, Request};
use btrfs_zoned::format::Kind;
use btrfs_zoned::limits::MAX_CHUNKS;
use btrfs_zoned::units::parse_size;
use std::error::Error;
use std::ffi::{OsStr, OsString};
use std::str::FromStr;

#[derive(Clone, Copy)]
pub struct AllocOption {
    pub request: Request,
    pub amount: Amount,
}

impl FromStr for AllocOption {
    type Err = Box<dyn Error + Send + Sync>;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let form = "it takes KIND:PROFILE[:AMOUNT], as in data:raid1 or data:raid1:10T";
        let (kind, rest) = text.split_once(':').ok_or(form)?;
        let (profile, amount) = rest.split_once(':').unwrap_or((rest, "all"));
        let request = Request::new(kind.parse()?, profile.parse()?);
        let amount = if amount.eq_ignore_ascii_case("all") {
            Amount::All
        } else if amount.trim().bytes().all(|byte| byte.is_ascii_digit()) {
            let chunks = amount.parse().ok().filter(|&chunks| chunks <= MAX_CHUNKS);
            Amount::Chunks(chunks.ok_or(format!(
                "a count is 0 to {MAX_CHUNKS} chunks; a size has a unit, as in 10T"
            ))?)
        } else {
            Amount::Bytes(parse_size(amount)?)
        };
        Ok(Self { request, amount })
    }
}

fn is_request(word: &OsStr) -> bool {
    let parts = word.to_str().and_then(|word| word.split_once(':'));
    parts.is_some_and(|(kind, rest)| kind.parse::<Kind>().is_ok() && !rest.contains('='))
}

/// One --alloc may be followed by several requests, and those by devices. Only their form tells
/// them apart, which clap cannot do, so this gives each request an --alloc of its own.
pub fn spell_out_requests(words: Vec<OsString>) -> Vec<OsString> {
    let mut spelled = Vec::new();
    let mut words = words.into_iter().peekable();
    while let Some(word) = words.next() {
        let text = word.to_string_lossy().into_owned();
        spelled.push(word);
        let option = text.split('=').next().unwrap_or_default();
        if text == "--" {
            spelled.extend(&mut words);
        } else if option.starts_with("--a") && "--alloc".starts_with(option) {
            spelled.extend(words.next_if(|_| option == text));
            while let Some(further) = words.next_if(|word| is_request(word)) {
                spelled.extend(["--alloc".into(), further]);
            }
        }
    }
    spelled
}
