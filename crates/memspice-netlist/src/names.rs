//! Compact storage for millions of names.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

/// A list of strings in one allocation.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Names {
    text: String,
    ends: Vec<usize>,
}

impl Names {
    /// Appends a name and returns its index.
    #[inline]
    pub fn push(&mut self, name: &str) -> u32 {
        self.text.push_str(name);
        self.ends.push(self.text.len());
        (self.ends.len() - 1) as u32
    }

    /// Appends `prefix` and `name`, joined and in lower case.
    pub(crate) fn push_joined(&mut self, prefix: &str, name: &str) -> u32 {
        if !prefix.is_empty() {
            self.text.push_str(prefix);
        }
        let (start, index) = (self.text.len(), self.push(name));
        if name.bytes().any(|byte| byte.is_ascii_uppercase()) {
            self.text[start..].make_ascii_lowercase();
        }
        index
    }

    pub(crate) fn reserve(&mut self, names: usize) {
        self.ends.reserve(names);
        self.text.reserve(8 * names);
    }

    pub(crate) fn bytes(&self) -> usize {
        self.text.len()
    }

    #[inline]
    fn range(&self, index: u32) -> Range<usize> {
        let index = index as usize;
        index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]
    }

    #[inline]
    pub fn get(&self, index: u32) -> &str {
        &self.text[self.range(index)]
    }

    /// Searches the text as a whole, which is many times quicker than comparing name after name.
    fn position(&self, name: &str) -> Option<u32> {
        let (finder, mut from) = (memchr::memmem::Finder::new(name), 0);
        for _ in 0..self.len() / 16 {
            let start = from + finder.find(&self.text.as_bytes()[from..])?;
            let index = self.ends.partition_point(|&end| end <= start);
            from = *self.ends.get(index)?;
            if self.is(index as u32, name) {
                return Some(index as u32);
            }
        }
        // A short list, or a name that is part of very many others.
        (0..self.len() as u32).find(|&index| self.is(index, name))
    }

    #[inline]
    fn is(&self, index: u32, name: &str) -> bool {
        self.text.as_bytes()[self.range(index)] == *name.as_bytes()
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len() as u32).map(|index| self.get(index))
    }
}

/// Names that can be looked up, each stored once.
#[derive(Clone, Debug, Default)]
pub(crate) struct NameTable {
    names: Names,
    index: NameIndex,
}

impl NameTable {
    pub fn intern(&mut self, name: &str) -> u32 {
        let hash = self.index.hash(name);
        self.index.find_hashed(&self.names, name, hash).unwrap_or_else(|| {
            let id = self.names.push(name);
            self.index.insert(hash, id);
            id
        })
    }

    pub fn find(&self, name: &str) -> Option<u32> {
        self.index.find(&self.names, name)
    }
}

impl std::ops::Deref for NameTable {
    type Target = Names;

    fn deref(&self) -> &Names {
        &self.names
    }
}

/// Finds names in a list that is kept elsewhere.
#[derive(Clone, Debug, Default)]
pub(crate) struct NameIndex {
    /// Hash and index. With the hash at hand, growing the table touches no name.
    entries: HashTable<(u32, u32)>,
    hasher: RandomState,
}

impl NameIndex {
    pub fn of(names: &Names) -> Self {
        let mut index = Self { entries: HashTable::with_capacity(names.len()), hasher: RandomState::default() };
        for (id, name) in (0..).zip(names.iter()) {
            index.insert(index.hash(name), id);
        }
        index
    }

    pub fn find(&self, names: &Names, name: &str) -> Option<u32> {
        self.find_hashed(names, name, self.hash(name))
    }

    fn hash(&self, name: &str) -> u32 {
        let hash = self.hasher.hash_one(name);
        (hash ^ (hash >> 32)) as u32
    }

    fn find_hashed(&self, names: &Names, name: &str, hash: u32) -> Option<u32> {
        self.entries.find(widen(hash), |&(other, id)| other == hash && names.is(id, name)).map(|entry| entry.1)
    }

    fn insert(&mut self, hash: u32, id: u32) {
        self.entries.insert_unique(widen(hash), (hash, id), |entry| widen(entry.0));
    }
}

/// The table takes its bucket from the low bits and its tag from the high ones.
fn widen(hash: u32) -> u64 {
    u64::from(hash) * 0x1_0000_0001
}

/// Finds names in a list by scanning it, until an index has become worth its cost.
#[derive(Default)]
pub struct Finder {
    scans: u32,
    index: Option<NameIndex>,
}

impl Finder {
    pub fn find(&mut self, names: &Names, name: &str) -> Option<u32> {
        const MOST_SCANS: u32 = 16;
        self.scans = self.scans.saturating_add(1);
        match self.scans <= MOST_SCANS {
            true => names.position(name),
            false => self.index.get_or_insert_with(|| NameIndex::of(names)).find(names, name),
        }
    }
}

#[test]
fn searching_the_text_finds_what_comparing_each_name_does() {
    let mut names = Names::default();
    (0..1000).rev().for_each(|k| _ = names.push(&format!("{}", k * 7)));
    for wanted in (0..7000).map(|k| k.to_string()).chain([String::new()]) {
        assert_eq!(names.position(&wanted), names.iter().position(|name| name == wanted).map(|k| k as u32));
    }
}
