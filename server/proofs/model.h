// The implementation model, ImplModel.v, as a property of the trace. Nothing here speaks of the
// server's memory. The axioms are definitions: those of `State` give the state after an event from
// the state before it, one for each kind of event, and those of `Run` are an inductive predicate's.
// TRIGGER marks the term that makes the prover use an axiom, and adds no meaning.
#pragma once

#include "server/proofs/world.h"

/*@ // The server's limits. Nothing defines them, so a proof holds for all of their values.
    axiomatic Parameters {
      logic integer MESSAGE_SIZE;
      logic integer BATCH;
      logic integer BUFFER_SIZE;
      logic integer LISTENER;
      logic integer DESCRIPTOR_LIMIT;
    }

    axiomatic Values {
      type bytes;
      logic integer length(bytes b);
      logic integer byte(bytes b, integer i);

      type conn_value;
      logic integer state_of(conn_value c);
      logic bytes request_of(conn_value c);
      logic bytes response_of(conn_value c);
    }

    // ---- What an event does to a connection and to the store ----

    predicate is_new(conn_value c) =
      state_of(c) == RECVING && length(request_of(c)) == 0 && length(response_of(c)) == 0;

    // The request with the received bytes appended: whole messages, then a fragment.
    logic integer input(conn_value c, integer event, integer i) =
      \let kept = length(request_of(c));
      i < kept ? byte(request_of(c), i) : byte_of(event, i - kept);

    // The stored message, then the input. A recv cuts this in three: replies, store and fragment.
    logic integer queue(conn_value c, bytes store, integer event, integer i) =
      i < MESSAGE_SIZE ? byte(store, i) : input(c, event, i - MESSAGE_SIZE);

    predicate after_recv(conn_value c, bytes store, integer event, conn_value d, bytes stored) =
      \let total = length(request_of(c)) + result_of(event);
      \let whole = total - total % MESSAGE_SIZE;
      state_of(d) == (whole > 0 ? SENDING : RECVING) &&
      length(response_of(d)) == whole && length(stored) == MESSAGE_SIZE &&
      length(request_of(d)) == total - whole &&
      (\forall integer i; byte(response_of(d), i) == queue(c, store, event, i)) &&
      (\forall integer i; byte(stored, i) == queue(c, store, event, whole + i)) &&
      (\forall integer i; byte(request_of(d), i) == input(c, event, whole + i));

    // Coq swaps one message at a time: after k swaps the store, and so the next reply, is message
    // k - 1 of the input. Cutting the queue comes to the same.
    check lemma queue_is_swaps_in_order: \forall conn_value c, bytes store, integer event, k, i;
      k >= 0 && 0 <= i < MESSAGE_SIZE ==> queue(c, store, event, k * MESSAGE_SIZE + i) ==
        (k == 0 ? byte(store, i) : input(c, event, (k - 1) * MESSAGE_SIZE + i));

    check lemma whole_is_count_of_swaps: \forall integer total; total >= 0 && MESSAGE_SIZE > 0 ==>
      total - total % MESSAGE_SIZE == total / MESSAGE_SIZE * MESSAGE_SIZE;

    predicate after_send(conn_value c, integer taken, conn_value d) =
      state_of(d) == (taken < length(response_of(c)) ? SENDING : RECVING) &&
      request_of(d) == request_of(c) &&
      length(response_of(d)) == length(response_of(c)) - taken &&
      \forall integer i; byte(response_of(d), i) == byte(response_of(c), taken + i);

    // ---- The state after the first t events. A descriptor that is no connection is DELETED. ----

    axiomatic State {
      logic conn_value conn_at(integer t, integer fd);
      logic bytes store_at(integer t);

      logic integer state_at(integer t, integer fd) = state_of(conn_at(t, fd));
      predicate keeps_store(integer t, integer u) = store_at(u) == store_at(t);
      predicate keeps_all_but(integer t, integer u, integer changed) =
        \forall integer fd; fd != changed ==> conn_at(u, fd) == conn_at(t, fd);
      predicate keeps_all(integer t, integer u) =
        keeps_store(t, u) && \forall integer fd; conn_at(u, fd) == conn_at(t, fd);

      axiom at_start: length(store_at(0)) == MESSAGE_SIZE &&
        (\forall integer i; byte(store_at(0), i) == '0') &&
        (\forall integer fd; state_at(0, fd) == DELETED);

      axiom at_accept: \forall integer t; \let u = t + 1; \let fd = result_of(t);
        t >= 0 && (TRIGGER: kind_of(t)) == ACCEPT ==> (fd < 0 ? keeps_all(t, u) :
          is_new(conn_at(u, fd)) && keeps_all_but(t, u, fd) && keeps_store(t, u));

      axiom at_recv: \forall integer t; \let u = t + 1; \let fd = fd_of(t);
        t >= 0 && (TRIGGER: kind_of(t)) == RECV ==> (!moved_bytes(t) ? keeps_all(t, u) :
          keeps_all_but(t, u, fd) &&
          after_recv(conn_at(t, fd), store_at(t), t, conn_at(u, fd), store_at(u)));

      axiom at_send: \forall integer t; \let u = t + 1; \let fd = fd_of(t);
        t >= 0 && (TRIGGER: kind_of(t)) == SEND ==> (!moved_bytes(t) ? keeps_all(t, u) :
          keeps_all_but(t, u, fd) && keeps_store(t, u) &&
          after_send(conn_at(t, fd), result_of(t), conn_at(u, fd)));

      axiom at_close: \forall integer t; \let u = t + 1; \let fd = fd_of(t);
        t >= 0 && (TRIGGER: kind_of(t)) == CLOSE ==>
          state_at(u, fd) == DELETED && keeps_all_but(t, u, fd) && keeps_store(t, u);
    }

    // ---- The events from t up to u are one step that the model can take ----

    predicate accept_step(integer t, integer u) =
      is_event(t, ACCEPT, LISTENER) &&
      (u == t + 1 || u == t + 2 && result_of(t) >= 0 && is_event(t + 1, CLOSE, result_of(t)));

    predicate closes_if_ended(integer t, integer u, integer fd) =
      ended(t) ? u == t + 2 && is_event(t + 1, CLOSE, fd) : u == t + 1;

    predicate read_step(integer t, integer u, integer fd) =
      state_at(t, fd) == RECVING && closes_if_ended(t, u, fd) &&
      is_transfer(t, RECV, fd, BUFFER_SIZE - length(request_of(conn_at(t, fd))));

    predicate write_step(integer t, integer u, integer fd) =
      \let response = response_of(conn_at(t, fd));
      state_at(t, fd) == SENDING && closes_if_ended(t, u, fd) &&
      is_transfer(t, SEND, fd, length(response)) &&
      \forall integer i; 0 <= i < length(response) ==> byte_of(t, i) == byte(response, i);

    // The first t events are a sequence of steps.
    axiomatic Run {
      predicate is_run(integer t);
      axiom empty_run: is_run(0);
      axiom run_accepts: \forall integer t, u;
        (TRIGGER: is_run(t)) && accept_step(t, u) ==> (TRIGGER: is_run(u));
      axiom run_reads: \forall integer t, u, fd; is_run(t) && read_step(t, u, fd) ==> is_run(u);
      axiom run_writes: \forall integer t, u, fd; is_run(t) && write_step(t, u, fd) ==> is_run(u);
    }

    // From t to u, a connection on which no call was made stayed as it was.
    predicate has_call(integer t, integer u, integer fd) =
      \exists integer event; t <= event < u && fd_of(event) == fd;
    predicate leaves_others(integer t, integer u) =
      t <= u && \forall integer fd; state_at(t, fd) != DELETED ==>
        conn_at(u, fd) == conn_at(t, fd) || has_call(t, u, fd);
*/
