//! Turning a request into a chunk.

use super::Allocator;
use super::choose::{Choice, Search};
use super::member::kind_index;
use super::shortage::explain;
use super::sizing::Sizing;
use crate::error::{ensure, error};
use crate::format::{Chunk, Kind, Profile, STRIPE_UNIT, Stripe};
use crate::limits::MAX_CHUNKS;
use crate::{Error, ErrorKind, Result};

/// The chunk that is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// What it is to hold.
    pub kind: Kind,
    /// How it is to be spread.
    pub profile: Profile,
    /// On a regular volume, a bound on each stripe below the kernel's own. At least 64 KiB.
    pub max_stripe_length: Option<u64>,
}

impl Request {
    /// A chunk of the size that the kernel would give it.
    pub fn new(kind: Kind, profile: Profile) -> Self {
        Self {
            kind,
            profile,
            max_stripe_length: None,
        }
    }
}

/// A new chunk, and how well it follows the policy.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Placement {
    /// The chunk.
    pub chunk: Chunk,
    /// How much of its length can be written: less where zone capacity is below zone size.
    pub capacity: u64,
    /// A stripe is on a device of worse rank than the volume's best for this kind.
    pub spilled: bool,
    /// Copies share a fault domain, as [`Config::share_domains`](super::Config) allows.
    pub shares_domain: bool,
}

/// What more fits under the policy.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Room {
    /// How many chunks.
    pub chunks: u64,
    /// How many bytes they could hold.
    pub bytes: u64,
    /// Why one more would not fit.
    pub shortage: Error,
}

impl Allocator {
    /// Places a chunk and marks it, all or nothing.
    pub fn allocate(&mut self, request: Request) -> Result<Placement> {
        let placement = self.propose(request)?;
        self.mark_chunk(&placement.chunk)?;
        Ok(placement)
    }

    /// The chunk that [`Self::allocate`] would return, with nothing marked.
    pub fn propose(&self, request: Request) -> Result<Placement> {
        let Request {
            kind,
            profile,
            max_stripe_length,
        } = request;
        let rules = self.rules.clone()?;
        rules.check_kind(kind)?;
        let mut sizing = Sizing::new(&self.config, kind, profile, self.writable_size);
        if self.config.zone_size.is_some() {
            profile.check_zoned(kind, self.config.raid_stripe_tree)?;
        } else if let Some(bound) = max_stripe_length {
            ensure!(
                bound >= STRIPE_UNIT,
                Invalid,
                "a stripe cannot be as short as {bound} bytes"
            );
            sizing.max_stripe = sizing.max_stripe.min(bound);
        }
        let search = Search {
            rules,
            kind,
            profile,
            sizing: &sizing,
            cursor: self.newest[kind_index(kind)].last_devid,
            may_share_domains: self.config.share_domains,
        };
        let choice = search.choose(&self.members);
        let placement = choice.and_then(|choice| self.lay_out(&search, &choice));
        let placement = placement.ok_or_else(|| explain(&search, &self.members))?;
        ensure!(
            self.next_logical
                .checked_add(placement.chunk.length)
                .is_some(),
            NoSpace,
            "the logical addresses are used up"
        );
        Ok(placement)
    }

    fn lay_out(&self, search: &Search, choice: &Choice) -> Option<Placement> {
        let Search {
            kind,
            profile,
            sizing,
            ..
        } = *search;
        let per_device = profile.stripes_per_device();
        let stripe_count = choice.devices.len() * per_device;
        let data_stripes = profile.data_stripes(stripe_count) as u64;
        let tightest = choice.devices.iter().map(|device| device.hole).min()?;
        let length = sizing.stripe_length(tightest / per_device as u64, data_stripes);
        let mut stripes = Vec::with_capacity(stripe_count);
        let mut capacity = length;
        for device in &choice.devices {
            let member = &self.members[device.member];
            for &physical in &member.place(per_device, sizing.max_stripe, length)?[..per_device] {
                capacity = capacity.min(member.capacity(physical, length));
                stripes.push(Stripe {
                    devid: member.spec.devid,
                    physical,
                    dev_uuid: member.spec.uuid,
                });
            }
        }
        Some(Placement {
            chunk: Chunk {
                logical: self.next_logical,
                length: length * data_stripes,
                kind,
                profile,
                stripes,
            },
            capacity: capacity * data_stripes,
            spilled: choice.spilled,
            shares_domain: choice.shares_domain,
        })
    }

    /// How much more of a kind and profile fits under the policy, if nothing else is allocated.
    ///
    /// It allocates on a copy until that fails, so it takes time in proportion to the answer.
    pub fn room(&self, request: Request) -> Result<Room> {
        let mut copy = self.clone();
        let mut bytes: u64 = 0;
        for chunks in 0..=MAX_CHUNKS {
            match copy.allocate(request) {
                Ok(placement) => bytes += placement.capacity,
                Err(shortage) if shortage.kind() == ErrorKind::NoSpace => {
                    return Ok(Room {
                        chunks,
                        bytes,
                        shortage,
                    });
                }
                Err(error) => return Err(error),
            }
        }
        Err(error!(
            Limit,
            "more than {MAX_CHUNKS} chunks would fit, which is over the limit"
        ))
    }
}
