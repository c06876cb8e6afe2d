// The words for one connection, the store and a descriptor set. Only Frama-C reads this file;
// connection.h includes it.
#pragma once

#include "server/proofs/model.h"

// ---- Invariants ----

/*@ predicate store_invariant(struct store* store) =
      \valid_read(store) && store->message_size >= 1 &&
      \valid(store->message + (0 .. store->message_size - 1)) &&
      \separated(store, store->message + (0 .. store->message_size - 1));

    predicate has_buffers(struct connection* conn) =
      \valid(conn) &&
      \valid(conn->request + (0 .. conn->buffer_size - 1)) &&
      \valid(conn->response + (0 .. conn->buffer_size - 1)) &&
      \separated(conn, conn->request + (0 .. conn->buffer_size - 1),
                 conn->response + (0 .. conn->buffer_size - 1));

    // The model's response is the `unsent` bytes from conn->response + conn->response_sent.
    logic integer unsent(struct connection* conn) = conn->response_length - conn->response_sent;

    predicate conn_invariant(struct connection* conn) =
      has_buffers(conn) &&
      conn->response_sent <= conn->response_length <= conn->buffer_size &&
      (conn->state == RECVING && unsent(conn) == 0 && socket_is(conn->fd, CONNECTED) ||
       conn->state == SENDING && unsent(conn) > 0 && socket_is(conn->fd, CONNECTED) ||
       conn->state == DELETED);

    predicate apart(struct connection* conn, struct store* store) =
      \separated(store, conn) &&
      \separated(store, conn->request + (0 .. conn->buffer_size - 1)) &&
      \separated(store, conn->response + (0 .. conn->buffer_size - 1)) &&
      \separated(store->message + (0 .. store->message_size - 1), conn) &&
      \separated(store->message + (0 .. store->message_size - 1),
                 conn->request + (0 .. conn->buffer_size - 1)) &&
      \separated(store->message + (0 .. store->message_size - 1),
                 conn->response + (0 .. conn->buffer_size - 1));

    // A buffer holds at least one of the store's messages, and less than one is waiting.
    predicate fits_store(struct connection* conn, struct store* store) =
      conn->request_length < store->message_size <= conn->buffer_size &&
      apart(conn, store);
*/

// ---- The memory holds the model's state ----

/*@ predicate holds(unsigned char* buffer, integer from, integer to, bytes b) =
      length(b) == to - from &&
      \forall integer i; 0 <= i < length(b) ==> buffer[from + i] == byte(b, i);

    predicate is_modelled(struct connection* conn) =
      \let value = conn_at(now, conn->fd);
      conn->state == state_of(value) && conn->buffer_size == BUFFER_SIZE &&
      (conn->state != DELETED ==>
        holds(conn->request, 0, conn->request_length, request_of(value)) &&
        holds(conn->response, conn->response_sent, conn->response_length, response_of(value)));

    predicate store_is_modelled(struct store* store, integer t) =
      store->message_size == MESSAGE_SIZE && holds(store->message, 0, MESSAGE_SIZE, store_at(t));

    // Half way through conn_read: the bytes are in the request buffer, and nothing is swapped yet.
    predicate has_appended(struct connection* conn, integer event) =
      \forall integer i; 0 <= i < conn->request_length ==>
        conn->request[i] == input(conn_at(event, conn->fd), event, i);

    lemma remainder_of_message: \forall integer total, size; total >= 0 && size > 0 ==>
      (total < size ? total % size == total : total - total % size >= size);
*/

// ---- Descriptor sets, as Linux lays them out on a 64-bit machine ----

/*@ axiomatic DescriptorSets {
      logic integer word_of(integer fd) = fd / 64;
      logic integer words_for(integer fd_count) = (fd_count + 63) / 64;
      predicate has_bit(integer word, integer bit) = (word & (1 << bit)) != 0;
      predicate member(unsigned long* words, integer fd) = has_bit(words[word_of(fd)], fd % 64);
      predicate is_set(unsigned long* words, integer fd_count) =
        \valid(words + (0 .. words_for(fd_count) - 1));
      predicate shrinks{Old, New}(unsigned long* words) =
        \forall integer fd; fd >= 0 && member{New}(words, fd) ==> member{Old}(words, fd);

      lemma bit_fits_word: \forall integer bit;
        0 <= bit < 64 ==> 0 <= (unsigned long)(1 << bit) == 1 << bit <= ULONG_MAX;
      lemma zero_has_no_bit: \forall integer bit; !has_bit(0, bit);
      lemma or_adds_one_bit: \forall integer word, added, bit; added >= 0 && bit >= 0 ==>
        (has_bit(word | (1 << added), bit) <==> bit == added || has_bit(word, bit));
    }
*/
