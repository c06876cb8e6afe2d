// unit.c sends some of the loop's calls through these functions. Each makes the one call, and is
// proved like any other. They give WP a place to widen a contract that speaks of one connection,
// block or set into one that speaks of the whole server.
#pragma once

#include "server/loop.h"
#include "server/sockets.h"

/*@ predicate changes_only(integer t, integer u, integer changed) =
      t < u && fd_of(t) == changed &&
      \forall integer fd; fd != changed ==> conn_at(u, fd) == conn_at(t, fd);

    predicate keeps_link{Old, New}(struct connection* c) =
      \at(c->next, New) == \at(c->next, Old) && \at(c->fd, New) == \at(c->fd, Old);
    predicate keeps_links{Old, New} =
      \forall struct connection* c; is_held{Old}(c) ==> keeps_link{Old, New}(c);

    predicate adds{Old, New}(struct connection* conn) =
      \at(count_held(mallocs), New) == \at(count_held(mallocs), Old) + (conn == \null ? 0 : 1) &&
      \forall struct connection* c; is_held{New}(c) <==> is_held{Old}(c) || c == conn && c != \null;
*/

/*@ REFINES_MODEL(requires, store);
    requires is_held(conn);
    requires state: conn->state == RECVING;
    assigns WORLD, CONNECTIONS, MESSAGE(store);
    REFINES_MODEL(ensures, store);
    ensures changes_only(\old(now), now, \old(conn->fd)) && keeps_links{Pre, Post}; */
static void step_read(struct connection* conn, struct store* store) {
  conn_read(conn, store);
  //@ assert only: changes_only(\at(now, Pre), now, conn->fd);
  //@ assert own_sound: is_sound(conn);
}

/*@ REFINES_MODEL(requires, store);
    requires is_held(conn);
    requires state: conn->state == SENDING;
    assigns WORLD, CONNECTIONS;
    REFINES_MODEL(ensures, store);
    ensures changes_only(\old(now), now, \old(conn->fd)) && keeps_links{Pre, Post}; */
static void step_write(struct connection* conn, struct store* store) {
  conn_write(conn);
  //@ assert only: changes_only(\at(now, Pre), now, conn->fd);
  //@ assert own_sound: is_sound(conn);
}

// The ghost loops here and in `release` are proofs by induction of what becomes of the count.
/*@ requires size >= sizeof(struct connection);
    assigns mallocs, held[mallocs];
    ensures is_allocation{Pre, Post}(\result, size) && adds{Pre, Post}(\result); */
static struct connection* allocate(size_t size) {
  struct connection* conn = malloc_connection(size);
  /*@ ghost /@ loop invariant n <= \at(mallocs, Pre) && count_held(n) == count_held{Pre}(n);
               loop assigns n;
               loop variant mallocs - n; @/
      for (unsigned long long n = 0; n + (conn != NULL) < mallocs; n++); */
  return conn;
}

/*@ requires held: is_held(conn);
    assigns held[NUMBER(conn)], *conn;
    ensures \forall struct connection* c; is_held(c) <==> \old(is_held(c)) && c != conn;
    ensures 0 <= count_held(mallocs) == \old(count_held(mallocs)) - 1; */
static void release(struct connection* conn) {
  free_connection(conn);
  /*@ ghost /@ loop invariant n <= mallocs;
               loop invariant 0 <= count_held(n) == count_held{Pre}(n) - (n > NUMBER(conn) ? 1 : 0);
               loop assigns n;
               loop variant mallocs - n; @/
      for (unsigned long long n = 0; n < mallocs; n++); */
}

/*@ IS_SERVING(requires, server);
    requires readable == server->readable && writable == server->writable;
    requires 0 <= fd_count <= DESCRIPTOR_LIMIT;
    assigns readable[0 .. words_for(fd_count) - 1], writable[0 .. words_for(fd_count) - 1];
    IS_SERVING(ensures, server);
    ensures \result >= 0 ==> shrinks{Pre, Post}(readable) && shrinks{Pre, Post}(writable); */
static int select_sets(struct server* server, int fd_count, descriptor_word* readable,
                       descriptor_word* writable, int timeout_ms) {
  return socket_select(fd_count, readable, writable, timeout_ms);
}

/*@ IS_SERVING(requires, server);
    requires words == server->readable || words == server->writable;
    requires 0 <= fd_count <= DESCRIPTOR_LIMIT && is_empty_from(words, 64 * words_for(fd_count));
    assigns words[0 .. words_for(fd_count) - 1];
    IS_SERVING(ensures, server);
    ensures is_empty_from(words, 0); */
static void clear_set(struct server* server, descriptor_word* words, int fd_count) {
  descriptor_set_clear(words, fd_count);
}
