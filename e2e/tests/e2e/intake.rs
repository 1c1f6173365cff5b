//! A miner's port, spoken to directly by clients that do not follow the rules.

use crate::support::*;
use codec::Encode;
use subxt_signer::sr25519::{Keypair, dev};
use tacet_core::{
    Account, Fid, MinerId, Order, PoolId, api,
    limits::{MAX_RECORD_LEN, RECEIPT_LIFE},
    signed::{Message, Receipt, Ticket},
};
use tacet_runtime::Runtime;
use tacet_wire::{
    AuditRequest, Connection, Material, Method, MinerError, Reading, ReceiptRequest, Refusal,
    Shape, is_signed,
};
use tokio::io::AsyncWriteExt;

const RECORD: &[u8] = b"a record";

fn request(chain: &Chain, owner: &Keypair, life: u32) -> ReceiptRequest {
    let account = Account(owner.public_key().0);
    let ticket = Ticket { owner: account, miner: MinerId(0), expires: chain.best() + life };
    let signature = owner.sign(&ticket.digest(&chain.genesis())).0;
    ReceiptRequest { ticket, signature, fid: Fid::of(RECORD), len: 8, key: AUDIT_SECRET.key().id() }
}

fn ask<T>(
    chain: &Chain,
    ask: impl AsyncFnOnce(Connection) -> Result<T, MinerError>,
) -> Result<T, MinerError> {
    let miner = chain.view(api::miners(MinerId(0))).remove(0);
    ASYNC.block_on(async { ask(dial(&miner).await?).await })
}

#[test]
fn a_miner_signs_only_for_its_owners_own_sound_bytes_and_drops_what_is_never_ordered() {
    let node = Node::quiet();
    let chain = Chain::at(&node.url());
    let send = |request: &ReceiptRequest, parts: &[&[u8]]| {
        ask(&chain, async |mut miner| miner.upload(request, parts.concat().into()).await)
    };
    let tags = AUDIT_SECRET.tag(&Fid::of(RECORD).0, RECORD);
    let (key, powers) = (AUDIT_SECRET.key().encode(), AUDIT_SECRET.powers());
    let upload = |request: &ReceiptRequest| send(request, &[RECORD, &tags, &key, &powers]);
    let renew =
        |request: &ReceiptRequest| ask(&chain, async |mut miner| miner.renew(request).await);
    let honest = request(&chain, &dev::alice(), RECEIPT_LIFE);
    let with = |ticket| ReceiptRequest { ticket, ..honest.clone() };
    let ticket = &honest.ticket;

    for (forged, refusal) in [
        (with(Ticket { owner: Account(dev::bob().public_key().0), ..*ticket }), Refusal::BadTicket),
        (with(Ticket { miner: MinerId(1), ..*ticket }), Refusal::BadTicket),
        (with(Ticket { expires: ticket.expires - 1, ..*ticket }), Refusal::BadTicket),
        (request(&chain, &dev::alice(), 0), Refusal::BadTicket),
        (request(&chain, &dev::alice(), 3 * RECEIPT_LIFE), Refusal::BadTicket),
        (
            request(&chain, &Keypair::from_secret_key([7; 32]).unwrap(), RECEIPT_LIFE),
            Refusal::NoFunds,
        ),
        (ReceiptRequest { fid: Fid::of(b"another"), ..honest.clone() }, Refusal::WrongBytes),
        (ReceiptRequest { len: 7, ..honest.clone() }, Refusal::Malformed),
        (ReceiptRequest { len: 9, ..honest.clone() }, Refusal::Malformed),
        (ReceiptRequest { len: MAX_RECORD_LEN + 1, ..honest.clone() }, Refusal::Malformed),
    ] {
        assert_eq!(upload(&forged), Err(refusal.into()), "{forged:?}");
    }
    // The miner must refuse what would make it fail audits later: tags of other bytes, powers out
    // of order, and tags under another key.
    let other = tacet_por::Secret::from_seed(&[2; 32]);
    let swapped = [&powers[..48], &powers[96..144], &powers[48..96], &powers[144..]].concat();
    for parts in [
        [RECORD, &AUDIT_SECRET.tag(&honest.fid.0, b"a ruse"), &key, &powers],
        [RECORD, &tags, &key, &swapped],
        [RECORD, &other.tag(&honest.fid.0, RECORD), &other.key().encode(), &other.powers()],
    ] {
        assert_eq!(send(&honest, &parts), Err(Refusal::BadTags.into()));
    }
    assert_eq!(renew(&honest), Err(Refusal::NoPowers.into()));
    assert!(node.records_of(0).is_empty());

    let mut life = 10;
    let (brief, signature, held, bobs) = wait_for("a receipt outlives these steps", || {
        life *= 2;
        let brief = request(&chain, &dev::alice(), life);
        let (signature, held) = (upload(&brief), node.records_of(0).len());
        let bobs = renew(&request(&chain, &dev::bob(), RECEIPT_LIFE));
        (chain.best() < brief.ticket.expires).then_some((brief, signature, held, bobs))
    });
    let receipt = Receipt { pool: PoolId(0), leaf: brief.leaf(), expires: brief.ticket.expires };
    let key = chain.view(api::miners(MinerId(0)))[0].key;
    assert!(is_signed(&receipt, &chain.genesis(), key, &signature.unwrap()));
    assert_eq!((held, bobs), (1, Err(Refusal::NotSent.into())));
    wait_until("the abandoned record is erased", || node.records_of(0).is_empty());
    assert!(chain.best() >= receipt.expires);

    // A put that is killed between its two transactions leaves a record that no version names.
    let receipts = vec![(MinerId(0), upload(&honest).unwrap())];
    let orders = vec![Order { fid: honest.fid, len: 8, expires: ticket.expires, receipts }];
    let order = pallet_records::Call::<Runtime>::order {
        pool: PoolId(0),
        key: AUDIT_SECRET.key(),
        term: TERM,
        orders: orders.try_into().unwrap(),
    };
    chain.transact(&dev::alice(), order).unwrap();
    wait_until("it is indexed", || chain.view(api::backlog(PoolId(0))).tasks.is_empty());
    chain.finalize(0);
    let warning = node.user("//Alice").run(["ls"], b"").stderr;
    assert_says(&String::from_utf8(warning).unwrap(), &["8 B", "tacet rm --unfinished"]);
    assert_eq!(node.user("//Alice").json(["rm", "--unfinished"])["deleted_bytes"], 8);
    wait_until("the unfinished record is erased", || node.records_of(0).is_empty());
    assert!(files_in(&node.miner_dir(0).join("audit")).is_empty());
}

#[test]
fn a_miner_refuses_bad_queries_and_says_busy_past_its_queue() {
    let node = Node::quiet();
    let (chain, alice) = (Chain::at(&node.url()), node.user("//Alice"));
    alice.put("file", RECORD, &["--pool", "0"]);
    let root = chain.view(api::shelves(PoolId(0)))[0].1.root();
    let read = |reading, body: Vec<u8>, len| {
        ask(&chain, async |mut miner| {
            miner.read(reading, body.into(), PATIENCE).await?.rest(len).await.map(drop)
        })
    };
    let query = |root, query: Vec<u8>| read(Reading::Records(root), query, 64 + 11_264);
    let sound = vec![0; 12_800];
    assert_eq!(query(root, sound.clone()), Ok(()));
    assert_eq!(query([0; 32], vec![]), Err(Refusal::UnknownRoot.into()));
    for malformed in [vec![], vec![0; 100], vec![0xff; sound.len()]] {
        assert_eq!(query(root, malformed), Err(Refusal::Malformed.into()));
    }

    let shape = Shape { method: Method::Flat, page_len: 4096, lanes: 1, rounds: 1 };
    let pages = |shape: Shape, roots: &[_], query: &[u8]| {
        read(Reading::Pages, shape.request(roots, query), 11_264)
    };
    assert_eq!(pages(shape, &[root], &sound), Ok(()));
    assert_eq!(pages(shape, &[[0; 32]], &sound), Err(Refusal::UnknownRoot.into()));
    for refused in [
        read(Reading::Pages, vec![], 0),
        read(Reading::Pages, vec![9; 20_000], 0),
        pages(shape, &[], &sound),
        pages(shape, &[root, root], &sound.repeat(2)),
        pages(shape, &Vec::from_iter((0..17).map(|byte| [byte; 32])), &sound),
        pages(shape, &[root], &sound[1..]),
        pages(shape, &[root], &vec![0xff; sound.len()]),
        pages(Shape { page_len: 8 << 20, ..shape }, &[root], &sound),
        pages(Shape { lanes: 2, ..shape }, &[root], &sound.repeat(2)),
        pages(Shape { lanes: u32::MAX, rounds: u32::MAX, ..shape }, &[root], &sound),
        pages(Shape { rounds: 0, ..shape }, &[root], &[]),
        pages(Shape { rounds: 65, ..shape }, &[root], &sound.repeat(65)),
    ] {
        assert_eq!(refused, Err(Refusal::Malformed.into()));
    }

    // Readers that announce a query and never send it fill the queue.
    let miner = chain.view(api::miners(MinerId(0))).remove(0);
    let head = format!(
        "POST /v1/shelves/{} HTTP/1.1\r\nhost: miner\r\ncontent-length: {}\r\n\r\n",
        hex::encode(root),
        sound.len()
    );
    let dawdle = async || {
        let stream =
            tokio::net::TcpStream::connect(miner.endpoint.as_ref().unwrap().as_str()).await;
        let mut stream = tacet_wire::tls::secure(stream.unwrap(), miner.key).await.unwrap();
        stream.write_all(head.as_bytes()).await.and(stream.flush().await).unwrap();
        stream
    };
    let _dawdlers = ASYNC.block_on(futures::future::join_all((0..70).map(|_| dawdle())));
    wait_until("the miner is busy", || query(root, sound.clone()) == Err(Refusal::Busy.into()));
    // The miner times those connections out, and a reader that keeps trying gets through.
    alice.get("file", RECORD, &["--via", "pir"]);
}

#[test]
fn a_miner_refuses_an_audit_past_its_limits_or_in_a_later_format() {
    let node = Node::quiet();
    let chain = Chain::at(&node.url());
    node.user("//Alice").put("file", RECORD, &["--pool", "0", "--public"]);
    let audit = |subjects: Vec<Material>, version: u8| {
        // A challenge of one block under the sw-priv scheme.
        let challenge = (version, 2u8, 0u8, [0u8; 32], 1u32).encode();
        let request = AuditRequest { subjects, challenge };
        ask(&chain, async |mut miner| miner.audit(&request, MIB).await.map(drop))
    };
    // Each list of tags ends in a record that the miner lacks. So a request within the limits is
    // refused as `Lacking`, and one past them as `Malformed`.
    let subject = |held: usize, updates: usize| Material {
        kit: [vec![Fid::of(RECORD); held], vec![Fid::of(b"absent")]].concat(),
        updates: vec![Vec::new(); updates],
        ..Material::default()
    };
    for (past, refusal) in [(0, Refusal::Lacking), (1, Refusal::Malformed)] {
        for (limit, subjects) in [
            ("pins and files", vec![subject(0, 0); 1024 + past]),
            ("updates", vec![subject(0, 32 + past)]),
            // A record counts as 4 KiB at least.
            ("tags and indexes", vec![subject(65_536 + past, 0)]),
        ] {
            assert_eq!(audit(subjects, 1), Err(refusal.into()), "{limit}");
        }
    }
    assert_eq!(audit(vec![subject(0, 0)], 2), Err(Refusal::Unsupported.into()));
}
