//! No crate has an import circle.
//!
//! Modules of one parent must be in an order in which each, with all that it contains, uses only earlier ones. A
//! name counts for the module that defines it, whichever re-exports it. A module may use what its own parent defines.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use syn::visit::{self, Visit};
use syn::{Item, UseTree};

/// A path from the root of a crate.
type Name = Vec<String>;

#[derive(Default)]
struct Module {
    /// Each name that it imports, with the path as it is written.
    imports: BTreeMap<String, Name>,
    /// Those paths, and every other in its code.
    paths: Vec<Name>,
    children: Vec<String>,
}

impl Module {
    fn import(&mut self, mut path: Name, tree: &UseTree) {
        let (ident, alias) = match tree {
            UseTree::Group(group) => {
                return group.items.iter().for_each(|tree| self.import(path.clone(), tree));
            }
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.import(path, &step.tree);
            }
            UseTree::Glob(_) => return self.paths.push(path),
            UseTree::Name(name) => (&name.ident, None),
            UseTree::Rename(name) => (&name.ident, Some(name.rename.to_string())),
        };
        path.extend((ident != "self").then(|| ident.to_string()));
        self.imports.insert(alias.or(path.last().cloned()).unwrap(), path.clone());
        self.paths.push(path);
    }
}

impl Visit<'_> for Module {
    fn visit_item(&mut self, item: &Item) {
        match item {
            Item::Use(import) => self.import(Name::new(), &import.tree),
            Item::Mod(child) if child.ident == "tests" => {}
            Item::Mod(child) if child.content.is_none() => {
                self.children.push(child.ident.to_string())
            }
            _ => visit::visit_item(self, item),
        }
    }

    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            self.paths.push(path.segments.iter().map(|it| it.ident.to_string()).collect());
        }
        visit::visit_path(self, path);
    }

    /// Most macros take expressions.
    fn visit_macro(&mut self, call: &syn::Macro) {
        let parser = syn::punctuated::Punctuated::<syn::Expr, syn::Token![,]>::parse_terminated;
        call.parse_body_with(parser).iter().flatten().for_each(|it| self.visit_expr(it));
    }
}

struct Crate(BTreeMap<Name, Module>);

impl Crate {
    fn read(source_of: impl Fn(&[String]) -> String) -> Self {
        let mut modules = BTreeMap::new();
        let mut unread = vec![Name::new()];
        while let Some(name) = unread.pop() {
            let mut module = Module::default();
            module.visit_file(&syn::parse_file(&source_of(&name)).unwrap());
            unread.extend(module.children.iter().map(|it| [&name[..], &[it.clone()][..]].concat()));
            modules.insert(name, module);
        }
        Self(modules)
    }

    /// The module that defines what `path` names in the module `at`. For another crate's item, that is where it is imported.
    fn home(&self, mut at: Name, path: &[String]) -> Name {
        let Some((first, rest)) = path.split_first() else { return at };
        let module = &self.0[&at];
        match first.as_str() {
            "crate" => at.clear(),
            "super" => drop(at.pop()),
            "self" => {}
            _ if module.children.contains(first) => at.push(first.clone()),
            _ => {
                let Some(import) = module.imports.get(first).filter(|it| it[0] != *first) else {
                    return at;
                };
                return self.home(at, &[import, rest].concat());
            }
        }
        self.home(at, rest)
    }

    /// The uses between siblings that lie on a circle, or between circles.
    fn circles(&self) -> Vec<String> {
        let mut uses = BTreeSet::new();
        for (user, module) in &self.0 {
            for used in module.paths.iter().map(|path| self.home(user.clone(), path)) {
                if let Some(fork) = user.iter().zip(&used).position(|(own, other)| own != other) {
                    uses.insert((user[..=fork].join("::"), used[..=fork].join("::")));
                }
            }
        }
        loop {
            let before = uses.clone();
            uses.retain(|(user, used)| {
                before.iter().any(|it| it.1 == *user) && before.iter().any(|it| it.0 == *used)
            });
            if uses == before {
                return uses.iter().map(|(user, used)| format!("{user} uses {used}")).collect();
            }
        }
    }
}

#[test]
fn no_crate_has_an_import_circle() {
    let circles = ["hippo-core", "hippo-theory", "hippo-data", "hippo-bench"].map(|name| {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name).join("src");
        let read = Crate::read(|module| {
            let path = source.join(module.join("/"));
            let files = [path.join("lib.rs"), path.join("mod.rs"), path.with_extension("rs")];
            files.iter().find_map(|file| std::fs::read_to_string(file).ok()).unwrap()
        });
        assert!(read.0.len() > 20, "{name}");
        (name, read.circles())
    });
    assert!(circles.iter().all(|(_, uses)| uses.is_empty()), "{circles:#?}");
}

#[test]
fn a_circle_is_found_however_it_is_written() {
    let circles = |last: &str| {
        let source_of = |module: &[String]| match module.join("::").as_str() {
            "" => "mod a; mod b; mod c; pub use a::{inner::A as Public}; struct Own;".into(),
            "a" => "pub mod inner;".into(),
            "a::inner" => "use crate::b::B; pub struct A;".into(),
            "b" => "pub struct B(super::c::C);".into(),
            _ => last.into(),
        };
        Crate::read(source_of).circles()
    };
    for harmless in
        ["use super::Own;", "mod tests { use crate::a; }", "/// [`crate::a`]\nstruct C;"]
    {
        assert_eq!(circles(harmless), [""; 0], "{harmless}");
    }
    for back in [
        "use crate::Public;",
        "use super::{Own, a::{self}};",
        "use crate::a::inner::*;",
        "fn f() { println!(\"{}\", crate::a::inner::A::new()); }",
    ] {
        assert_eq!(circles(back), ["a uses b", "b uses c", "c uses a"], "{back}");
    }
}
