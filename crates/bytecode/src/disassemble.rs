//! The listing that `--explain` prints.

use std::fmt;

use xq4_xdm::{Value, types::Literal};

use crate::{Operation, Program, Role, TableKind};

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, function) in self.functions[..self.adapter() as usize].iter().enumerate() {
            let gap = if index > 0 { "\n" } else { "" };
            let (label, arguments) = (&function.label, function.arguments());
            writeln!(f, "{gap}f{index} {label}: {arguments} arguments, {} registers", function.registers)?;
            for (pc, instruction) in
                self.code[function.code.start as usize..function.code.end as usize].iter().enumerate()
            {
                let mut fields = Vec::new();
                instruction.each_field(|role| fields.extend(self.field(role, pc)));
                writeln!(f, "{}", format!("{pc:5}  {:15} {}", instruction.name(), fields.join(", ")).trim_end())?;
            }
        }
        Ok(())
    }
}

impl Program {
    fn field(&self, role: Role, pc: usize) -> Option<String> {
        Some(match role {
            Role::Skip(_) | Role::Leave(_) | Role::EndCatch(_) => return None,
            Role::Read(operand) | Role::Take(operand) => match operand.constant_index() {
                Some(index) => constant(&self.constants[index]),
                None => format!("r{}", operand.0),
            },
            Role::Write(r) | Role::Update(r) | Role::Arguments(r) | Role::Taken(r) => format!("r{}", r.0),
            Role::LoopWithSource(r) | Role::NewLoop(r) | Role::Loop(r) => format!("r{}", r.0),
            Role::Goto(offset) | Role::Branch(offset) | Role::Catch(offset) => {
                format!("→ {}", pc as i64 + 1 + i64::from(offset.0))
            }
            Role::Count(n) => n.to_string(),
            Role::Number(n) => n.to_string(),
            Role::Flag(flag) | Role::When(flag) | Role::IsLastUse(flag) => flag.to_string(),
            Role::Test(test) | Role::WhenTest(test) => test.to_string(),
            Role::Axis(axis) => format!("{axis:?}"),
            Role::Constant(index) => constant(&self.constants[index as usize]),
            Role::Callee(index) | Role::Captor(index) => format!("f{index} {}", self.functions[index as usize].label),
            Role::Global(index) => self.globals[index as usize]
                .name
                .as_ref()
                .map_or_else(|| if index == 0 { ".".into() } else { format!("g{index}") }, |name| format!("${name}")),
            Role::Native(index) => self.natives[index as usize].declaration.name.into(),
            Role::Operation(index) | Role::Groups(index) => operation(&self.operations[index as usize].operation),
            Role::Check(index) => self.checks[index as usize].ty.to_string(),
            Role::NodeTest(index) => self.node_tests[index as usize].to_string(),
            Role::Element(index) => format!("e{index}"),
        })
    }
}

fn constant(items: &[Literal]) -> String {
    const SHOWN: usize = 4;
    let show = |literal: &Literal| match literal.value() {
        Value::String(_, text) => format!("{:?}", text.as_str()),
        Value::Double(x) => format!("{x:e}"),
        Value::QName(name) => format!("#{name}"),
        atom => xq4_xdm::atomic::canonical(&atom).to_string(),
    };
    let shown = items.iter().take(SHOWN).map(show).collect::<Vec<_>>().join(", ");
    match items.len() {
        1 => shown,
        0..=SHOWN => format!("({shown})"),
        _ => format!("({shown}, …)"),
    }
}

fn operation(operation: &Operation) -> String {
    use xq4_xdm::types::CastTarget::Type;
    match operation {
        Operation::Cast(Type(ty)) => format!("Cast({ty})"),
        Operation::Castable(Type(ty)) => format!("Castable({ty})"),
        Operation::Treat(ty) => format!("Treat({ty})"),
        Operation::Search(path) => format!("Search({:?}, {}, @{})", path.axis, path.steps, path.attribute),
        Operation::MakeMapWith(keys) => format!("MakeMapWith({})", keys.join(", ")),
        Operation::Filter(test) => format!("Filter({test})"),
        Operation::Raise(code, _) => format!("Raise({code})"),
        Operation::NewTable(TableKind::Sort { limit: usize::MAX, .. }) => "NewTable(Sort)".into(),
        Operation::NewTable(TableKind::Sort { limit, .. }) => format!("NewTable(Top {limit})"),
        Operation::NewTable(TableKind::Group { is_only_counted, .. }) if is_only_counted.contains(&true) => {
            "NewTable(Tally)".into()
        }
        Operation::NewTable(TableKind::Group { .. }) => "NewTable(Group)".into(),
        Operation::NewTable(TableKind::Index(test, Some(second))) => {
            format!("NewTable(Index {} {})", test.comparison(), second.comparison())
        }
        Operation::NewTable(TableKind::Index(test, None)) => format!("NewTable(Index {})", test.comparison()),
        other => format!("{other:?}"),
    }
}
