//! Turning a request into a chunk.

use super::allocator::Allocator;
use super::choose::{Choice, Criteria, Shape};
use super::member::kind_index;
use super::shortage::{explain, out_of_addresses};
use crate::Result;
use crate::error::ensure;
use crate::format::{Chunk, Kind, Profile, STRIPE_UNIT, Stripe};
use crate::kernel::Sizing;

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

impl Allocator {
    /// Places a chunk and marks it, all or nothing.
    pub fn allocate(&mut self, request: Request) -> Result<Placement> {
        let placement = self.propose(request)?;
        placement.chunk.check()?;
        self.take_stripes(&placement.chunk)?;
        Ok(placement)
    }

    /// The chunk that [`Self::allocate`] would return, with nothing marked.
    pub fn propose(&self, request: Request) -> Result<Placement> {
        let criteria = self.criteria(request)?;
        let choice = criteria.choose(&self.members);
        let placement = choice.and_then(|choice| self.lay_out(&criteria, &choice));
        let has_room = |index: usize| criteria.gauge(&self.members[index]).is_some();
        let placement = placement.ok_or_else(|| explain(&criteria, &self.members, has_room))?;
        let end = self.next_logical.checked_add(placement.chunk.length);
        end.map(|_| placement).ok_or_else(out_of_addresses)
    }

    /// Refuses a request that could never be served.
    #[inline]
    pub(super) fn criteria(&self, request: Request) -> Result<Criteria> {
        let Request {
            kind,
            profile,
            max_stripe_length,
        } = request;
        let rules = self.rules.clone()?;
        rules.check_kind(kind)?;
        let mut sizing = Sizing::new(self.config.grain(), kind, profile, self.writable_size);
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
        Ok(Criteria {
            rules,
            kind,
            profile,
            sizing,
            cursor: self.newest[kind_index(kind)].last_devid,
            may_share_domains: self.config.share_domains,
        })
    }

    fn lay_out(&self, criteria: &Criteria, choice: &Choice) -> Option<Placement> {
        let Criteria {
            kind,
            profile,
            sizing,
            ..
        } = *criteria;
        let per_device = profile.stripes_per_device();
        let Shape {
            stripe_length: length,
            data_stripes,
        } = criteria.shape(choice);
        let mut stripes = Vec::with_capacity(choice.devices.len() * per_device);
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
}
