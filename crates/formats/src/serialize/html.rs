//! What the HTML and XHTML methods know about elements and attributes. Names match in any case.

use xq4_xdm::{Name, NodeKind, Tree, chars, ns};

use super::markup::Style;

pub const SVG: &str = "http://www.w3.org/2000/svg";
pub const MATHML: &str = "http://www.w3.org/1998/Math/MathML";

/// What is special about an element of HTML.
#[derive(Clone, Copy, PartialEq)]
enum Layout {
    Block,
    Inline,
    /// A block in which whitespace shows.
    Formatted,
    Unknown,
}

/// Calls `classify` with a name in lower case.
fn in_lower_case<T>(name: &str, classify: impl FnOnce(&str) -> T) -> T {
    if name.bytes().any(|byte| byte.is_ascii_uppercase()) {
        classify(&name.to_ascii_lowercase())
    } else {
        classify(name)
    }
}

fn layout(local: &str) -> Layout {
    in_lower_case(local, |name| match name {
        "pre" | "style" | "title" => Layout::Formatted,
        "address" | "article" | "aside" | "base" | "blockquote" | "body" | "caption" | "center" | "col"
        | "colgroup" | "dd" | "details" | "dialog" | "dir" | "div" | "dl" | "dt" | "fieldset" | "figcaption"
        | "figure" | "footer" | "form" | "frame" | "frameset" | "h1" | "h2" | "h3" | "h4" | "h5" | "h6" | "head"
        | "header" | "hgroup" | "hr" | "html" | "isindex" | "legend" | "li" | "link" | "main" | "menu" | "meta"
        | "nav" | "noframes" | "ol" | "optgroup" | "option" | "p" | "param" | "search" | "section" | "source"
        | "summary" | "table" | "tbody" | "td" | "tfoot" | "th" | "thead" | "tr" | "track" | "ul" => Layout::Block,
        "a" | "abbr" | "acronym" | "applet" | "area" | "audio" | "b" | "basefont" | "bdi" | "bdo" | "big" | "br"
        | "button" | "canvas" | "cite" | "code" | "data" | "datalist" | "del" | "dfn" | "em" | "embed" | "font"
        | "i" | "iframe" | "img" | "input" | "ins" | "kbd" | "keygen" | "label" | "map" | "mark" | "math" | "meter"
        | "noscript" | "object" | "output" | "picture" | "progress" | "q" | "rb" | "rp" | "rt" | "rtc" | "ruby"
        | "s" | "samp" | "script" | "select" | "slot" | "small" | "span" | "strike" | "strong" | "sub" | "sup"
        | "svg" | "template" | "textarea" | "time" | "tt" | "u" | "var" | "video" | "wbr" => Layout::Inline,
        _ => Layout::Unknown,
    })
}

impl Style {
    /// Whether the rules for HTML elements apply to this one.
    pub fn is_html_element(self, name: Name) -> bool {
        match name.uri {
            "" => self.is_html || self.is_xhtml && self.is_html5 && layout(name.local) != Layout::Unknown,
            uri => (self.is_xhtml || self.is_html5) && uri == ns::XHTML,
        }
    }

    #[inline]
    pub fn is(self, name: Name, local: &str) -> bool {
        (self.is_html || self.is_xhtml) && name.local.eq_ignore_ascii_case(local) && self.is_html_element(name)
    }

    /// Whether HTML5 writes the elements of a namespace without a prefix.
    pub fn drops_prefix(self, uri: &str) -> bool {
        self.is_html5 && matches!(uri, ns::XHTML | SVG | MATHML)
    }

    pub fn written(self, element: Name) -> Name {
        if self.drops_prefix(element.uri) { Name { prefix: "", ..element } } else { element }
    }

    /// Whether whitespace beside the node could show in a browser.
    pub fn is_inline(self, tree: &Tree, row: u32) -> bool {
        if !self.is_html && !self.is_xhtml || tree.kind(row) != NodeKind::Element {
            return false;
        }
        let name = tree.name(row);
        let is_inline = self.is_html_element(name) && matches!(layout(name.local), Layout::Inline | Layout::Unknown);
        is_inline || name.is(SVG, "svg") || name.is(MATHML, "math")
    }

    pub fn is_formatted(self, name: Name) -> bool {
        self.is_html_element(name) && layout(name.local) == Layout::Formatted
    }

    pub fn is_void(self, name: Name) -> bool {
        self.is_html_element(name)
            && in_lower_case(name.local, |name| match name {
                "area" | "base" | "br" | "col" | "embed" | "hr" | "img" | "input" | "link" | "meta" | "param" => true,
                "keygen" | "source" | "track" | "wbr" => self.is_html5,
                "basefont" | "frame" | "isindex" => !self.is_html5,
                _ => false,
            })
    }

    /// Whether the row is a `meta` element that gives the encoding.
    pub fn is_encoding_meta(self, tree: &Tree, row: u32) -> bool {
        let gives_encoding = |attribute| {
            let (name, value) = (tree.name(attribute).local, chars::trim(tree.text(attribute)));
            name.eq_ignore_ascii_case("charset")
                || name.eq_ignore_ascii_case("http-equiv") && value.eq_ignore_ascii_case("content-type")
        };
        tree.kind(row) == NodeKind::Element
            && self.is(tree.name(row), "meta")
            && tree.start_tag(row).any(gives_encoding)
    }
}

pub fn is_uri_attribute(element: &str, attribute: &str) -> bool {
    let elements = in_lower_case(attribute, |name| match name {
        "action" => "form",
        "archive" | "classid" | "data" => "object",
        "background" => "body",
        "cite" => "blockquote del ins q",
        "codebase" => "applet object",
        "datasrc" => "button div input object select span table textarea",
        "for" => "script",
        "formaction" => "button input",
        "href" => "a area base link",
        "icon" => "command",
        "longdesc" => "frame iframe img",
        "manifest" => "html",
        "name" => "a",
        "poster" => "video",
        "profile" => "head",
        "src" => "audio embed frame iframe img input script source track video",
        "usemap" => "img input object",
        "value" => "input",
        _ => "",
    });
    elements.split(' ').any(|known| known.eq_ignore_ascii_case(element))
}

pub fn is_boolean_attribute(attribute: &str) -> bool {
    const NAMES: &str = "allowfullscreen async autofocus autoplay checked compact controls declare default defer \
        disabled formnovalidate hidden inert ismap itemscope loop multiple muted nohref nomodule noresize noshade \
        novalidate nowrap open playsinline readonly required reversed scoped seamless selected typemustmatch";
    NAMES.split(' ').any(|known| known.eq_ignore_ascii_case(attribute))
}
