use std::fs;

use xq4::{Compiler, Document, Editable, FileSystem, Reader};

use crate::updates;

#[test]
fn a_change_by_someone_else_stops_every_save() {
    let folder = tempfile::tempdir().unwrap();
    let paths = ["a.xml", "b.xml"].map(|name| folder.path().join(name));
    let files =
        paths.each_ref().map(|path| fs::write(path, "<a><b/></a>").map(|()| Editable::open(path).unwrap()).unwrap());
    let query = Compiler::new().xquery("delete node .//b").unwrap();
    let updates = query.run().context(files.each_ref().map(Editable::document)).update().unwrap();
    fs::write(&paths[1], "<a><c/></a>").unwrap();
    assert!(Editable::save_all(&files, &updates).unwrap_err().message().contains("has changed since it was read"));
    assert_eq!(paths.map(|path| fs::read_to_string(path).unwrap()), ["<a><b/></a>", "<a><c/></a>"]);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
}

#[test]
fn a_document_that_was_read_in_another_way_can_be_saved() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.xml");
    fs::write(&path, "<a ><b/></a >").unwrap();
    let document = Document::from_path(&path).unwrap();
    let updates = Compiler::new().xquery("delete node //b").unwrap().run().context(&document).update().unwrap();
    assert!(Reader::new().editable_source(&updates.trees()[0]).unwrap().save(&updates).unwrap());
    assert_eq!(fs::read_to_string(&path).unwrap(), "<a ></a >");
    assert!(Reader::new().editable_source(&updates.trees()[0]).is_err());
}

#[test]
#[cfg(unix)]
fn the_mode_and_a_link_are_kept_and_an_unchanged_file_is_not_touched() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let [path, link] = ["a.xml", "link.xml"].map(|name| folder.path().join(name));
    fs::write(&path, "<a>1</a>").unwrap();
    fs::set_permissions(&path, fs::Permissions::from_mode(0o654)).unwrap();
    symlink("a.xml", &link).unwrap();
    let (file, inode) = (Editable::open(&link).unwrap(), path.metadata().unwrap().ino());
    assert!(!file.save(&updates(&file, "replace value of node /a with 1")).unwrap());
    assert_eq!(path.metadata().unwrap().ino(), inode);
    assert!(file.save(&updates(&file, "replace value of node /a with 2")).unwrap());
    assert_eq!(
        (fs::read_to_string(&path).unwrap(), path.metadata().unwrap().mode() & 0o777),
        ("<a>2</a>".into(), 0o654)
    );
    assert!(link.is_symlink());
}

#[test]
fn put_needs_a_grant_and_stores_all_or_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let put = |files: FileSystem, second: &str| {
        let text =
            format!("let $a := <a><b/></a> return (put($a/b, 'b.xml'), rename node $a/b as 'c', put($a, '{second}'))");
        Compiler::new().base_uri(files.base_uri()).resolver(files).xquery(&text).unwrap().run().value()
    };
    let files = FileSystem::directory(&folder);
    assert_eq!(put(files.clone(), "a.xml").unwrap_err().code(), "FOUP0002");
    assert_eq!(put(files.clone().writable(), "../a.xml").unwrap_err().code(), "FOUP0002");
    assert_eq!(put(files.clone().writable(), "missing/a.xml").unwrap_err().code(), "FOUP0002");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
    put(files.writable(), "a.xml").unwrap();
    assert_eq!(
        ["a.xml", "b.xml"].map(|name| fs::read_to_string(folder.path().join(name)).unwrap()),
        ["<a><c/></a>", "<c/>"]
    );
}
