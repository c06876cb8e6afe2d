#include "server/connection.h"

#include <errno.h>
#include <stdbool.h>
#include <string.h>

#include "server/sockets.h"

void store_init(struct store* last_msg_store) {
  memset(last_msg_store->message, '0', last_msg_store->message_size);
}

// Swaps the first `length` bytes of the request buffer, a whole number of messages. Each message
// is answered by the one before it, so the response is the request moved along by one message:
// the stored one comes in at the front, and the last one drops out into the store.
static void swap_messages(struct connection* conn, struct store* last_msg_store, size_t length) {
  size_t size = last_msg_store->message_size;
  memcpy(conn->response, last_msg_store->message, size);
  memcpy(conn->response + size, conn->request, length - size);
  memcpy(last_msg_store->message, conn->request + (length - size), size);
}

static bool should_retry(ssize_t result) {
  return result == -EAGAIN || result == -EINTR;
}

static void conn_delete(struct connection* conn) {
  socket_close(conn->fd);
  conn->state = DELETED;
}

void conn_read(struct connection* conn, struct store* last_msg_store) {
  size_t room = conn->buffer_size - conn->request_length;
  ssize_t received = socket_recv(conn->fd, conn->request + conn->request_length, room);
  if (should_retry(received)) return;
  if (received <= 0) {
    // No reply is owed while RECVING, so a client that only ended its writing loses nothing.
    conn_delete(conn);
    return;
  }
  conn->request_length += (size_t)received;

  size_t fragment = conn->request_length % last_msg_store->message_size;
  size_t complete = conn->request_length - fragment;
  if (complete == 0) return;

  //@ assert has_appended(conn, now - 1) && store_is_modelled(last_msg_store, now - 1);
  swap_messages(conn, last_msg_store, complete);
  memmove(conn->request, conn->request + complete, fragment);
  conn->request_length = fragment;
  conn->response_length = complete;
  conn->response_sent = 0;
  conn->state = SENDING;
}

void conn_write(struct connection* conn) {
  size_t unsent = conn->response_length - conn->response_sent;
  ssize_t sent = socket_send(conn->fd, conn->response + conn->response_sent, unsent);
  if (should_retry(sent)) return;
  if (sent < 0) {
    conn_delete(conn);
    return;
  }
  conn->response_sent += (size_t)sent;
  if (conn->response_sent == conn->response_length) conn->state = RECVING;
}
