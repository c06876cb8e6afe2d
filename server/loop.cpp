#include "server/loop.h"

#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "server/log.h"
#include "server/sockets.h"

enum {
  // select() pays for every descriptor, so a crowd of n clients let in one per turn would cost n
  // squared. The bound keeps a crowd from starving those already in.
  ACCEPTS_PER_TURN = 256,
  // How long to wait for the system to have descriptors or memory again.
  SHORTAGE_PAUSE_MS = 100,
};

// The connection and its two buffers are one block of memory.
static struct connection* new_connection(int fd, size_t buffer_size) {
  struct connection* conn = (struct connection*)malloc(sizeof *conn + 2 * buffer_size);
  if (conn == NULL) return NULL;
  memset(conn, 0, sizeof *conn);
  conn->fd = fd;
  conn->state = RECVING;
  conn->buffer_size = buffer_size;
  conn->request = (unsigned char*)(conn + 1);
  conn->response = conn->request + buffer_size;
  return conn;
}

static bool is_full(const struct server* server) {
  return server->connection_count >= server->limits.max_connections;
}

// Returns the descriptor of the next waiting client, or a negative number.
static int next_client(struct server* server) {
  int fd = socket_accept(server->listener);
  if (fd >= 0 || fd == -EAGAIN || fd == -EINTR || fd == -ECONNABORTED) return fd;
  // The client is still waiting, so watching the listener now would spin.
  server->accept_paused = true;
  log_rate_limited("cannot accept a client for now", -fd);
  return fd;
}

static void refuse(int fd, const char* message, int error) {
  socket_close(fd);
  log_rate_limited(message, error);
}

// Links one waiting client in at the head of the list. Returns whether it did.
static bool accept_connection(struct server* server) {
  int fd = next_client(server);
  if (fd < 0) return false;
  if (fd >= server->limits.descriptor_limit) {
    refuse(fd, "refused a client", EMFILE);
    return false;
  }
  struct connection* conn = new_connection(fd, server->limits.batch * server->limits.message_size);
  if (conn == NULL) {
    refuse(fd, "refused a client", ENOMEM);
    return false;
  }
  conn->next = server->head;
  server->head = conn;
  server->connection_count++;
  return true;
}

static void accept_connections(struct server* server) {
  /*@ ACCEPTING(loop invariant, server);
      loop invariant 0 <= i <= ACCEPTS_PER_TURN;
      loop assigns i, WORLD, LIST(server), server->accept_paused;
      loop variant ACCEPTS_PER_TURN - i; */
  for (int i = 0; i < ACCEPTS_PER_TURN && !is_full(server); i++) {
    if (!accept_connection(server)) return;
  }
}

static void refuse_connection(struct server* server) {
  int fd = next_client(server);
  if (fd >= 0) refuse(fd, "refused a client: at the limit of connections", 0);
}

// Each connection gets at most one recv and one send a turn, however much it has to say.
static void process_connections(struct connection* head, const descriptor_word* readable,
                                const descriptor_word* writable, struct store* last_msg_store) {
  /*@ PROCESSED_BEFORE(loop invariant, conn, last_msg_store);
      loop assigns conn, WORLD, CONNECTIONS, MESSAGE(last_msg_store);
      loop variant place(conn); */
  for (struct connection* conn = head; conn != NULL; conn = conn->next) {
    if (descriptor_set_has(readable, conn->fd)) {
      conn_read(conn, last_msg_store);
      // The socket nearly always has room for the reply: trying now saves a turn.
      if (conn->state == SENDING) conn_write(conn);
    } else if (descriptor_set_has(writable, conn->fd)) {
      conn_write(conn);
    }
  }
}

static void remove_connection(struct server* server, struct connection** link) {
  struct connection* conn = *link;
  *link = conn->next;
  free(conn);
  server->connection_count--;
}

static void remove_deleted_connections(struct server* server) {
  struct connection** link = &server->head;
  /*@ REMOVED_BEFORE(loop invariant, link, server);
      loop assigns link, LIST(server);
      loop variant place(*link); */
  while (*link != NULL) {
    if ((*link)->state == DELETED) {
      remove_connection(server, link);
    } else {
      link = &(*link)->next;
    }
  }
}

// Puts each socket in the set for what it waits for. Returns one more than the highest.
static int watch_sockets(struct server* server) {
  int highest = server->listener;
  if (!server->accept_paused) descriptor_set_add(server->readable, server->listener);
  /*@ WATCHES_BEFORE(loop invariant, conn, server, highest + 1);
      loop assigns conn, highest, SETS(server);
      loop variant place(conn); */
  for (struct connection* conn = server->head; conn != NULL; conn = conn->next) {
    descriptor_set_add(conn->state == RECVING ? server->readable : server->writable, conn->fd);
    if (conn->fd > highest) highest = conn->fd;
  }
  return highest + 1;
}

static int recover_from_select(struct server* server, int result) {
  if (result == -EINTR) return 0;
  if (result != -ENOMEM) return result;
  log_rate_limited("cannot wait for clients for now", ENOMEM);
  socket_select(0, server->readable, server->writable, SHORTAGE_PAUSE_MS);
  return 0;
}

int server_turn(struct server* server) {
  int fd_count = watch_sockets(server);
  int timeout_ms = server->accept_paused ? SHORTAGE_PAUSE_MS : (int)WAIT_FOREVER;
  int num_ready = socket_select(fd_count, server->readable, server->writable, timeout_ms);
  server->accept_paused = false;
  if (num_ready > 0) {
    bool client_waits = descriptor_set_has(server->readable, server->listener);
    bool was_full = is_full(server);
    if (client_waits) accept_connections(server);
    process_connections(server->head, server->readable, server->writable, &server->last_msg_store);
    remove_deleted_connections(server);
    // Refusing comes last, so that a client may take the place of one that has just left.
    if (client_waits && was_full && is_full(server)) refuse_connection(server);
  }
  descriptor_set_clear(server->readable, fd_count);
  descriptor_set_clear(server->writable, fd_count);
  return num_ready < 0 ? recover_from_select(server, num_ready) : 0;
}

bool server_start(struct server* server, int listener, const struct server_limits* limits) {
  size_t words = descriptor_set_words(limits->descriptor_limit);
  memset(server, 0, sizeof *server);
  server->limits = *limits;
  server->listener = listener;
  server->readable = (descriptor_word*)calloc(words, sizeof(descriptor_word));
  server->writable = (descriptor_word*)calloc(words, sizeof(descriptor_word));
  struct store* store = &server->last_msg_store;
  store->message_size = limits->message_size;
  store->message = (unsigned char*)calloc(limits->message_size, sizeof(uint8_t));
  if (server->readable == NULL || server->writable == NULL || store->message == NULL) return false;
  store_init(store);
  return true;
}

void server_stop(struct server* server) {
  while (server->head != NULL) {
    struct connection* conn = server->head;
    server->head = conn->next;
    socket_close(conn->fd);
    free(conn);
  }
  socket_close(server->listener);
  free(server->last_msg_store.message);
  free(server->readable);
  free(server->writable);
}
