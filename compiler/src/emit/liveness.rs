//! Finds the last use of each value, so that it is moved and not copied. A map, array, sequence or string that has one
//! owner is then changed in place.

use std::ops::Range;

use xq4_bytecode::{Instruction as I, Parts, Reg, Role};

/// The register that an instruction could take its value from.
fn takeable(instruction: I) -> Option<Reg> {
    match instruction {
        I::Copy { from: value, .. } | I::Append { value, .. } | I::Emit { value, .. } => value.register(),
        _ => None,
    }
}

pub(super) fn mark_last_uses(code: &mut [I], parts: &Parts) {
    let mut groups: Vec<usize> =
        code.iter().filter_map(|&instruction| takeable(instruction)).map(|r| r.index() / 64).collect();
    groups.sort_unstable();
    groups.dedup();
    let branches = branches(code);
    // Registers are taken 64 at a time, one bit each.
    for first in groups.into_iter().map(|group| group * 64) {
        let effects: Vec<_> = code.iter().map(|&instruction| reads_and_writes(instruction, first, parts)).collect();
        let mut live = vec![0u64; code.len() + 1];
        let after = |live: &[u64], pc: usize, falls: bool| {
            branches[pc].map_or(0, |to| live[to]) | if falls { live[pc + 1] } else { 0 }
        };
        loop {
            let mut is_stable = true;
            for pc in (0..code.len()).rev() {
                let before = after(&live, pc, code[pc].falls_through()) & !effects[pc].1 | effects[pc].0;
                is_stable &= std::mem::replace(&mut live[pc], before) == before;
            }
            if is_stable {
                break;
            }
        }
        for (pc, instruction) in code.iter_mut().enumerate() {
            let bit = |register: Reg| bits(register.index()..register.index() + 1, first);
            match (takeable(*instruction).filter(|&from| bit(from) & !live[pc + 1] != 0), &mut *instruction) {
                (Some(from), &mut I::Copy { to, .. }) => *instruction = I::Move { to, from },
                (Some(from), I::Append { is_last, to, .. }) => *is_last = from != *to,
                (Some(_), I::Emit { is_last, .. }) => *is_last = true,
                _ => {}
            }
        }
    }
}

/// Where each instruction may go, other than to the next. What a handler needs stays live to the end of its `try`.
fn branches(code: &[I]) -> Vec<Option<usize>> {
    let mut handlers = Vec::new();
    let branch = |(pc, instruction): (usize, &I)| {
        let target = instruction.jump_offset().map(|offset| (pc + 1).wrapping_add_signed(offset as isize));
        match instruction {
            I::Try { .. } => handlers.push(target),
            I::EndTry {} => return handlers.pop().flatten(),
            _ => {}
        }
        target.or(instruction.may_skip().then_some(pc + 2))
    };
    code.iter().enumerate().map(branch).collect()
}

fn bits(registers: Range<usize>, first: usize) -> u64 {
    let below = |end: usize| u64::MAX.checked_shl(end.saturating_sub(first) as u32).map_or(u64::MAX, |above| !above);
    below(registers.end) & !below(registers.start)
}

fn reads_and_writes(instruction: I, first: usize, parts: &Parts) -> (u64, u64) {
    let (mut reads, mut writes) = (0, 0);
    let span = |register: Reg, len: usize| bits(register.index()..register.index() + len, first);
    instruction.each_field(|role| match (role, instruction) {
        (Role::Read(operand), _) => reads |= operand.register().map_or(0, |register| span(register, 1)),
        (Role::Write(register), _) => writes |= span(register, 1),
        (Role::Update(register), _) => reads |= span(register, 1),
        (Role::Looping(state), I::StartItems { .. } | I::StartMembers { .. }) => {
            (reads, writes) = (span(state.plus(2), 1), span(state, 2))
        }
        (Role::Looping(state), I::StartRange { .. } | I::StartAxis { .. } | I::StartPath { .. }) => {
            writes |= span(state, 3)
        }
        (Role::Looping(state), _) => reads |= span(state, 3),
        (Role::Window(base), _) => {
            reads |= span(base, window_len(instruction, parts));
            writes |= span(base, usize::from(!matches!(instruction, I::AddRow { .. } | I::Concat { .. })));
        }
        _ => {}
    });
    (reads, writes)
}

fn window_len(instruction: I, parts: &Parts) -> usize {
    usize::from(match instruction {
        I::Concat { count, .. }
        | I::AddRow { count, .. }
        | I::CallValue { count, .. }
        | I::TailCallValue { count, .. } => count,
        I::Closure { function, .. } => parts.functions[function as usize].captures,
        I::Call { function, .. } | I::TailCall { function, .. } | I::Generate { function, .. } => {
            parts.functions[function as usize].parameters + parts.functions[function as usize].captures
        }
        I::CallNative { site, .. } => parts.natives[site as usize].arguments,
        I::Operate { site, .. } => parts.operations[site as usize].arguments,
        _ => 0,
    })
}
