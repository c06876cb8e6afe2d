// What the proofs assume of allocation and release. WP has no model of either, so these contracts
// keep the allocator's books in ghost variables. As in CompCert, every allocation is a new block,
// even if its address has been used before.
#pragma once

#include <stddef.h>

#include "server/connection.h"

#define MAX_MALLOCS 0x100000000000000

enum block_origin { MALLOC, CALLOC, ELSEWHERE };

// `mallocs` and `callocs` number the blocks that each has returned. `held[n]` is malloc's block
// number n until it is freed, and then null.
/*@ ghost extern unsigned long long mallocs, callocs;
          extern struct connection* held[MAX_MALLOCS]; */

// clang-format off
#define ORIGIN(pointer) origin_of(\base_addr(pointer))
#define NUMBER(pointer) number_of(\base_addr(pointer))
#define IS_HELD(c) \
  (c != \null && ORIGIN(c) == MALLOC && 0 <= place(c) < mallocs && held[place(c)] == c)
// clang-format on

/*@ axiomatic Blocks {
      logic integer origin_of(char* block);
      logic integer number_of(char* block);

      logic struct connection* malloc_result(integer n);
      axiom blocks_are_new: \forall integer n;
        ORIGIN((TRIGGER: malloc_result(n))) == MALLOC && NUMBER(malloc_result(n)) == n;

      // How many connections were made before this one.
      logic integer place(struct connection* c);
      axiom place_is_number: \forall struct connection* c;
        (TRIGGER: place(c)) == (c == \null ? -1 : NUMBER(c));
    }

    // The prover looks into a connection only if a goal says `is_held` of it. Facts that lead from
    // one connection to the next use the other name, or it would walk the list without end.
    predicate is_held(struct connection* c) = IS_HELD(c);
    predicate is_unfreed(struct connection* c) = IS_HELD(c);

    predicate is_allocation{Old, New}(struct connection* c, integer size) = \at(
      c == \null ? mallocs == \at(mallocs, Old) :
        c == malloc_result(\at(mallocs, Old)) && mallocs == \at(mallocs, Old) + 1 && is_held(c) &&
        \valid(c) && \valid((unsigned char*)(c + 1) + (0 .. size - sizeof(*c) - 1)), New);
*/

// The server calls malloc only for a connection, with bytes behind it.
/*@ requires size >= sizeof(struct connection);
    assigns mallocs, held[mallocs];
    ensures is_allocation{Pre, Post}(\result, size); */
struct connection* malloc_connection(size_t size);

// The connection's fields then hold anything, so no proof can rest on reading one.
/*@ requires is_held(conn);
    assigns held[NUMBER(conn)], *conn;
    ensures held[NUMBER(conn)] == \null; */
void free_connection(struct connection* conn);

/*@ assigns callocs;
    ensures callocs > \old(callocs);
    ensures \result != \null ==> ORIGIN(\result) == CALLOC && NUMBER(\result) == \old(callocs) &&
      \valid(\result + (0 .. count - 1)) &&
      \forall integer i; 0 <= i < count ==> \result[i] == 0; */
unsigned long* calloc_descriptor_word(size_t count);

/*@ assigns callocs;
    ensures callocs > \old(callocs);
    ensures \result != \null ==> ORIGIN(\result) == CALLOC && NUMBER(\result) == \old(callocs) &&
      \valid(\result + (0 .. count - 1)); */
unsigned char* calloc_uint8_t(size_t count);
