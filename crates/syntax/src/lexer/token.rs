//! Tokens.

use crate::ast::{Arithmetic, Comparison, Name, NameTest, Number, Operator, Pragma, Span};

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: Kind<'a>,
    /// The spelling of a symbol or a word, and empty for every other kind, so that a keyword is one comparison.
    pub text: &'a str,
    /// What the token means if it comes after an operand.
    pub operator: Option<Operator>,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub enum Kind<'a> {
    Symbol,
    /// An NCName, which may be a keyword.
    Word,
    /// A name with a prefix or a URI.
    Name(&'a Name<'a>),
    /// Any wildcard but `*`, which is a symbol.
    Wildcard(&'a NameTest<'a>),
    Number(Number<'a>),
    String(&'a str),
    Pragma(&'a Pragma<'a>),
    Comment(&'a str),
    Instruction(&'a Name<'a>, &'a &'a str),

    /// Opens a direct element: its attributes, its content and a `Close` follow.
    Element(&'a Name<'a>),
    /// Opens an attribute: its parts and a `Close` follow.
    Attribute(&'a Name<'a>),
    /// Opens a string template or constructor: its parts and a `Close` follow.
    Template,
    Text(&'a str),
    BoundarySpace(&'a str),
    Close,

    /// The end of the text.
    End,
    /// Where the lexer gave up. No rule accepts it.
    Invalid,
}

impl Token<'_> {
    pub fn is_word(&self) -> bool {
        matches!(self.kind, Kind::Word)
    }

    /// Whether this is an EQName.
    pub fn is_name(&self) -> bool {
        matches!(self.kind, Kind::Word | Kind::Name(_))
    }
}

/// The binary operator that a symbol spells.
pub fn symbol_operator(symbol: &str) -> Option<Operator> {
    Some(match symbol {
        "=" => Operator::GeneralComparison(Comparison::Equal),
        "!=" => Operator::GeneralComparison(Comparison::NotEqual),
        "<" => Operator::GeneralComparison(Comparison::Less),
        "<=" => Operator::GeneralComparison(Comparison::LessOrEqual),
        ">" => Operator::GeneralComparison(Comparison::Greater),
        ">=" => Operator::GeneralComparison(Comparison::GreaterOrEqual),
        "<<" => Operator::NodeComparison(Comparison::Less),
        ">>" => Operator::NodeComparison(Comparison::Greater),
        "||" => Operator::Concat,
        "+" => Operator::Arithmetic(Arithmetic::Add),
        "-" => Operator::Arithmetic(Arithmetic::Subtract),
        "*" | "×" => Operator::Arithmetic(Arithmetic::Multiply),
        "÷" => Operator::Arithmetic(Arithmetic::Divide),
        "|" => Operator::Union,
        "+:=" => Operator::RecordPut,
        "->" => Operator::Pipeline,
        "!" => Operator::SimpleMap,
        _ => return None,
    })
}

/// The binary operator that a word spells.
pub fn word_operator(word: &str) -> Option<Operator> {
    Some(match word {
        "or" => Operator::Or,
        "and" => Operator::And,
        "eq" => Operator::ValueComparison(Comparison::Equal),
        "ne" => Operator::ValueComparison(Comparison::NotEqual),
        "lt" => Operator::ValueComparison(Comparison::Less),
        "le" => Operator::ValueComparison(Comparison::LessOrEqual),
        "gt" => Operator::ValueComparison(Comparison::Greater),
        "ge" => Operator::ValueComparison(Comparison::GreaterOrEqual),
        "is" => Operator::NodeComparison(Comparison::Equal),
        "is-not" => Operator::NodeComparison(Comparison::NotEqual),
        "precedes" => Operator::NodeComparison(Comparison::Less),
        "precedes-or-is" => Operator::NodeComparison(Comparison::LessOrEqual),
        "follows" => Operator::NodeComparison(Comparison::Greater),
        "follows-or-is" => Operator::NodeComparison(Comparison::GreaterOrEqual),
        "otherwise" => Operator::Otherwise,
        "to" => Operator::Range,
        "div" => Operator::Arithmetic(Arithmetic::Divide),
        "idiv" => Operator::Arithmetic(Arithmetic::IntegerDivide),
        "mod" => Operator::Arithmetic(Arithmetic::Modulo),
        "union" => Operator::Union,
        "intersect" => Operator::Intersect,
        "except" => Operator::Except,
        _ => return None,
    })
}
