// The world outside the server: its sockets, and the trace of the calls made on them.
#pragma once

#include <errno.h>
#include <limits.h>

enum socket_state { UNUSED, OPENED, BOUND, LISTENING, CONNECTED };
enum event_kind { ACCEPT, RECV, SEND, CLOSE };

// `sockets` is the paper's SOCKAPI. The trace stands where the paper has the ITree: the functions
// below describe the events of the whole run, and the first `now` of them have happened. Nothing is
// known of an event until a socket call makes it, so a proof holds whatever the system answers.
/*@ ghost extern enum socket_state sockets[INT_MAX];
          extern unsigned long long now; */

/*@ axiomatic Trace {
      logic integer kind_of(integer event);
      logic integer fd_of(integer event);
      logic integer size_of(integer event);
      logic integer result_of(integer event);
      logic integer byte_of(integer event, integer i);
    }

    predicate is_event(integer event, integer kind, integer fd) =
      kind_of(event) == kind && fd_of(event) == fd;

    predicate is_transfer(integer event, integer kind, integer fd, integer size) =
      is_event(event, kind, fd) && size_of(event) == size;

    predicate carries(integer event, unsigned char* bytes, integer count) =
      \forall integer i; 0 <= i < count ==> byte_of(event, i) == bytes[i];

    predicate again(integer event) = result_of(event) == -EAGAIN || result_of(event) == -EINTR;
    predicate moved_bytes(integer event) = result_of(event) > 0;
    predicate ended(integer event) = !again(event) && !moved_bytes(event);

    predicate socket_is(integer fd, integer state) = 0 <= fd < INT_MAX && sockets[fd] == state;

    // A call that returns the descriptor `result` took an unused one; a failure changes nothing.
    predicate opens_only{Old, New}(integer result, integer state) =
      (result >= 0 ==> socket_is{Old}(result, UNUSED) && socket_is{New}(result, state)) &&
      \forall integer fd; 0 <= fd < INT_MAX && fd != result ==>
        \at(sockets[fd], New) == \at(sockets[fd], Old);
*/
