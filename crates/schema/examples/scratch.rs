use xq4_formats::xml;
use xq4_schema::*;
use xq4_xdm::{Name, Result, Tree, tree::Position};
struct H;
impl Host for H {
    fn load(&self, uri: &str) -> Result<Tree, Unloaded> {
        let b = std::fs::read(xq4_xdm::uri::to_path(uri).ok_or(Unloaded::Absent("".into()))?)
            .map_err(|e| Unloaded::Absent(e.to_string()))?;
        xml::parse_bytes(&b, &xml::Options { base_uri: Some(uri), retain_location: true, ..Default::default() })
            .map_err(Unloaded::Broken)
    }
    fn parse(&self, t: &str) -> Result<Tree> {
        xml::parse(t, &Default::default())
    }
    fn compile(&self, _: &Expression) -> Result<Box<dyn Test>> {
        unreachable!()
    }
}
struct C<'a>(Validator<'a>);
impl xml::Events for C<'_> {
    fn name(&mut self, n: Name) -> u32 {
        self.0.key(n).0
    }
    fn open(&mut self, n: u32, p: Position) {
        self.0.open(NameKey(n), p)
    }
    fn namespace(&mut self, p: &str, u: &str) {
        self.0.namespace(p, u)
    }
    fn attribute(&mut self, n: u32, v: &str) {
        self.0.attribute(NameKey(n), v)
    }
    fn enter(&mut self) -> Result<()> {
        self.0.enter().map(drop)
    }
    fn text(&mut self, t: &str) -> Result<()> {
        self.0.text(t)
    }
    fn close(&mut self) -> Result<()> {
        self.0.close().and_then(|_| xq4_xdm::limits::spend(16))
    }
}
fn main() {
    let a: Vec<String> = std::env::args().collect();
    let s = compile(&[Root::Uri(xq4_xdm::uri::from_path(&std::path::absolute(&a[1]).unwrap()))], &H).unwrap();
    let mut r = |f| {
        println!("{f:?}");
        Ok(())
    };
    xml::stream(
        &mut std::fs::File::open(&a[2]).unwrap(),
        128 * 1024,
        &Default::default(),
        &mut C(Validator::new(&s, Start::Strict, &mut r)),
    )
    .unwrap();
}
