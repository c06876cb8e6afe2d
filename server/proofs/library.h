// What the proofs assume of the C library. Frama-C's own contracts speak of `char`, which WP's
// typed memory keeps apart from every other type: they would say that memcpy leaves our `unsigned
// char` buffers as they were. These are the same contracts at the types that the server uses.
#pragma once

#include <stddef.h>

#include "server/loop.h"

/*@ requires \valid(to + (0 .. size - 1)) && \valid_read(from + (0 .. size - 1));
    requires \separated(to + (0 .. size - 1), from + (0 .. size - 1));
    assigns to[0 .. size - 1];
    ensures \forall integer i; 0 <= i < size ==> to[i] == \old(from[i]); */
void memcpy_bytes(unsigned char* to, const unsigned char* from, size_t size);

/*@ requires \valid(to + (0 .. size - 1)) && \valid_read(from + (0 .. size - 1));
    assigns to[0 .. size - 1];
    ensures \forall integer i; 0 <= i < size ==> to[i] == \old(from[i]); */
void memmove_bytes(unsigned char* to, const unsigned char* from, size_t size);

/*@ requires \valid(to + (0 .. size - 1));
    assigns to[0 .. size - 1];
    ensures \forall integer i; 0 <= i < size ==> to[i] == (unsigned char)value; */
void memset_bytes(unsigned char* to, int value, size_t size);

/*@ requires value == 0 && size % sizeof(*to) == 0 && \valid(to + (0 .. size / sizeof(*to) - 1));
    assigns to[0 .. size / sizeof(*to) - 1];
    ensures \forall integer i; 0 <= i < size / sizeof(*to) ==> to[i] == 0; */
void memset_words(unsigned long* to, int value, size_t size);

/*@ requires value == 0 && size == sizeof(*to) && \valid(to);
    assigns *to;
    ensures to->next == \null && to->fd == to->state == to->buffer_size == 0 &&
      to->request == to->response == \null &&
      to->request_length == to->response_length == to->response_sent == 0; */
void memset_connection(struct connection* to, int value, size_t size);

/*@ requires value == 0 && size == sizeof(*to) && \valid(to);
    assigns *to;
    ensures to->head == \null && to->connection_count == 0; */
void memset_server(struct server* to, int value, size_t size);
