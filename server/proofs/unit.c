// What Frama-C reads: the files that ship, with each call into the C library sent to a contract at
// the type of its argument, and some of the loop's calls sent through wrappers.h.
#include <stdlib.h>
#include <string.h>

#include "server/proofs/library.h"
#include "server/proofs/loop_statics.h"
#include "server/proofs/statics.h"

#define memcpy memcpy_bytes
#define memmove memmove_bytes
#define memset memset_bytes
#include "server/connection.cpp"
#undef memset

#define memset memset_words
#include "server/descriptor_set.cpp"
#undef memset

#define POINTS_TO(T, pointer) __builtin_types_compatible_p(typeof(*(pointer)), T)
#define memset(to, value, size)                                                    \
  (POINTS_TO(struct server, to) ? memset_server((struct server*)(to), value, size) \
                                : memset_connection((struct connection*)(to), value, size))
// calloc(n, sizeof(T)) becomes calloc_T(n).
#define calloc(count, size) calloc_##size(count)
#define calloc_sizeof(T) calloc_##T
#define malloc allocate
#define free(block) release((struct connection*)(block))
#define socket_select(...) select_sets(server, __VA_ARGS__)
#define descriptor_set_clear(...) clear_set(server, __VA_ARGS__)
#define conn_read step_read
#define conn_write(conn) step_write(conn, last_msg_store)
#include "server/loop.cpp"
