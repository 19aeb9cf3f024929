//! Checks that code stays within its function, its frame and its tables.

use xq4_xdm::{Result, bail};

use crate::{FunctionCode, Instruction, Offset, Operation, Parts, Reg, Role};

pub(crate) fn verify(parts: &Parts) -> Result<()> {
    for function in &parts.functions {
        let code = parts.code.get(function.code.start as usize..function.code.end as usize).unwrap_or_default();
        if code.is_empty() || !(function.arguments().max(1)..=Reg::LIMIT).contains(&function.registers.into()) {
            bail!(XPDY0130, "internal error: the frame of {} is malformed", function.label);
        }
        for (pc, &instruction) in code.iter().enumerate() {
            if !is_sound(parts, function, instruction, pc) {
                bail!(XPDY0130, "internal error: {instruction:?} at {pc} in {} is out of bounds", function.label);
            }
        }
    }
    Ok(())
}

fn is_sound(parts: &Parts, function: &FunctionCode, instruction: Instruction, pc: usize) -> bool {
    let (registers, len) = (usize::from(function.registers), function.code.len());
    let flow = instruction.flow();
    let lands_inside = |offset: Offset<i32>| (pc + 1).checked_add_signed(offset.0 as isize).is_some_and(|to| to < len);
    let farthest_next = pc + if flow.may_skip { 2 } else { usize::from(flow.falls_through) };
    let (mut is_sound, mut looping) = (farthest_next < len && flow.jump.is_none_or(lands_inside), 0..0);
    instruction.each_field(|role| {
        is_sound &= match role {
            Role::Read(operand) | Role::Take(operand) => match operand.register() {
                // The VM borrows an operand while it changes the registers of a loop, so they must not overlap.
                Some(register) => register.index() < registers && !looping.contains(&register.index()),
                None => operand.constant_index().is_some_and(|index| index < parts.constants.len()),
            },
            // The VM itself checks how far arguments reach.
            Role::Write(register) | Role::Update(register) | Role::Arguments(register) | Role::Taken(register) => {
                register.index() < registers
            }
            Role::LoopWithSource(first) | Role::NewLoop(first) | Role::Loop(first) => {
                looping = first.index()..first.index() + 3;
                looping.end <= registers
            }
            Role::Constant(index) => (index as usize) < parts.constants.len(),
            Role::Callee(index) | Role::Captor(index) => (index as usize) < parts.functions.len(),
            Role::Global(index) => (index as usize) < parts.globals.len(),
            Role::Native(index) => (index as usize) < parts.natives.len(),
            Role::Operation(index) => (index as usize) < parts.operations.len(),
            Role::Check(index) => (index as usize) < parts.checks.len(),
            Role::NodeTest(index) => (index as usize) < parts.node_tests.len(),
            Role::Element(index) => (index as usize) < parts.elements.len(),
            Role::Groups(site) => match parts.operations.get(site as usize).map(|site| &site.operation) {
                Some(Operation::RuleGroup(groups)) => pc + groups.count() < len,
                _ => false,
            },
            // These make up the flow, which is checked above.
            Role::Goto(_) | Role::Branch(_) | Role::Catch(_) | Role::EndCatch(_) | Role::Skip(_) | Role::Leave(_) => {
                true
            }
            // Any value of these is safe.
            Role::When(_) | Role::WhenTest(_) | Role::IsLastUse(_) | Role::Count(_) => true,
            Role::Number(_) | Role::Flag(_) | Role::Test(_) | Role::Axis(_) => true,
        };
    });
    is_sound
}

#[cfg(test)]
mod tests {
    use crate::Instruction::*;
    use crate::{FunctionCode, Instruction, Leave, Offset, Operand, Parts, Program, Reg, Skip};

    fn is_accepted(code: &[Instruction]) -> bool {
        let function = FunctionCode { code: 0..code.len() as u32, registers: 4, ..FunctionCode::default() };
        Program::new(Parts { code: code.to_vec(), functions: vec![function], ..Parts::default() }).is_ok()
    }

    #[test]
    fn rejects_code_that_leaves_its_bounds() {
        let end = Return { value: Operand(0), owned: 0, leave: Leave };
        assert!(is_accepted(&[Copy { to: Reg(3), from: Operand(0) }, Jump { offset: Offset(0) }, end]));
        for unsound in [
            &[][..],
            &[Copy { to: Reg(0), from: Operand(1) }],
            &[Copy { to: Reg(4), from: Operand(0) }, end],
            &[Copy { to: Reg(0), from: Operand(Operand::FIRST_CONSTANT) }, end],
            &[Jump { offset: Offset(1) }, end],
            &[Jump { offset: Offset(-2) }, end],
            &[StartItems { state: Reg(0), skip: Skip }, end],
            &[StartItems { state: Reg(2), skip: Skip }, end, end],
            &[StartRange { state: Reg(0), first: Operand(1), last: Operand(3), skip: Skip }, end, end],
            &[Call { base: Reg(0), function: 2 }, end],
        ] {
            assert!(!is_accepted(unsound), "{unsound:?}");
        }
    }
}
