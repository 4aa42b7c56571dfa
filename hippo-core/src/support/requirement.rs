//! What a method may need of an instance.

/// A condition that a method's constructor [checks](Self::check).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Requirement {
    /// Every `p_i = 1`, on reliable links: [`Instance::is_lockstep`](crate::Instance::is_lockstep).
    Lockstep,
    /// No message is lost or late: [`Instance::is_reliable`](crate::Instance::is_reliable).
    ReliableLinks,
    /// `g = 0`.
    NoRegulariser,
    /// No edge is ever down.
    NoOutage,
    /// Messages arrive as they were sent.
    NoNoise,
    /// Messages are sent whole.
    NoCompression,
    /// `m_f > 0`.
    StrongConvexity,
    /// No agent has a term of its own.
    SharedRegulariser,
    /// Every edge carries messages both ways.
    TwoWayLinks,
}

impl Requirement {
    /// What follows the method's name in the error.
    pub(crate) fn unmet(self) -> &'static str {
        match self {
            Self::Lockstep => {
                "needs every agent awake in every round and reliable links; use sync activation with no faults, or hippo, admm, dgd or tree-newton"
            }
            Self::ReliableLinks => {
                "needs reliable links, whole messages and no free-running agents; use the paired protocol"
            }
            Self::NoRegulariser => {
                "has no proximal step; remove the ℓ1 term or the constraint, or use pg-extra or nids"
            }
            Self::NoOutage => "needs a fixed graph; leave the outages out, or use diging or hippo",
            Self::NoNoise => "needs links without noise; leave it out, or use hippo or dgd",
            Self::NoCompression => "cannot compress its messages; use lead, hippo, admm or dgd",
            Self::StrongConvexity => {
                "needs strongly convex losses; add a ridge term, or use nids or hippo"
            }
            Self::TwoWayLinks => {
                "needs links that work both ways; on a directed graph, push-pull and push-diging can run, and a method of your own that mixes by rows or columns"
            }
            Self::SharedRegulariser => {
                "misses the optimum if agents have constraints of their own; use hippo, admm, nids or pg-extra"
            }
        }
    }
}
