"""The requests that protocols generate, and the framing of replies while a script plays."""

from itertools import islice
from random import Random

import pytest
from example_protocols import Dialogue, Register, fresh_requests, sample_sources

from netrefine.protocols.memcached import Command, Memcached
from netrefine.protocols.redis import Redis
from netrefine.protocols.swap import Swap
from netrefine.script.requests import simplified
from netrefine.spec.codec import decode
from netrefine.traces import known
from netrefine.traces.framer import Framer, Framing


def test_swap_messages_hold_every_byte_in_every_position_and_also_repeat():
    batches = [list(islice(source, 400)) for source in sample_sources(Swap(3), 60)]
    messages = [message for batch in batches for message in batch]
    assert all(len({message[at] for message in messages}) == 256 for at in range(3))
    assert b"000" in messages and any(b"\r\n" in message for message in messages)
    distinct = [len(set(batch)) for batch in batches]
    assert min(distinct) < 20 and max(distinct) > 360


@pytest.mark.parametrize("size_bytes", [1, 2, 5, 100_000])
def test_swap_messages_have_the_right_size_and_come_again_from_the_same_source(size_bytes):
    protocol = Swap(size_bytes)
    for source in sample_sources(protocol, 10):
        messages = list(islice(source, 10))
        assert messages == list(islice(source, 10))
        messages += [simplified(protocol, messages[0], serial) for serial in (0, 30, 3000)]
        assert {len(message) for message in messages} == {size_bytes}


def test_simplified_swap_messages_are_readable_and_distinct():
    messages = [simplified(Swap(3), b"\0\0\0", serial) for serial in range(200)]
    assert messages[:2] == [b"abc", b"def"] and len(set(messages)) == 200


@pytest.mark.parametrize("protocol", [Redis(), Memcached()], ids=lambda protocol: protocol.name)
def test_each_play_uses_only_keys_of_its_own_and_keeps_the_lengths(protocol):
    script = [data for source in sample_sources(protocol, 20) for data in islice(source, 20)]
    prefixes = set()
    for conversation in (fresh_requests(protocol), fresh_requests(protocol)):
        sent = list(map(Dialogue(conversation).send, script))
        assert list(map(len, sent)) == list(map(len, script))
        keys = {protocol.key(decode(protocol, data)) for data in sent}
        assert keys == {conversation.prefix + b"a", conversation.prefix + b"b"}
        prefixes.add(conversation.prefix)
        script = sent
    assert len(prefixes) == 2


def test_request_from_elsewhere_is_moved_off_the_users_key():
    conversation = fresh_requests(Memcached())
    sent = Dialogue(conversation).send(b"delete precious\r\n")
    assert sent == b"delete %sprecious\r\n" % conversation.prefix


def test_cas_sends_the_tokens_that_any_connection_was_given_for_its_key():
    protocol, conversation = Memcached(), fresh_requests(Memcached())
    reader, writer = Dialogue(conversation), Dialogue(conversation)
    for key, token in [(b"a", 41), (b"a", 42), (b"b", 43)]:
        reader.send(b"gets %s\r\n" % key)
        reader.receive(b"VALUE %s 0 1 %d\r\nx\r\nEND\r\n" % (key, token))
    scripted = [protocol.encode(Command(b"cas", b"a", token=back)) for back in (0, 1)]
    assert [decode(protocol, writer.send(data)).token for data in scripted] == [42, 41]


def test_replies_are_counted_at_their_last_byte():
    replies = [b"$4\r\n\r\n\r\n\r\n", b"$-1\r\n", b"-ERR no\r\n", b"$0\r\n\r\n"]
    dialogue = Dialogue(fresh_requests(Redis()))
    for _ in replies:
        dialogue.send(Redis().encode((b"GET", b"a")))
    for count, reply in enumerate(replies):
        for byte in reply:
            assert dialogue.framer.answered == count
            dialogue.receive(bytes([byte]))
    assert (dialogue.framer.answered, bool(dialogue.framer.stray)) == (4, False)


@pytest.mark.parametrize("received, answered", [(b"0!\n", 0), (b"0\n0", 1)])
def test_unframable_or_unasked_bytes_garble_a_dialogue(received, answered):
    dialogue = Dialogue(fresh_requests(Register()))
    dialogue.send(b"r\n")
    dialogue.receive(received)
    assert (dialogue.framer.answered, bool(dialogue.framer.stray)) == (answered, True)


def test_requests_that_recur_are_framed_as_they_were_the_first_time(monkeypatch):
    monkeypatch.setattr(known, "MAX_REQUESTS", 7)
    monkeypatch.setattr(known, "MAX_REQUEST_BYTES", 32)
    random, redis = Random(1), Redis()
    alike = [(b"SET", b"a", b"1" * size + end) for size in range(9) for end in (b"", b"\r\n")]
    requests = random.choices([(b"GET", b"a"), (b"GET", b"aa"), *alike], k=2000)
    framer, data = Framer(Framing(redis), 0), b"".join(map(redis.encode, requests))
    cuts = [0, *sorted(random.sample(range(len(data)), 500)), len(data)]
    for start, end in zip(cuts, cuts[1:]):
        framer.send(data[start:end], 0)
    assert [operation.request for operation in framer.operations] == requests
