//! Random queries on random documents give the same answer with and without the optimiser.
//!
//! `XQ4_SEEDS=0..1000000 cargo test -p xq4 --test optimizer_agrees` is a long run.

use std::time::Duration;

use fastrand::Rng;

/// In a template, `«k»` is an expression of kind `k`, and `«+k»` binds a new variable of that kind for what follows.
/// The kinds are: `N` nodes, `n` one node, `I` integers, `i` one integer, `b` a boolean, `A` anything, `p` a predicate,
/// `s` a step, `k` a key that depends on the focus, and `c` a comparison operator.
const TEMPLATES: &[(char, &[&str], &[&str])] = &[
    (
        'N',
        &["$doc//a", "$doc//b", "$doc/*/*", "$doc//*", "$doc//@k", "$doc//text()"],
        &[
            "«N»/«s»",
            "«N»/«s»/«s»",
            "«N»//a",
            "(«N» ! a/b/«s»)",
            "«n»/a/a/text()",
            "«N»//@k",
            "«N»/*:a",
            "«N»//b[«p»]",
            "«N»/«s»[«p»]",
            "«N»/«s»[«p»][«p»]",
            "(«N»)[«p»]",
            "«n»/«s»",
            "(«N» | «N»)",
            "(«N» except «N»)",
            "(«N» intersect «N»)",
            "(«N», «N»)",
            "reverse(«N»)",
            "tail(«N»)",
            "head(«N»)",
            "subsequence(«N», «i», «i»)",
            "(«N» ! «s»)",
            "«N»/(«s», «s»)",
            "(if («b») then «N» else «N»)",
            "(«N» otherwise «N»)",
            "(for $_ in «N» where «+n»/«k» «c» «n»/«k» return «N»)",
            "(for $_ in «N» return («+n», «N»[«k» «c» «n»/«k»])[«i»])",
            "(for $_ in «N» return («+n»[false()], «N»[«k» = «n»/«k»]))",
            "(for $_ in «I» return («N»[«k» «c» «+i»]))",
            "(for $_ in «N» order by string(«+n»/@k) descending return «n»)",
            "(let $_ := «N» return («+N»[«p»], «N»))",
            "filter(«N», fn($_) { exists(«+n»/«s») })",
            "local:below(«N»)",
            "(for $v in («I» ! string(), «i») return «n»/*/a[@k = $v])",
            "<a k='{«i»}'>{«N»[self::*]}</a>/«s»",
            "(for $_ in «I» let $e := <b k='{«+i»}'/> return ($e | $e))",
        ],
    ),
    ('n', &["$doc/*", "($doc//*)[last()]"], &["(«N», $doc)[1]", "($doc, «N»)[last()]", "<a k='{«i»}'><b/></a>"]),
    (
        'I',
        &["(1 to 4)", "(3, 1, 2)", "()"],
        &[
            "(«i» to «i»)[position() < 9]",
            "(«I», «I»)",
            "(«I»)[«i»]",
            "(«I»)[. mod 2 = 0]",
            "(«I»)[position() «c» «i»]",
            "(«I»)[position() «c» «i» and position() «c» «i»]",
            "(let $s := «I», $p := «I» return ($s[position() «c» $p], $s[position() != «i»], $p))",
            "(let $s := «I», $p := «i» return (reverse($s[. «c» $p]), head($s), $p))",
            "(«I»)[last() - «i»]",
            "(«I»)[«I»]",
            "(«I» ! (. * position() + last()))",
            "(«N» ! count(«s»))",
            "tail(«I»)",
            "(for $_ in «I» return («+i» + «i», «I»))",
            "(for $_ at $at in «I» where «+i» «c» «i» return $at)",
            "(for $_ in «I» return for $x in «I» where $x «c» «+i» return $x - «i»)",
            "(for $_ in «I» while «+i» < «i» return «I»)",
            "(for $x in «I» group by $_ := $x mod 3 return (sum($x), «+i»))",
            "(for $_ in «I» order by -«+i» count $c return $c * «i»)",
            "for-each(«I», fn($_, $at) { $at + «+i» })",
            "for-each-pair(«I», «I», fn($_, $other) { $other - «+i» })",
            "take-while(«I», fn($_) { «+i» < «i» })",
            "local:count-down(«i» mod 5)",
            "fold-left(«I», (), fn($all, $_) { ($all, count($all) + «+i») })",
            "local:take(local:from(«i»), «i» mod 4)",
            "(let $_ := «I» return («+I», «I»))",
            "(for tumbling window $w in «I» start $_ when «+i» mod 2 = 0 return sum($w))",
            "(if («b») then «I» else «I»)",
            "subsequence(«I», «i»)",
            "local:take(«I», «i»)",
            "(for $_ in «I» return «i» + 0 * «+i»)",
        ],
    ),
    (
        'i',
        &["0", "1", "2", "3"],
        &[
            "(«i» + «i»)",
            "(«i» - «i»)",
            "(«i» * «i» mod 7)",
            "count(«N»)",
            "count(«I»)",
            "sum(«I»)",
            "(«I», 0)[1]",
            "(let $_ := «i» return if («+i» = 0) then 0 else 6 idiv «=»)",
            "(try { «i» idiv «i» } catch * { «i» })",
            "(if («b») then «i» else «i»)",
            "local:scale(«i»)",
            "(fn($a, $b) { $a - $b })(?, «i»)(«i»)",
            "fold-left(«I», 0, op('+'))",
            "map:size(fold-left(«I», {}, fn($m, $_) { map:put($m, «+i», ($m(«i»), «i»)) }))",
            "(switch («i») case 1 return «i» default return «i»)",
        ],
    ),
    (
        'b',
        &["true()", "false()"],
        &[
            "(«i» «c» «i»)",
            "(«I» «c» «I»)",
            "(«N»/@k «c» «N»/@k)",
            "exists(«N»)",
            "empty(«I»)",
            "not(«N»)",
            "(«b» and «b»)",
            "(«b» or «b»)",
            "(«n» is «n»)",
            "(some $_ in «N» satisfies «+n»/«k» «c» «i»)",
            "(every $_ in «I» satisfies «+i» «c» «i»)",
            "(«A» instance of node()+)",
        ],
    ),
    (
        'p',
        &["1", "2", "last()", "@k", "position() > 1"],
        &[
            "«i»",
            "«b»",
            "«s»",
            "«k» «c» «i»",
            "position() «c» «i»",
            "not(«s»)",
            "count(«s»)",
            "@k «c» '1'",
            "@k = $two",
            "local-name() = 'a'",
        ],
    ),
    (
        'A',
        &["()"],
        &[
            "«N»",
            "«I»",
            "«b»",
            "(«I», «N»)",
            "<r>{«I»}{«N»[self::*]}</r>",
            "(for $_ in «N» return <r>{ count(«+n»/«s»), «A» }</r>)",
        ],
    ),
    (
        's',
        &[
            "*",
            "a",
            "b",
            "@k",
            "node()",
            "parent::*",
            "self::a",
            "descendant::b",
            "descendant-or-self::*",
            "ancestor::*",
            "ancestor-or-self::a",
            "following-sibling::*",
            "preceding-sibling::*",
            "following::a",
            "preceding::b",
        ],
        &[],
    ),
    ('k', &["@k", "*/@k", "a/@k", "number(@k)", "count(*)", "(@k * 1.5)"], &[]),
    ('c', &["=", "=", "!=", "<", "<=", ">", ">="], &[]),
];

const PROLOG: &str = "
    declare variable $doc := .;
    declare variable $two external := if (/a) then '2' else 2;
    declare function local:scale($n as xs:integer, $by := 2) as xs:integer { $n * $by };
    declare function local:count-down($n) { if ($n > 0) then ($n, local:count-down($n - 1)) else () };
    declare function local:from($n) { $n, local:from($n + 1) };
    declare function local:take($s, $n) { if ($n > 0 and exists($s)) then (head($s), local:take(tail($s), $n - 1)) else () };
    declare function local:below($nodes) { for $n in $nodes/* return ($n, local:below($n)) };
";

struct Generator {
    random: Rng,
    /// The kind of each variable in scope. Its name is its index.
    variables: Vec<char>,
}

impl Generator {
    fn expression(&mut self, kind: char, depth: u32) -> String {
        let usable: Vec<usize> = (0..self.variables.len()).filter(|&index| self.variables[index] == kind).collect();
        if let Some(index) = self.random.choice(usable).filter(|_| self.random.u8(..4) < if depth == 0 { 3 } else { 1 })
        {
            return format!("$v{index}");
        }
        let &(_, leaves, branches) = TEMPLATES.iter().find(|(own, ..)| *own == kind).unwrap();
        let templates = if depth == 0 || branches.is_empty() || self.random.u8(..8) == 0 { leaves } else { branches };
        let (template, own) = (*self.random.choice(templates).unwrap(), self.variables.len());
        let mut text = String::new();
        for (index, piece) in template.split(['«', '»']).enumerate() {
            text += &match (index % 2, piece.chars().collect::<Vec<_>>().as_slice()) {
                (0, _) => piece.replace("$_", &format!("$v{own}")),
                (_, &['+', kind]) => {
                    self.variables.push(kind);
                    format!("$v{own}")
                }
                (_, ['=']) => format!("$v{own}"),
                (_, kind) => self.expression(kind[0], depth.saturating_sub(1)),
            };
        }
        self.variables.truncate(own);
        text
    }

    fn element(&mut self, depth: u32) -> String {
        let name = if self.random.bool() { "a" } else { "b" };
        let key = if self.random.u8(..5) == 0 { String::new() } else { format!(" k='{}'", self.random.u8(..4)) };
        let children = if depth == 0 { 0 } else { self.random.u8(..4) };
        let content: String = (0..children)
            .map(|_| if self.random.u8(..5) == 0 { "t".into() } else { self.element(depth - 1) })
            .collect();
        format!("<{name}{key}>{content}</{name}>")
    }
}

/// Nodes of the document show by their paths, so that order and identity count.
fn answer(query: &str, document: &xq4::Document, is_optimized: bool) -> xq4::Result<Vec<String>> {
    let query =
        xq4::Compiler::new().optimize(is_optimized).xquery(query).unwrap_or_else(|error| panic!("{error} in {query}"));
    let result = query.run().context(document).timeout(Duration::from_secs(5)).value()?;
    let own_node = |item: &xq4::Item| item.as_node().filter(|node| Some(node.root()) == document.root());
    Ok(result.iter().map(|item| own_node(&item).map_or_else(|| item.to_string(), |node| node.path())).collect())
}

#[test]
fn the_optimizer_changes_no_answer() {
    let seeds = std::env::var("XQ4_SEEDS").unwrap_or_else(|_| "0..3000".into());
    let (first, last) = seeds.split_once("..").unwrap();
    let (seeds, mut compared) = (first.parse::<u64>().unwrap()..last.parse().unwrap(), 0);
    for seed in seeds.clone() {
        let mut generator = Generator { random: Rng::with_seed(seed), variables: Vec::new() };
        let (xml, body) = (generator.element(3), generator.expression('A', 2 + seed as u32 % 4));
        let (document, query) = (xq4::Document::parse(&xml).unwrap(), format!("{PROLOG}{body}"));
        // The optimiser may skip what would fail, but must not fail where the plain program does not.
        let Ok(plain) = answer(&query, &document, false) else { continue };
        let optimized = answer(&query, &document, true).map_err(|error| error.to_string());
        assert_eq!(optimized, Ok(plain), "seed {seed}\n{body}\n{xml}");
        compared += 1;
    }
    assert!(compared * 10 > seeds.count() * 8, "only {compared} queries ran without an error");
}
