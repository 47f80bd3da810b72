//! Sharing a secret down a threshold tree, and the weights that put it together again.
//!
//! OR nodes copy and AND nodes add, so their weights are 0 or 1. Only a true threshold uses
//! Shamir's scheme, and only the leaves under one cost a multiplication.

use heapless::Vec;
use subtle::{Choice, ConditionallySelectable, ConstantTimeLess};
use zeroize::Zeroizing;

use crate::crypto::curve::Scalar;
use crate::policy::{AttributeId, Node, Policy, Tree};
use crate::progress::tick;

pub(crate) const MAX_LEAVES: usize = Policy::MAX_LEAVES;

/// A secret scalar for each leaf.
pub(crate) type PerLeaf = Zeroizing<[Scalar; MAX_LEAVES]>;

/// The share of `secret` for each leaf.
#[inline(never)]
pub(crate) fn share(tree: &Tree, secret: &Scalar, mut random: impl FnMut() -> Scalar) -> PerLeaf {
    // Backwards, postfix order meets each node before its children and the last leaf first. The
    // array's start is a stack of the values of subtrees yet to be met, and its end holds the
    // finished leaves. Each pending subtree has an unfinished leaf, so the two never overlap.
    let mut values = Zeroizing::new([Scalar::ZERO; MAX_LEAVES]);
    values[0] = *secret;
    let (mut top, mut leaf) = (0_usize, tree.leaves.len());
    for node in tree.nodes.iter().rev() {
        let value = Zeroizing::new(values[top]);
        let &Node::Inner { threshold, children } = node else {
            leaf -= 1;
            values[leaf] = *value;
            top = top.saturating_sub(1);
            continue;
        };
        tick();
        let shares = &mut values[top..top + usize::from(children)];
        if threshold == children {
            for child in 1..shares.len() {
                shares[child] = random();
                shares[0] -= shares[child];
            }
        } else {
            // The polynomial is Σ cⱼ·C(x + j − 1, j) with c₀ the value: as random as in powers of x,
            // but its values at x = 1, 2, ... are running sums of running sums. An OR node has c₀ only.
            shares.fill(Scalar::ZERO);
            for degree in (0..threshold).rev() {
                let mut sum = Zeroizing::new(if degree == 0 { *value } else { random() });
                for share in shares.iter_mut() {
                    *sum += *share;
                    *share = *sum;
                }
            }
        }
        top += usize::from(children) - 1;
    }
    values
}

/// A subtree that has been evaluated.
#[derive(Clone, Copy)]
struct Subtree {
    holds: Choice,
    first_leaf: u8,
    end_leaf: u8,
}

/// Evaluates the tree in constant time. At each inner node, `visit` gets the threshold and the children,
/// of which only the first `threshold` that hold still say so.
fn evaluate(
    tree: &Tree,
    held: impl Fn(&AttributeId) -> Choice,
    mut visit: impl FnMut(u8, &[Subtree]),
) -> Choice {
    let mut stack = Vec::<Subtree, MAX_LEAVES>::new();
    let mut end_leaf = 0;
    for node in &tree.nodes {
        tick();
        let subtree = match *node {
            Node::Leaf => {
                end_leaf += 1;
                let holds = held(&tree.leaves[usize::from(end_leaf) - 1]);
                Subtree { holds, first_leaf: end_leaf - 1, end_leaf }
            }
            Node::Inner { threshold, children } => {
                let first = stack.len() - usize::from(children);
                let mut count = 0_u8;
                for child in &mut stack[first..] {
                    child.holds &= count.ct_lt(&threshold);
                    count = count.wrapping_add(child.holds.unwrap_u8());
                }
                visit(threshold, &stack[first..]);
                let first_leaf = stack[first].first_leaf;
                stack.truncate(first);
                Subtree { holds: !count.ct_lt(&threshold), first_leaf, end_leaf }
            }
        };
        // There are never more subtrees than leaves.
        let _ = stack.push(subtree);
    }
    stack.first().map_or(Choice::from(0), |root| root.holds)
}

/// Whether the attributes for which `held` is true satisfy the tree.
pub(crate) fn satisfied(tree: &Tree, held: impl Fn(&AttributeId) -> Choice) -> Choice {
    evaluate(tree, held, |_, _| ())
}

/// Weights w with Σ wᵢ·shareᵢ = secret, zero at every leaf that is not used.
pub(crate) struct Weights {
    pub(crate) values: PerLeaf,
    /// Public: a bit for each leaf whose weight may be other than 0 or 1.
    pub(crate) scaled: u64,
}

/// The weights for the attributes held. They are of no use unless those satisfy the tree.
#[inline(never)]
pub(crate) fn weights(tree: &Tree, held: impl Fn(&AttributeId) -> Choice) -> Weights {
    let mut weights = Weights { values: Zeroizing::new([Scalar::ONE; MAX_LEAVES]), scaled: 0 };
    evaluate(tree, held, |threshold, children| {
        let shamir = threshold > 1 && usize::from(threshold) < children.len();
        let mut coefficients = shamir.then(|| lagrange(children));
        for child in children {
            let factor = coefficients.as_mut().and_then(Iterator::next);
            for leaf in child.first_leaf..child.end_leaf {
                let weight = &mut weights.values[usize::from(leaf)];
                weight.conditional_assign(&Scalar::ZERO, !child.holds);
                if let Some(factor) = &factor {
                    *weight *= **factor;
                    weights.scaled |= 1 << leaf;
                }
            }
        }
    });
    weights
}

/// Lagrange's coefficient at zero for each of the n children, which are at x = 1, 2, ...
///
/// It is (−1)^(x − 1)·C(n, x)·f(x) / f(0), where f vanishes at the children that are not used. In
/// this form the whole node needs one inversion.
fn lagrange(children: &[Subtree]) -> impl Iterator<Item = Zeroizing<Scalar>> {
    let mut binomials = [0_u64; MAX_LEAVES + 1];
    binomials[0] = 1;
    for row in 1..=children.len() {
        (1..=row).rev().for_each(|x| binomials[x] += binomials[x - 1]);
    }
    let mut scale = Zeroizing::new(-vanishing(children, 0).invert().unwrap_or(Scalar::ZERO));
    (1..=children.len()).map(move |x| {
        *scale = -*scale;
        Zeroizing::new(*scale * Scalar::from(binomials[x]) * *vanishing(children, x))
    })
}

/// Π (x − at) over the x of the children that are not used.
#[inline(never)]
fn vanishing(children: &[Subtree], at: usize) -> Zeroizing<Scalar> {
    /// This many factors of at most 64 fit 128 bits, which saves most multiplications in the field.
    const GROUP: usize = 21;
    tick();
    let (mut product, mut negative) = (Zeroizing::new(Scalar::ONE), Choice::from(0));
    for (index, group) in children.chunks(GROUP).enumerate() {
        let mut part = 1_u128;
        for (x, child) in (GROUP * index + 1..).zip(group) {
            let factor = u32::conditional_select(&(x.abs_diff(at) as u32), &1, child.holds);
            part = part.wrapping_mul(factor.into());
            negative ^= !child.holds & Choice::from(u8::from(x < at));
        }
        *product *= Scalar::reduce(&part.to_le_bytes());
    }
    Zeroizing::new(Scalar::conditional_select(&product, &-*product, negative))
}
