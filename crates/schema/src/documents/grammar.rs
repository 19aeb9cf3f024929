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

    /// The local name, the attribute that is required, and those that are optional.
    pub fn start_tag(self) -> (&'static str, Option<&'static str>, &'static str) {
        match self {
            Schema => (
                "schema",
                None,
                "targetNamespace elementFormDefault attributeFormDefault version blockDefault finalDefault \
                 defaultAttributes xpathDefaultNamespace id",
            ),
            Annotation => ("annotation", None, "id"),
            AppInfo => ("appinfo", None, "source"),
            Documentation => ("documentation", None, "source"),
            Include => ("include", Some("schemaLocation"), "id"),
            Import => ("import", None, "namespace schemaLocation id"),
            Redefine => ("redefine", Some("schemaLocation"), "id"),
            Override => ("override", Some("schemaLocation"), "id"),
            Notation => ("notation", Some("name"), "public system id"),
            TopElement => {
                ("element", Some("name"), "type substitutionGroup default fixed nillable abstract final block id")
            }
            LocalElement => (
                "element",
                None,
                "name ref type minOccurs maxOccurs default fixed nillable block form targetNamespace id",
            ),
            Alternative => ("alternative", None, "test type xpathDefaultNamespace id"),
            Unique => ("unique", None, "name ref id"),
            Key => ("key", None, "name ref id"),
            KeyRef => ("keyref", None, "name ref refer id"),
            Selector => ("selector", Some("xpath"), "xpathDefaultNamespace id"),
            Field => ("field", Some("xpath"), "xpathDefaultNamespace id"),
            TopAttribute => ("attribute", Some("name"), "type default fixed inheritable id"),
            LocalAttribute => {
                ("attribute", None, "name ref type use default fixed form targetNamespace inheritable id")
            }
            TopAttributeGroup => ("attributeGroup", Some("name"), "id"),
            AttributeGroupRef => ("attributeGroup", Some("ref"), "id"),
            AnyAttribute => ("anyAttribute", None, "namespace notNamespace notQName processContents id"),
            TopGroup => ("group", Some("name"), "id"),
            GroupRef => ("group", Some("ref"), "minOccurs maxOccurs id"),
            GroupBody(name) => (name, None, "id"),
            Compositor(name) => (name, None, "minOccurs maxOccurs id"),
            Any => ("any", None, "namespace notNamespace notQName processContents minOccurs maxOccurs id"),
            DefaultOpenContent => ("defaultOpenContent", None, "mode appliesToEmpty id"),
            OpenContent => ("openContent", None, "mode id"),
            OpenAny => ("any", None, "namespace notNamespace notQName processContents id"),
            TopComplexType => ("complexType", Some("name"), "mixed abstract final block defaultAttributesApply id"),
            LocalComplexType => ("complexType", None, "mixed defaultAttributesApply id"),
            SimpleContent => ("simpleContent", None, "id"),
            SimpleContentRestriction => ("restriction", Some("base"), "id"),
            SimpleContentExtension => ("extension", Some("base"), "id"),
            ComplexContent => ("complexContent", None, "mixed id"),
            ComplexDerivation(name) => (name, Some("base"), "id"),
            Assert => ("assert", Some("test"), "xpathDefaultNamespace id"),
            TopSimpleType => ("simpleType", Some("name"), "final id"),
            LocalSimpleType => ("simpleType", None, "id"),
            Restriction => ("restriction", None, "base id"),
            List => ("list", None, "itemType id"),
            Union => ("union", None, "memberTypes id"),
            Facet(name @ "assertion") => (name, Some("test"), "xpathDefaultNamespace id"),
            Facet(name @ ("enumeration" | "pattern")) => (name, Some("value"), "id"),
            Facet(name) => (name, Some("value"), "fixed id"),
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
