//! The attributes and children that each element of a schema document may have.

/// An element in one kind of place. A top-level `xs:element` and a local one allow different things.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Schema,
    Annotation,
    AppInfo,
    Documentation,
    Include,
    Import,
    Redefine,
    Override,
    Notation,
    TopElement,
    LocalElement,
    Alternative,
    Unique,
    Key,
    KeyRef,
    Selector,
    Field,
    TopAttribute,
    LocalAttribute,
    TopAttributeGroup,
    AttributeGroupRef,
    AnyAttribute,
    TopGroup,
    GroupRef,
    /// The compositor of a top-level group, which has no counts.
    GroupBody(&'static str),
    Compositor(&'static str),
    Any,
    DefaultOpenContent,
    OpenContent,
    OpenAny,
    TopComplexType,
    LocalComplexType,
    SimpleContent,
    SimpleContentRestriction,
    SimpleContentExtension,
    ComplexContent,
    ComplexDerivation(&'static str),
    Assert,
    TopSimpleType,
    LocalSimpleType,
    Restriction,
    List,
    Union,
    Facet(&'static str),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Occurs {
    One,
    Optional,
    Many,
    OneOrMore,
}

impl Occurs {
    pub fn is_required(self) -> bool {
        matches!(self, One | OneOrMore)
    }

    pub fn repeats(self) -> bool {
        matches!(self, Many | OneOrMore)
    }
}

use Occurs::*;
use Role::*;

/// A choice of children, and how often one of them comes.
pub type Slot = (&'static [Role], Occurs);

const ATTRIBUTES: Slot = (&[LocalAttribute, AttributeGroupRef], Many);
const ANY_ATTRIBUTE: Slot = (&[AnyAttribute], Optional);
const ASSERTS: Slot = (&[Assert], Many);
const SIMPLE_TYPE: Slot = (&[LocalSimpleType], Optional);
const ANY_TYPE: Slot = (&[LocalSimpleType, LocalComplexType], Optional);
const PARTICLE: Slot = (&[Compositor("sequence"), Compositor("choice"), Compositor("all"), GroupRef], Optional);
const DEFINITIONS: Slot =
    (&[TopElement, TopComplexType, TopSimpleType, TopGroup, TopAttribute, TopAttributeGroup, Notation], Many);
#[rustfmt::skip]
const FACETS: Slot = (&[
    Facet("enumeration"), Facet("pattern"), Facet("length"), Facet("minLength"), Facet("maxLength"),
    Facet("minInclusive"), Facet("maxInclusive"), Facet("minExclusive"), Facet("maxExclusive"), Facet("totalDigits"),
    Facet("fractionDigits"), Facet("whiteSpace"), Facet("explicitTimezone"), Facet("assertion"),
], Many);

impl Role {
    pub fn name(self) -> &'static str {
        self.start_tag().0
    }

    /// The local name and the attributes. Those that are required end with `!`.
    pub fn start_tag(self) -> (&'static str, &'static str) {
        match self {
            Schema => (
                "schema",
                "targetNamespace elementFormDefault attributeFormDefault version blockDefault finalDefault \
                 defaultAttributes xpathDefaultNamespace id",
            ),
            Annotation => ("annotation", "id"),
            AppInfo => ("appinfo", "source"),
            Documentation => ("documentation", "source"),
            Include => ("include", "schemaLocation! id"),
            Import => ("import", "namespace schemaLocation id"),
            Redefine => ("redefine", "schemaLocation! id"),
            Override => ("override", "schemaLocation! id"),
            Notation => ("notation", "name! public system id"),
            TopElement => ("element", "name! type substitutionGroup default fixed nillable abstract final block id"),
            LocalElement => {
                ("element", "name ref type minOccurs maxOccurs default fixed nillable block form targetNamespace id")
            }
            Alternative => ("alternative", "test type xpathDefaultNamespace id"),
            Unique => ("unique", "name ref id"),
            Key => ("key", "name ref id"),
            KeyRef => ("keyref", "name ref refer id"),
            Selector => ("selector", "xpath! xpathDefaultNamespace id"),
            Field => ("field", "xpath! xpathDefaultNamespace id"),
            TopAttribute => ("attribute", "name! type default fixed inheritable id"),
            LocalAttribute => ("attribute", "name ref type use default fixed form targetNamespace inheritable id"),
            TopAttributeGroup => ("attributeGroup", "name! id"),
            AttributeGroupRef => ("attributeGroup", "ref! id"),
            AnyAttribute => ("anyAttribute", "namespace notNamespace notQName processContents id"),
            TopGroup => ("group", "name! id"),
            GroupRef => ("group", "ref! minOccurs maxOccurs id"),
            GroupBody(name) => (name, "id"),
            Compositor(name) => (name, "minOccurs maxOccurs id"),
            Any => ("any", "namespace notNamespace notQName processContents minOccurs maxOccurs id"),
            DefaultOpenContent => ("defaultOpenContent", "mode appliesToEmpty id"),
            OpenContent => ("openContent", "mode id"),
            OpenAny => ("any", "namespace notNamespace notQName processContents id"),
            TopComplexType => ("complexType", "name! mixed abstract final block defaultAttributesApply id"),
            LocalComplexType => ("complexType", "mixed defaultAttributesApply id"),
            SimpleContent => ("simpleContent", "id"),
            SimpleContentRestriction => ("restriction", "base! id"),
            SimpleContentExtension => ("extension", "base! id"),
            ComplexContent => ("complexContent", "mixed id"),
            ComplexDerivation(name) => (name, "base! id"),
            Assert => ("assert", "test! xpathDefaultNamespace id"),
            TopSimpleType => ("simpleType", "name! final id"),
            LocalSimpleType => ("simpleType", "id"),
            Restriction => ("restriction", "base id"),
            List => ("list", "itemType id"),
            Union => ("union", "memberTypes id"),
            Facet(name @ "assertion") => (name, "test! xpathDefaultNamespace id"),
            Facet(name @ ("enumeration" | "pattern")) => (name, "value! id"),
            Facet(name) => (name, "value! fixed id"),
        }
    }

    /// The children, in order, leaving annotations aside. `first` is the name of the first that there is.
    pub fn content(self, first: &str) -> &'static [Slot] {
        match self {
            Schema => &[(&[Include, Import, Redefine, Override], Many), (&[DefaultOpenContent], Optional), DEFINITIONS],
            Annotation => &[(&[AppInfo, Documentation], Many)],
            Redefine => &[(&[TopSimpleType, TopComplexType, TopGroup, TopAttributeGroup], Many)],
            Override => &[DEFINITIONS],
            TopElement | LocalElement => &[ANY_TYPE, (&[Alternative], Many), (&[Unique, Key, KeyRef], Many)],
            Alternative => &[ANY_TYPE],
            Unique | Key | KeyRef if !first.is_empty() => &[(&[Selector], One), (&[Field], OneOrMore)],
            TopAttribute | LocalAttribute | List => &[SIMPLE_TYPE],
            TopAttributeGroup => &[ATTRIBUTES, ANY_ATTRIBUTE],
            TopGroup => &[(&[GroupBody("sequence"), GroupBody("choice"), GroupBody("all")], One)],
            GroupBody("all") | Compositor("all") => &[(&[LocalElement, Any, GroupRef], Many)],
            GroupBody(_) | Compositor(_) => {
                &[(&[LocalElement, Compositor("sequence"), Compositor("choice"), GroupRef, Any], Many)]
            }
            DefaultOpenContent => &[(&[OpenAny], One)],
            OpenContent => &[(&[OpenAny], Optional)],
            TopComplexType | LocalComplexType if matches!(first, "simpleContent" | "complexContent") => {
                &[(&[SimpleContent, ComplexContent], One)]
            }
            ComplexDerivation("restriction") if first == "openContent" => {
                &[(&[OpenContent], One), (PARTICLE.0, One), ATTRIBUTES, ANY_ATTRIBUTE, ASSERTS]
            }
            TopComplexType | LocalComplexType | ComplexDerivation(_) => {
                &[(&[OpenContent], Optional), PARTICLE, ATTRIBUTES, ANY_ATTRIBUTE, ASSERTS]
            }
            SimpleContent => &[(&[SimpleContentRestriction, SimpleContentExtension], One)],
            SimpleContentRestriction => &[SIMPLE_TYPE, FACETS, ATTRIBUTES, ANY_ATTRIBUTE, ASSERTS],
            SimpleContentExtension => &[ATTRIBUTES, ANY_ATTRIBUTE, ASSERTS],
            ComplexContent => &[(&[ComplexDerivation("restriction"), ComplexDerivation("extension")], One)],
            TopSimpleType | LocalSimpleType => &[(&[Restriction, List, Union], One)],
            Restriction => &[SIMPLE_TYPE, FACETS],
            Union => &[(&[LocalSimpleType], Many)],
            _ => &[],
        }
    }

    pub fn takes_annotation(self, is_first_child: bool) -> bool {
        matches!(self, Schema | Redefine | Override) || is_first_child && self != Annotation
    }
}
