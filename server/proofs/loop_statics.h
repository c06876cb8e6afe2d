// The contracts of the static functions in loop.cpp, and the invariants of its loops. Functions too
// small to need a contract are inlined into their callers; check.sh lists them.
#pragma once

#include "server/proofs/wrappers.h"

// ---- Accepting ----

/*@ predicate only_accepts(integer t, integer u) =
      t <= u && \forall integer fd; state_at(t, fd) != DELETED ==> conn_at(u, fd) == conn_at(t, fd);

    predicate is_empty_connection(struct connection* c, integer fd, integer buffer_size) =
      has_buffers(c) && \base_addr(c->request) == \base_addr(c->response) == \base_addr(c) &&
      c->fd == fd && c->state == RECVING && c->buffer_size == buffer_size &&
      c->request_length == c->response_length == c->response_sent == 0;
*/

// clang-format off
#define ACCEPTING(clause, server)                                                                  \
  IS_SERVING(clause, server);                                                                      \
  clause none_deleted: none_deleted;                                                               \
  clause only_accepts: only_accepts(\at(now, Pre), now)
// clang-format on

/*@ requires \valid(server) && socket_is(server->listener, LISTENING);
    assigns WORLD, server->accept_paused;
    ensures now == \old(now) + 1 && is_event(\old(now), ACCEPT, server->listener);
    ensures \result == result_of(\old(now)) && opens_only{Pre, Post}(\result, CONNECTED); */
static int next_client(struct server* server);

/*@ requires 0 < buffer_size == BUFFER_SIZE <= SIZE_MAX / 4;
    assigns mallocs, held[mallocs], *malloc_result(mallocs);
    ensures is_allocation{Pre, Post}(\result, sizeof(*\result) + 2 * buffer_size);
    ensures adds{Pre, Post}(\result);
    ensures empty: \result == \null || is_empty_connection(\result, fd, buffer_size); */
static struct connection* new_connection(int fd, size_t buffer_size);

/*@ IS_SERVING(requires, server);
    requires none_deleted;
    requires has_room: server->connection_count < server->limits.max_connections;
    assigns WORLD, LIST(server), server->accept_paused;
    ACCEPTING(ensures, server); */
static bool accept_connection(struct server* server);

/*@ IS_SERVING(requires, server);
    requires none_deleted;
    assigns WORLD, LIST(server), server->accept_paused;
    ACCEPTING(ensures, server); */
static void accept_connections(struct server* server);

/*@ IS_SERVING(requires, server);
    requires none_deleted;
    assigns WORLD, server->accept_paused;
    ACCEPTING(ensures, server); */
static void refuse_connection(struct server* server);

// ---- Processing ----

/*@ predicate is_untouched(struct connection* c, integer t) =
      conn_at(now, c->fd) == conn_at(t, c->fd) && state_at(t, c->fd) != DELETED;

    predicate is_untouched_from(struct connection* conn, integer t) =
      \forall struct connection* c;
        is_held(c) && is_between(c, -1, place(conn) + 1) ==> is_untouched(c, t);
*/

// clang-format off
#define PROCESSED_BEFORE(clause, conn, store)                                                      \
  REFINES_MODEL(clause, store);                                                                    \
  clause node: conn == \null || is_held(conn);                                                     \
  clause untouched: is_untouched_from(conn, \at(now, Pre));                                        \
  clause others: leaves_others(\at(now, Pre), now)
// clang-format on

/*@ REFINES_MODEL(requires, last_msg_store);
    requires none_deleted;
    requires is_newest_below(head, mallocs);
    requires are_sets(readable, writable);
    requires waiting: are_waiting(readable, writable, now);
    assigns WORLD, CONNECTIONS, MESSAGE(last_msg_store);
    REFINES_MODEL(ensures, last_msg_store);
    ensures leaves_others(\old(now), now); */
static void process_connections(struct connection* head, const descriptor_word* readable,
                                const descriptor_word* writable, struct store* last_msg_store);

// ---- Removing ----

/*@ predicate is_link(struct connection** link, struct server* server) =
      link == &server->head || is_held(held[NUMBER(link)]) && link == &held[NUMBER(link)]->next;

    predicate none_deleted_before(struct connection* conn) =
      \forall struct connection* c;
        is_held(c) && is_between(c, place(conn), mallocs) ==> !is_deleted(c);
*/

// clang-format off
#define REMOVED_BEFORE(clause, link, server)                                                       \
  IS_SERVING(clause, server);                                                                      \
  clause is_link: is_link(link, server);                                                           \
  clause node: *link == \null || is_held(*link);                                                   \
  clause removed: none_deleted_before(*link)
// clang-format on

/*@ REMOVED_BEFORE(requires, link, server);
    requires deleted: is_deleted(*link);
    assigns LIST(server);
    REMOVED_BEFORE(ensures, link, server);
    ensures place(*link) < \old(place(*link)); */
static void remove_connection(struct server* server, struct connection** link);

/*@ IS_SERVING(requires, server);
    assigns LIST(server);
    IS_SERVING(ensures, server);
    ensures none_deleted; */
static void remove_deleted_connections(struct server* server);

// ---- Waiting ----

/*@ predicate watches_listener(struct server* server, integer fd_count) =
      LISTENER < fd_count <= DESCRIPTOR_LIMIT &&
      (server->accept_paused || member(server->readable, LISTENER));

    predicate watches(struct server* server, struct connection* c, integer fd_count) =
      c->fd < fd_count && (c->state == RECVING ==> member(server->readable, c->fd)) &&
      (c->state != RECVING ==> member(server->writable, c->fd));

    predicate watches_before(struct connection* conn, struct server* server, integer fd_count) =
      \forall struct connection* c;
        is_held(c) && is_between(c, place(conn), mallocs) ==> watches(server, c, fd_count);
*/

// clang-format off
#define WATCHES_BEFORE(clause, conn, server, fd_count)                                             \
  clause node: conn == \null || is_held(conn);                                                     \
  clause listener: watches_listener(server, fd_count);                                             \
  clause watched: watches_before(conn, server, fd_count);                                          \
  clause waiting: are_waiting(server->readable, server->writable, now);                            \
  clause readable: is_empty_from(server->readable, fd_count);                                      \
  clause writable: is_empty_from(server->writable, fd_count)
// clang-format on

/*@ SERVER_INVARIANT(requires, server);
    assigns SETS(server);
    IS_SERVING(ensures, server);
    WATCHES_BEFORE(ensures, (struct connection*)\null, server, \result); */
static int watch_sockets(struct server* server);

/*@ IS_SERVING(requires, server);
    requires result < 0;
    assigns \nothing;
    ensures \result == (result == -EINTR || result == -ENOMEM ? 0 : result); */
static int recover_from_select(struct server* server, int result);
