//! What a running watcher tells of itself.

/// Why a standing fence cannot steer the next data chunk. It is then moved afterwards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FenceLimit {
    /// A fence would have to hide more than it may, but no more than [`Self::ADVISED_PERCENT`].
    MaxHidden = 1,
    /// Holes between the chunks of other devices draw new chunks there.
    Holes = 2,
    /// The devices that the policy wants are nearly full.
    Room = 3,
}

impl FenceLimit {
    pub(crate) const ALL: [Self; 3] = [Self::MaxHidden, Self::Holes, Self::Room];

    /// How much to let a fence hide for `linear` and priorities, if that risk is acceptable.
    pub const ADVISED_PERCENT: u32 = 90;

    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::MaxHidden => "max_hidden",
            Self::Holes => "holes",
            Self::Room => "room",
        }
    }

    /// The same in words, with what would help.
    pub fn message(self) -> &'static str {
        match self {
            Self::MaxHidden => {
                "new data is moved after it is written, as a fence would have to hide too much room; \
                 `--max-hidden 90%` would steer it, at the risk that writers find the filesystem full \
                 while a balance or a device removal keeps the fence from being lifted"
            }
            Self::Holes => {
                "new data is moved after it is written, as it is drawn to holes between chunks, which \
                 no fence can close"
            }
            Self::Room => {
                "new data is not steered, as the devices that the policy wants are nearly full; it is \
                 moved afterwards if there is room"
            }
        }
    }
}

/// The state of the watcher of one filesystem. The counts are since it started, or since the mount.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct WatchStatus {
    /// Its process.
    pub pid: u32,
    /// The most that its fence may hide, of the room that the policy has left.
    pub max_hidden_percent: u32,
    /// How much less data the kernel can allocate than the policy has room for.
    pub hidden: u64,
    /// Why it cannot steer the next data chunk, if it cannot.
    pub limit: Option<FenceLimit>,
    /// New chunks that were made in the right place.
    pub born_right: u64,
    /// New chunks that were not.
    pub strayed: u64,
    /// Chunks that it has moved, old ones too.
    pub moved: u64,
    /// Their live bytes.
    pub moved_bytes: u64,
    /// Whether it is changing the filesystem, or about to.
    pub(crate) is_working: bool,
}
