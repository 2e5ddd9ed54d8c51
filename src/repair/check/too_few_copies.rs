//! Chunks that have fewer copies than others of their kind.

use super::problem::{Cause, Check, Problem};
use crate::format::{Chunk, Kind, Profile};

/// Copies on other devices count for more than a second one on the same.
fn redundancy(profile: Profile) -> (usize, bool) {
    let spare = profile.copies() - 1 + profile.parity();
    (spare, spare > 0 && profile != Profile::Dup)
}

/// A degraded mount leaves such chunks, and so does a kernel that forgets a profile.
pub(super) fn check_copies(check: &mut Check, chunks: &[Chunk]) {
    for kind in [Kind::Metadata, Kind::System, Kind::Mixed, Kind::Data] {
        let of_kind = || chunks.iter().filter(move |chunk| chunk.kind == kind);
        let Some(best) = of_kind()
            .map(|one| one.profile)
            .max_by_key(|&one| redundancy(one))
        else {
            continue;
        };
        let mut weaker = of_kind().filter(|chunk| redundancy(chunk.profile) < redundancy(best));
        let Some(first) = weaker.next() else {
            continue;
        };
        let subject = match weaker.count() {
            0 => format!("{kind} chunk {} is", first.logical),
            more => format!("{kind} chunk {} and {more} more are", first.logical),
        };
        let message = format!(
            "{subject} {}, with fewer copies than its {best} chunks",
            first.profile
        );
        let filters = match kind {
            Kind::Data => format!("-dconvert={best},soft"),
            Kind::Metadata => format!("-mconvert={best},soft"),
            Kind::System => format!("-f -sconvert={best},soft"),
            Kind::Mixed => format!("-dconvert={best},soft -mconvert={best},soft"),
        };
        let advice = format!(
            "unless you are converting it, mount it, go into it, and run: btrfs balance start {filters} ."
        );
        let problem = Problem::warning(Cause::FewerCopies, message, &advice);
        check.problems.push(problem.at(first));
    }
}
