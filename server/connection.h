// The state machine of one connection, and the swap. This header and connection.cpp are both C
// and C++, so that Frama-C reads the very code that ships.
#pragma once

#include <stddef.h>

struct store {
  unsigned char* message;
  size_t message_size;
};

enum connection_state {
  RECVING,  // no reply is owed; `request` holds less than a message
  SENDING,  // replies are owed, and nothing more is read until they are sent
  DELETED,  // the socket is closed
};

struct connection {
  struct connection* next;
  int fd;
  enum connection_state state;
  size_t buffer_size;  // of each buffer: a whole number of messages, the batch
  unsigned char* request;
  size_t request_length;
  unsigned char* response;
  size_t response_length;
  size_t response_sent;
};

#ifdef __FRAMAC__
#include "server/proofs/predicates.h"
#endif

// Fills the store with the initial message.
/*@ requires store_invariant(last_msg_store);
    assigns last_msg_store->message[0 .. last_msg_store->message_size - 1];
    ensures \forall integer i;
      0 <= i < last_msg_store->message_size ==> last_msg_store->message[i] == '0'; */
void store_init(struct store* last_msg_store);

// One recv on a RECVING connection. Swaps the messages that it completes, if any, and is then
// SENDING.
/*@ requires conn->state == RECVING && conn_invariant(conn);
    requires store_invariant(last_msg_store) && fits_store(conn, last_msg_store);
    requires is_modelled(conn) && store_is_modelled(last_msg_store, now);
    assigns now, sockets[conn->fd], conn->state,
      conn->request_length, conn->request[0 .. conn->buffer_size - 1],
      conn->response_length, conn->response_sent, conn->response[0 .. conn->buffer_size - 1],
      last_msg_store->message[0 .. last_msg_store->message_size - 1];
    ensures invariant: conn_invariant(conn) && fits_store(conn, last_msg_store);
    ensures step: read_step(\old(now), now, conn->fd);
    ensures connection: is_modelled(conn);
    ensures store: store_is_modelled(last_msg_store, now); */
void conn_read(struct connection* conn, struct store* last_msg_store);

// One send on a SENDING connection. It is RECVING again once the whole response is out.
/*@ requires conn->state == SENDING && conn_invariant(conn) && is_modelled(conn);
    assigns now, sockets[conn->fd], conn->state, conn->response_sent;
    ensures invariant: conn_invariant(conn);
    ensures step: write_step(\old(now), now, conn->fd);
    ensures connection: is_modelled(conn); */
void conn_write(struct connection* conn);
