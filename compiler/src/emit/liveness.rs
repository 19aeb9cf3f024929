//! Finds the last use of each value, so that it is moved and not copied. A map, array, sequence or string that has one
//! owner is then changed in place.
//!
//! A register is *live* at an instruction if some path from there reads it before it overwrites it.

use std::ops::Range;

use xq4_bytecode::{Access, Instruction, Parts, Reg};

pub(super) fn mark_last_uses(code: &mut [Instruction], parts: &Parts) {
    // The registers are taken 64 at a time, so that a set of them is one word.
    let mut groups: Vec<usize> = code.iter().filter_map(|it| it.takeable()).map(|from| from.index() / 64).collect();
    groups.sort_unstable();
    groups.dedup();
    let successors = successors(code);
    for first in groups.into_iter().map(|group| group * 64) {
        let effects: Vec<_> = code.iter().map(|&instruction| reads_and_writes(instruction, first, parts)).collect();
        let mut live = vec![0u64; code.len() + 1];
        loop {
            let mut is_stable = true;
            for pc in (0..code.len()).rev() {
                let after = successors[pc].into_iter().flatten().fold(0, |after, next| after | live[next]);
                let before = after & !effects[pc].1 | effects[pc].0;
                is_stable &= std::mem::replace(&mut live[pc], before) == before;
            }
            if is_stable {
                break;
            }
        }
        for (pc, instruction) in code.iter_mut().enumerate() {
            let is_dead = |from: Reg| bits(from.index()..from.index() + 1, first) & !live[pc + 1] != 0;
            if instruction.takeable().is_some_and(is_dead) {
                instruction.mark_last_use();
            }
        }
    }
}

/// Where each instruction may go next.
///
/// Any instruction inside a `try` may go to its handler. It is enough to say so of the last, since all that the handler
/// reads is then live in the whole body.
fn successors(code: &[Instruction]) -> Vec<[Option<usize>; 2]> {
    let mut handlers = Vec::new();
    let of_instruction = |(pc, instruction): (usize, &Instruction)| {
        let flow = instruction.flow();
        let mut other = flow.jump.map(|offset| (pc + 1).wrapping_add_signed(offset.0 as isize));
        if flow.opens_handler {
            handlers.push(other);
        } else if flow.closes_handler {
            other = handlers.pop().flatten();
        }
        [flow.falls_through.then_some(pc + 1), other.or(flow.may_skip.then_some(pc + 2))]
    };
    code.iter().enumerate().map(of_instruction).collect()
}

/// The set of those `registers` that are among the 64 from `first` on.
fn bits(registers: Range<usize>, first: usize) -> u64 {
    let below = |end: usize| u64::MAX.checked_shl(end.saturating_sub(first) as u32).map_or(u64::MAX, |above| !above);
    below(registers.end) & !below(registers.start)
}

fn reads_and_writes(instruction: Instruction, first: usize, parts: &Parts) -> (u64, u64) {
    let (mut reads, mut writes) = (0, 0);
    instruction.each_access(parts, |access| match access {
        Access::Reads(registers) => reads |= bits(registers, first),
        Access::Overwrites(registers) => writes |= bits(registers, first),
    });
    (reads, writes)
}
