// The invariant of the server. Only Frama-C reads this file; loop.h includes it.
#pragma once

#include <stdint.h>

#include "server/proofs/heap.h"

// ---- The list ----

// The list holds exactly the connections that are allocated and not freed, newest first. So it is
// finite, has no cycle, and loses none.
/*@ predicate is_between(struct connection* c, integer low, integer high) =
      is_unfreed(c) && low < place(c) < high;

    predicate is_newest_below(struct connection* c, integer bound) =
      (c == \null || is_unfreed(c)) && place(c) < bound &&
      \forall struct connection* d; is_held(d) ==> !is_between(d, place(c), bound);

    predicate links_on(struct connection* c) = is_newest_below(c->next, place(c));
    predicate is_linked{L} = \forall struct connection* c; is_held(c) ==> links_on(c);

    logic integer count_held(integer bound) =
      bound <= 0 ? 0 : count_held(bound - 1) + (held[bound - 1] == \null ? 0 : 1);
*/

// ---- The connections and the store are the model's ----

/*@ predicate is_sound(struct connection* c) =
      conn_invariant(c) && \base_addr(c->request) == \base_addr(c->response) == \base_addr(c) &&
      c->request_length < MESSAGE_SIZE && 0 <= c->fd < DESCRIPTOR_LIMIT;

    predicate all_sound{L} = \forall struct connection* c; is_held(c) ==> is_sound(c);
    predicate all_modelled{L} = \forall struct connection* c; is_held(c) ==> is_modelled(c);

    predicate is_deleted(struct connection* c) = is_held(c) && c->state == DELETED;
    predicate none_deleted{L} = \forall struct connection* c; is_held(c) ==> !is_deleted(c);

    predicate serves(struct connection* c, integer fd) = is_held(c) && c->fd == fd;
    predicate is_alone(struct connection* c) =
      \forall struct connection* d; is_held(d) && serves(d, c->fd) ==> d == c;
    predicate distinct_descriptors{L} = \forall struct connection* c; is_held(c) ==> is_alone(c);

    predicate none_lost{L} = \forall integer fd; state_at(now, fd) != DELETED ==>
      socket_is(fd, CONNECTED) && \exists struct connection* c; is_held(c) && serves(c, fd);

    predicate store_is_sound(struct store* store) =
      store_invariant(store) && ORIGIN(store) == ELSEWHERE && ORIGIN(store->message) == CALLOC &&
      MESSAGE_SIZE <= BUFFER_SIZE;
*/

// ---- The descriptor sets ----

/*@ predicate are_sets(unsigned long* readable, unsigned long* writable) =
      is_set(readable, DESCRIPTOR_LIMIT) && is_set(writable, DESCRIPTOR_LIMIT) &&
      ORIGIN(readable) == CALLOC && ORIGIN(writable) == CALLOC &&
      \base_addr(readable) != \base_addr(writable);

    predicate is_empty_from(unsigned long* words, integer first) =
      \forall integer fd; first <= fd < DESCRIPTOR_LIMIT ==> !member(words, fd);

    // What is in a set waited for that at time t.
    predicate are_waiting(unsigned long* readable, unsigned long* writable, integer t) =
      \forall integer fd; 0 <= fd < DESCRIPTOR_LIMIT ==>
        (member(readable, fd) ==> fd == LISTENER || state_at(t, fd) == RECVING) &&
        (member(writable, fd) ==> state_at(t, fd) == SENDING);
*/

// ---- The server ----

/*@ predicate are_parameters(struct server_limits* limits, integer listener) =
      limits->message_size == MESSAGE_SIZE && limits->batch == BATCH &&
      BATCH * MESSAGE_SIZE == BUFFER_SIZE &&
      1 <= MESSAGE_SIZE <= BUFFER_SIZE <= SIZE_MAX / 4 && limits->max_connections >= 0 &&
      limits->descriptor_limit == DESCRIPTOR_LIMIT && 0 <= listener == LISTENER < DESCRIPTOR_LIMIT;

    predicate is_set_up(struct server* server) =
      \valid(server) && ORIGIN(server) == ELSEWHERE &&
      are_parameters(&server->limits, server->listener) &&
      are_sets(server->readable, server->writable);

    predicate is_counted(struct server* server) =
      0 <= server->connection_count == count_held(mallocs) <= server->limits.max_connections;
*/

// ---- The invariant ----

// `clause` is `requires`, `ensures` or `loop invariant`. So each part is a goal with a name.
// clang-format off

// What holds between any two steps.
#define REFINES_MODEL(clause, store)                                                               \
  clause linked: is_linked;                                                                        \
  clause run: is_run(now);                                                                         \
  clause listening: socket_is(LISTENER, LISTENING);                                                \
  clause sound: all_sound;                                                                         \
  clause modelled: all_modelled;                                                                   \
  clause distinct: distinct_descriptors;                                                           \
  clause none_lost: none_lost;                                                                     \
  clause store_sound: store_is_sound(store);                                                       \
  clause store_modelled: store_is_modelled(store, now)

#define IS_SERVING(clause, server)                                                                 \
  clause set_up: is_set_up(server);                                                                \
  clause head: is_newest_below(server->head, mallocs);                                             \
  clause counted: is_counted(server);                                                              \
  REFINES_MODEL(clause, &server->last_msg_store)

// What holds between turns.
#define SERVER_INVARIANT(clause, server)                                                           \
  IS_SERVING(clause, server);                                                                      \
  clause none_deleted: none_deleted;                                                               \
  clause readable: is_empty_from(server->readable, 0);                                             \
  clause writable: is_empty_from(server->writable, 0)

// ---- What functions write ----

// WP checks a write by its address alone, but lets a caller keep what it knew of the
// types that an assigns clause leaves out. So CONNECTIONS names every type that they hold.
#define IN_CONNECTION(T, name) predicate in_connection(T* p);                                      \
  axiom name: \forall T* p; (TRIGGER: in_connection(p)) <==> ORIGIN(p) == MALLOC;
/*@ axiomatic InConnection {
      IN_CONNECTION(void*, of_pointer)
      IN_CONNECTION(int, of_int)
      IN_CONNECTION(enum connection_state, of_state)
      IN_CONNECTION(size_t, of_size)
      IN_CONNECTION(unsigned char, of_byte)
    } */
#define CELLS(T) { *p | T* p; in_connection(p) }
#define CONNECTIONS CELLS(void*), CELLS(int), CELLS(enum connection_state), CELLS(size_t),         \
  CELLS(unsigned char)
#define WORLD now, sockets[0 .. INT_MAX - 1]
#define MESSAGE(store) (store)->message[0 .. MESSAGE_SIZE - 1]
#define LIST(server) server->head, server->connection_count, CONNECTIONS,                          \
  mallocs, held[0 .. MAX_MALLOCS - 1]
#define SETS(server) server->readable[0 .. words_for(DESCRIPTOR_LIMIT) - 1],                       \
  server->writable[0 .. words_for(DESCRIPTOR_LIMIT) - 1]
// clang-format on
