// The select() loop over the list of connections.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "server/connection.h"
#include "server/descriptor_set.h"

struct server_limits {
  size_t message_size;
  size_t batch;  // messages in each buffer of a connection
  int max_connections;
  int descriptor_limit;  // the sets hold the descriptors below this, the listener among them
};

struct server {
  struct server_limits limits;
  int listener;
  bool accept_paused;
  struct connection* head;
  int connection_count;
  struct store last_msg_store;
  // Empty between turns, so a reused descriptor inherits no readiness.
  descriptor_word* readable;
  descriptor_word* writable;
};

#ifdef __FRAMAC__
#include "server/proofs/invariant.h"
#endif

// Takes over a listening socket. Fails only for lack of memory; call server_stop either way.
/*@ requires \valid(server) && \valid_read(limits) && \separated(server, limits);
    requires ORIGIN(server) == ORIGIN(limits) == ELSEWHERE && now == mallocs == 0;
    requires are_parameters(limits, listener) && socket_is(listener, LISTENING);
    SERVER_INVARIANT(ensures \result ==>, server); */
bool server_start(struct server* server, int listener, const struct server_limits* limits);

// One turn of the loop: waits for work and does it. Returns 0, or the negated errno of a select()
// that trying again cannot mend.
/*@ SERVER_INVARIANT(requires, server);
    assigns WORLD, LIST(server), MESSAGE(&server->last_msg_store), SETS(server),
      server->accept_paused;
    SERVER_INVARIANT(ensures, server);
    ensures leaves_others(\old(now), now); */
int server_turn(struct server* server);

// Closes every socket and frees all memory.
void server_stop(struct server* server);
