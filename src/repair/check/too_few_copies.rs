//! Chunks that have fewer copies than others of their kind.

use super::problem::{Cause, Check, Problem};
use crate::format::Chunk;
use crate::placement::fewer_copies;

pub(super) fn check_copies(check: &mut Check, chunks: &[Chunk]) {
    for one in fewer_copies(chunks, check.mount_point.as_deref()) {
        let problem = Problem::warning(Cause::FewerCopies, one.message, &one.advice);
        check.problems.push(problem.at(one.first));
    }
}
