//! Random changes to lists, with some old versions kept, against the same changes to vectors.

use super::List;
use crate::types::{ItemType, Occurrence, Requirement};
use crate::{AtomicType, Value};

const INTEGER: Requirement = Requirement { item: &ItemType::Atomic(AtomicType::Integer), occurrence: Occurrence::ONE };

/// Negative numbers stand for values that own memory and are not integers.
fn value(n: i64) -> Value {
    if n < 0 { format!("a string that is too long to be stored inline: {n}").into() } else { n.into() }
}

fn number(value: &Value) -> i64 {
    value.as_integer().unwrap_or_else(|| value.as_str().unwrap().rsplit(' ').next().unwrap().parse().unwrap())
}

#[test]
fn every_version_holds_what_a_vector_would() {
    for seed in 0..300 {
        let mut random = fastrand::Rng::with_seed(seed);
        let first: Vec<i64> = (0..[0, 5, 100, 3000][seed as usize % 4]).collect();
        let mut versions = vec![(first.iter().copied().map(value).collect::<List>(), first)];
        for step in 0..400 {
            let at = random.usize(..versions.len());
            let (mut list, mut model) =
                if random.u8(..3) == 0 { versions[at].clone() } else { versions.swap_remove(at) };
            let (n, index) = (if random.u8(..60) == 0 { -1 - step } else { step }, random.usize(..=model.len()));
            match random.u8(..11) {
                0 | 1 => (list.push(value(n)), model.push(n)).0,
                2 => (list.push_front(value(n)), model.insert(0, n)).0,
                3 => (list.insert(index, value(n)), model.insert(index, n)).0,
                4 if index < model.len() => (list.remove(index), model.remove(index)).0,
                5 | 6 if index < model.len() => (list.set(index, value(n)), model[index] = n).0,
                7 => {
                    let range = index.min(random.usize(..4))..model.len().max(index + 3) - 3;
                    let range = range.start.min(range.end)..range.end;
                    (list, model) = (list.slice(range.clone()), model[range].to_vec());
                }
                8 | 9 if !versions.is_empty() && model.len() < 8000 => {
                    let (other, more) = &versions[random.usize(..versions.len())];
                    let range = random.usize(..=more.len())..more.len();
                    list.append(other.slice(range.clone()));
                    model.extend(&more[range]);
                }
                _ => assert!(list.iter().map(number).eq(model.iter().copied()), "seed {seed}, step {step}"),
            }
            let index = random.usize(..=model.len());
            assert_eq!(
                (list.len(), list.at(index).map(number)),
                (model.len(), model.get(index).copied()),
                "seed {seed}"
            );
            if random.bool() {
                let unfit = list.find_unfit(INTEGER).map(|index| model[index] < 0);
                assert_eq!(unfit, model.iter().any(|&n| n < 0).then_some(true), "seed {seed}, step {step}");
            }
            assert!(list.depth() <= 20);
            versions.push((list, model));
            if versions.len() > 5 {
                versions.swap_remove(random.usize(..5));
            }
        }
        for (list, model) in versions {
            assert!(list.into_vec().iter().map(number).eq(model), "seed {seed}");
        }
    }
}

#[test]
fn a_list_that_is_stored_in_itself_is_freed() {
    let marker = std::rc::Rc::new(crate::QName::new("", "", "marker"));
    let mut list = List::with_capacity(8);
    list.extend([Value::QName(marker.clone()), 1.into()]);
    let inner = Value::Array(list.clone().into());
    list.push(inner);
    drop(list);
    assert_eq!(std::rc::Rc::strong_count(&marker), 1);
}
