//! The stamps that a home folder has, and the orders for more that are under way.
//!
//! A stamp that was shown twice would link two reads. So it leaves the folder for good before it is sent, and
//! every change holds a lock against other processes.

use crate::{Error, home::make_private_folder};
use codec::{Decode, DecodeAll, Encode};
use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
};
use tacet_core::{
    BlockNumber, Hash, MinerId, PoolId,
    stamp::{Epoch, Request, Stamp},
};
use tacet_stamps::Blinds;

/// Another format would have another folder.
const FOLDER: &str = "stamps-v1";

/// What a home folder has for one chain.
#[derive(Clone)]
pub struct Wallet(PathBuf);

/// The stamps under one key.
#[derive(Encode, Decode)]
pub struct Book {
    /// Whose key that is.
    pub miner: MinerId,
    /// For which epoch.
    pub epoch: Epoch,
    /// The pool that they were bought for.
    pub pool: PoolId,
    /// How many it has ever had.
    bought: u32,
    /// How many others are known to have bought, once they are enough buyers. No more than that are used, so
    /// that most of a miner's stamps are never one buyer's.
    cover: u32,
    /// The requests whose stamps have been added, so that none is added twice.
    requests: Vec<Hash>,
    /// Those that are left.
    pub stamps: Vec<Stamp>,
}

impl Book {
    /// How many of its stamps are not to be used yet.
    pub fn waiting(&self) -> usize {
        (self.bought.saturating_sub(self.cover) as usize).min(self.stamps.len())
    }

    fn usable(&self) -> usize {
        self.stamps.len() - self.waiting()
    }
}

/// Stamps that have been blinded, and not yet all collected.
#[derive(Clone, Encode, Decode)]
pub struct Order {
    /// What tells it from others.
    pub id: [u8; 16],
    /// For which pool.
    pub pool: PoolId,
    /// Of which epoch.
    pub epoch: Epoch,
    /// How many from each miner.
    pub count: u32,
    /// Whether this home's own account is to pay.
    pub is_own: bool,
    /// What is still to come from each miner.
    pub parts: Vec<(MinerId, Blinds)>,
}

impl Order {
    /// What a purchase of it names.
    pub fn requests(&self) -> Vec<Request> {
        self.parts.iter().map(|(miner, it)| (*miner, tacet_stamps::digest(&it.blinded()))).collect()
    }
}

/// Stamps for one request.
pub struct Taken {
    /// All that it needs, or none.
    pub stamps: Vec<Stamp>,
    /// Their pool.
    pub pool: PoolId,
    /// How many of that miner's are left to use.
    pub left: usize,
}

impl Wallet {
    pub(crate) fn new(home: &Path, genesis: &Hash) -> Self {
        Self(home.join(FOLDER).join(hex::encode(&genesis[..8])))
    }

    /// Whether it has ever had an order.
    pub(crate) fn exists(&self) -> bool {
        self.0.exists()
    }

    /// The books whose stamps are not void in `block`, the oldest first. The others are removed.
    pub fn books(&self, block: BlockNumber) -> Result<Vec<Book>, Error> {
        self.locked(|| self.read_books("", block))
    }

    /// The same for orders.
    pub fn orders(&self, block: BlockNumber) -> Result<Vec<Order>, Error> {
        self.locked(|| self.read_all("order-", |order: &Order| block < order.epoch.void_at()))
    }

    /// Keeps an order, or forgets one that has no part left.
    pub fn save(&self, order: &Order) -> Result<(), Error> {
        let name = format!("order-{}", hex::encode(order.id));
        make_private_folder(&self.0).map_err(|error| self.unusable(error))?;
        self.locked(|| match order.parts.is_empty() {
            false => self.write(&name, order),
            true => fs::remove_file(self.0.join(&name)).or_else(unless_absent),
        })
    }

    /// Adds what a miner has issued for its part of an order.
    pub fn add(
        &self,
        order: &Order,
        (miner, digest): Request,
        stamps: Vec<Stamp>,
    ) -> Result<(), Error> {
        let Order { epoch, pool, .. } = *order;
        self.locked(|| {
            let known =
                self.read_books(&format!("{miner}-"), 0)?.into_iter().find(|it| it.epoch == epoch);
            let (requests, none) = Default::default();
            let mut book = known.unwrap_or(Book {
                miner,
                epoch,
                pool,
                bought: 0,
                cover: 0,
                requests,
                stamps: none,
            });
            if !book.requests.contains(&digest) {
                (book.pool, book.bought) = (pool, book.bought.saturating_add(order.count));
                book.requests.push(digest);
                book.stamps.extend(stamps);
            }
            self.write_book(&book)
        })
    }

    /// Notes how many stamps each miner that has enough buyers has `sold`.
    pub(crate) fn note_sales(
        &self,
        epoch: Epoch,
        sold: &BTreeMap<MinerId, u32>,
    ) -> Result<(), Error> {
        self.locked(|| {
            for book in self.read_books("", 0)?.into_iter().filter(|it| it.epoch == epoch) {
                let cover = sold.get(&book.miner).map_or(0, |all| all.saturating_sub(book.bought));
                if cover > book.cover {
                    self.write_book(&Book { cover, ..book })?;
                }
            }
            Ok(())
        })
    }

    /// Takes `count` of a miner's stamps out, the oldest first.
    pub(crate) fn take(
        &self,
        miner: MinerId,
        count: usize,
        block: BlockNumber,
    ) -> Result<Option<Taken>, Error> {
        self.locked(|| {
            let mut books = self.read_books(&format!("{miner}-"), block)?;
            books.retain(|book| book.usable() > 0);
            let (had, mut stamps) = (books.iter().map(Book::usable).sum::<usize>(), Vec::new());
            for book in books.iter_mut().filter(|_| had >= count) {
                let rest = book.stamps.len() - book.usable().min(count - stamps.len());
                stamps.extend(book.stamps.drain(rest..));
                self.write_book(book)?;
            }
            Ok(books.last().map(|book| Taken { pool: book.pool, left: had - stamps.len(), stamps }))
        })
    }

    fn read_books(&self, start: &str, block: BlockNumber) -> io::Result<Vec<Book>> {
        let mut books =
            self.read_all(&format!("book-{start}"), |book: &Book| block < book.epoch.void_at())?;
        books.sort_by_key(|book| (book.epoch, book.miner));
        Ok(books)
    }

    fn write_book(&self, book: &Book) -> io::Result<()> {
        self.write(&format!("book-{}-{}", book.miner, book.epoch.0), book)
    }

    fn read_all<T: DecodeAll>(
        &self,
        start: &str,
        is_valid: impl Fn(&T) -> bool,
    ) -> io::Result<Vec<T>> {
        let mut all = Vec::new();
        for entry in fs::read_dir(&self.0)? {
            let (name, path) = entry.map(|entry| (entry.file_name(), entry.path()))?;
            if name.as_encoded_bytes().starts_with(start.as_bytes()) {
                let damaged =
                    |_| io::Error::other(format!("{name:?} is damaged, and can only be removed"));
                match T::decode_all(&mut &fs::read(&path)?[..]).map_err(damaged)? {
                    item if is_valid(&item) => all.push(item),
                    _ => fs::remove_file(path)?,
                }
            }
        }
        Ok(all)
    }

    fn write(&self, name: &str, item: &impl Encode) -> io::Result<()> {
        let mut file = tempfile::NamedTempFile::new_in(&self.0)?;
        file.write_all(&item.encode())?;
        file.as_file().sync_all()?;
        file.persist(self.0.join(name))?;
        File::open(&self.0)?.sync_all()
    }

    /// A home with no wallet has nothing in it.
    fn locked<T: Default>(&self, work: impl FnOnce() -> io::Result<T>) -> Result<T, Error> {
        if !self.exists() {
            return Ok(T::default());
        }
        let lock = File::create(self.0.join("lock")).and_then(|lock| lock.lock().map(|()| lock));
        lock.and_then(|_lock| work()).map_err(|error| self.unusable(error))
    }

    fn unusable(&self, error: io::Error) -> Error {
        Error::io(format!("keep stamps in {:?}", self.0), error)
    }
}

fn unless_absent(error: io::Error) -> io::Result<()> {
    if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::{collections::BTreeSet, thread};

    const MINER: MinerId = MinerId(1);

    /// One with 30 stamps of each of two epochs, the second of which were added twice.
    fn wallet_in(home: &Path) -> Wallet {
        let wallet = Wallet::new(home, &[0; 32]);
        for (number, epoch) in [(0, Epoch(0)), (1, Epoch(1)), (1, Epoch(1))] {
            let order = Order {
                id: [0; 16],
                pool: PoolId(0),
                epoch,
                count: 30,
                is_own: true,
                parts: vec![],
            };
            let stamp = |at| Stamp { epoch, nonce: [30 * number + at; 32], authenticator: [0; 48] };
            wallet.save(&order).unwrap();
            wallet.add(&order, (MINER, [number; 32]), (0..30).map(stamp).collect()).unwrap();
        }
        wallet
    }

    #[test]
    fn no_stamp_is_given_out_twice_or_before_others_have_bought_as_many() {
        let home = tempfile::tempdir().unwrap();
        let wallet = wallet_in(home.path());
        assert!(wallet.take(MINER, 1, 0).unwrap().is_none());
        let sell = |epoch, sold| wallet.note_sales(Epoch(epoch), &[(MINER, sold)].into()).unwrap();
        (0..2).for_each(|epoch| sell(epoch, 33));
        assert_eq!(
            wallet.take(MINER, 7, 0).unwrap().map(|it| (it.stamps.len(), it.left)),
            Some((0, 6))
        );
        (0..2).for_each(|epoch| sell(epoch, 60));
        assert!(wallet.take(MinerId(10), 1, 0).unwrap().is_none());
        let take = || {
            Vec::from_iter((0..3).flat_map(|_| wallet.take(MINER, 7, 0).unwrap().unwrap().stamps))
        };
        let taken =
            thread::scope(|it| [(); 4].map(|()| it.spawn(take)).map(|it| it.join().unwrap()));
        let nonces = BTreeSet::from_iter(taken.iter().flatten().map(|stamp| stamp.nonce));
        assert_eq!((nonces.len(), taken.concat().len()), (56, 56));
        let left = wallet.books(0).unwrap().into_iter().map(|book| book.stamps.len());
        assert_eq!(Vec::from_iter(left), [0, 4]);
    }

    #[test]
    fn void_stamps_are_dropped_and_a_damaged_book_is_named() {
        let home = tempfile::tempdir().unwrap();
        let wallet = wallet_in(home.path());
        assert_eq!([Epoch(0).void_at(), 0].map(|block| wallet.books(block).unwrap().len()), [1, 1]);
        fs::write(wallet.0.join("book-1-1"), "short").unwrap();
        assert!(wallet.books(0).err().unwrap().to_string().contains("book-1-1"));
    }
}
