use super::*;

fn issuer(seed: u8, genesis: u8, epoch: u32) -> Issuer {
    Issuer::new(&[seed; 32], &[genesis; 32], Epoch(epoch)).unwrap()
}

fn ask(issuer: &Issuer, count: u32) -> (Blinds, Vec<u8>) {
    let blinds = Blinds::new(Epoch(0), issuer.key(), count).unwrap();
    let answer = issuer.issue(&blinds.blinded()).unwrap();
    (blinds, answer)
}

#[test]
fn a_stamp_counts_only_with_its_own_miner_chain_and_epoch_and_with_no_bit_changed() {
    let own = issuer(0, 0, 0);
    for count in 1..4 {
        let (blinds, answer) = ask(&own, count);
        let stamps = blinds.unblind(&answer).unwrap();
        assert_eq!(stamps.iter().filter(|it| own.has_issued(it)).count(), count as usize);
    }
    let (blinds, answer) = ask(&own, 1);
    let stamp = blinds.unblind(&answer).unwrap()[0];
    let others = [issuer(1, 0, 0), issuer(0, 1, 0), issuer(0, 0, 1)];
    assert!(!others.iter().any(|other| other.has_issued(&stamp)));
    for at in [0, 17, 31] {
        let (mut nonce, mut authenticator) = (stamp.nonce, stamp.authenticator);
        nonce[at] ^= 1;
        authenticator[at + 16] ^= 1;
        assert!(!own.has_issued(&Stamp { nonce, ..stamp }));
        assert!(!own.has_issued(&Stamp { authenticator, ..stamp }));
    }
}

#[test]
fn asking_again_gives_no_more_stamps_and_the_miner_sees_none_of_their_bytes() {
    let own = issuer(0, 0, 0);
    let (blinds, answer) = ask(&own, 2);
    let (stamps, seen) = (blinds.unblind(&answer).unwrap(), [blinds.blinded(), answer].concat());
    assert_eq!(blinds.unblind(&own.issue(&blinds.blinded()).unwrap()).unwrap(), stamps);
    let shows = |part: &[u8]| seen.windows(8).any(|it| it == &part[..8]);
    assert!(!stamps.iter().any(|stamp| shows(&stamp.nonce) || shows(&stamp.authenticator)));
}

#[test]
fn an_answer_that_could_mark_its_buyer_is_refused() {
    let (own, other) = (issuer(0, 0, 0), issuer(1, 0, 0));
    let (blinds, answer) = ask(&own, 2);
    let marked = other.issue(&blinds.blinded()).unwrap();
    let (first, second, proof) = (&answer[..49], &answer[49..98], &answer[98..]);
    for forged in
        [marked.clone(), [first, &marked[49..98], proof].concat(), [second, first, proof].concat()]
    {
        assert_eq!(blinds.unblind(&forged), Err(Error::WrongKey));
    }
    for at in [0, 20, 49, 70, 120, 170] {
        let mut forged = answer.clone();
        forged[at] ^= 1;
        assert!(blinds.unblind(&forged).is_err(), "{at}");
    }
    assert_eq!(blinds.unblind(&answer[1..]), Err(Error::Malformed));
}

#[test]
fn what_is_no_list_of_points_or_too_long_a_one_is_refused() {
    let own = issuer(0, 0, 0);
    let one = ask(&own, 1).0.blinded();
    for blinded in [&[][..], &one[1..], &[0; 49], &[0xff; 49], &one.repeat(1001)] {
        assert_eq!(own.issue(blinded), Err(Error::Malformed));
    }
    assert_eq!(Blinds::new(Epoch(0), [0; 49], 1).err(), Some(Error::Malformed));
}

/// A release that derived another would void the stamps that its miner has sold.
#[test]
fn a_miners_key_is_the_same_for_ever() {
    assert_eq!(issuer(1, 2, 3).key()[..8], [3, 78, 65, 243, 44, 238, 67, 148]);
}
