//! What the declared type of a map, a record or an array says about its parts, and about the containers made from it.
//! With this, a value that is taken out, changed and passed on needs no check of its type.

use xq4_xdm::types::{ItemType, Occurrence, RecordRef};

use crate::{Expr, Kinds, Type};

/// The type of `containers?key`.
pub(crate) fn looked_up<'a>(containers: Type<'a>, key: Expr<'a>) -> Type<'a> {
    let keys = if key.ty.is(Kinds::ATOMIC) { key.ty.occurrence } else { Occurrence::ANY };
    let of_one = match containers.declared {
        Some(ItemType::Map(Some(map))) => Type::declared(&map.value).or_empty(),
        Some(ItemType::Array(Some(member))) => Type::declared(member),
        Some(ItemType::Record(Some(RecordRef::Strong(record)))) if !record.is_extensible() => {
            let name = key.constant().and_then(|key| key.as_str());
            let field = record.fields().iter().find(|field| Some(&*field.name) == name);
            field.map_or(Type::ANY, |field| Type::declared(&field.ty))
        }
        _ => Type::ANY,
    };
    if of_one == Type::ANY { of_one } else { of_one.repeated(keys).repeated(containers.occurrence) }
}

/// The type of `containers?*`.
pub(crate) fn members(containers: Type) -> Type {
    match containers.declared {
        Some(ItemType::Map(Some(map))) => Type::declared(&map.value).repeated(Occurrence::ANY),
        Some(ItemType::Array(Some(member))) => Type::declared(member).repeated(Occurrence::ANY),
        _ => Type::ANY,
    }
}

/// The type of a dynamic call.
pub(crate) fn called<'a>(function: Type<'a>, arguments: &[Expr<'a>]) -> Type<'a> {
    match (function.declared, arguments) {
        (Some(ItemType::Function(Some(signature))), _) => {
            Type::matching(&signature.result).repeated(function.occurrence)
        }
        (_, [key]) if key.ty.is_one(Kinds::ATOMIC) => looked_up(function, key),
        _ => Type::ANY,
    }
}

/// Whether a container of this type stays one if a native adds a part, given the arguments after the container.
pub(crate) fn can_take(container: Type, arguments: &[Expr]) -> bool {
    match (container.declared, arguments) {
        (Some(ItemType::Map(Some(map))), [key, value]) => key.ty.has_only(&map.key) && value.ty.satisfies(&map.value),
        (Some(ItemType::Array(Some(member))), [.., value]) => value.ty.satisfies(member),
        _ => false,
    }
}

/// Whether a container of this type stays one if parts are taken out. A record does not.
pub(crate) fn can_shrink(container: Type) -> bool {
    matches!(container.declared, Some(ItemType::Map(_) | ItemType::Array(_)))
}
