(* The rule that the checker applies (docs/checker.md): linearizability with pipelining, partial
   replies and unanswered requests. It speaks of neither trees nor a network. *)
From Coq Require Import Arith List.
From NetRefine Require Import Network.
Import ListNotations.

Definition sent (c : connection_id) : network_trace -> bytes :=
  flat_map (fun ev => match ev with ToServer d b => if d =? c then [b] else [] | _ => [] end).

Definition received (c : connection_id) : network_trace -> bytes :=
  flat_map (fun ev => match ev with FromServer d b => if d =? c then [b] else [] | _ => [] end).

(* Each connection is opened once, before its other events. *)
Definition well_formed (tr : network_trace) : Prop :=
  forall past ev future, tr = past ++ ev :: future ->
  let opening := NewConnection (event_connection ev) in In opening past <-> ev <> opening.

Definition is_prefix (part whole : bytes) : Prop := exists rest, whole = part ++ rest.

(* A connection, a whole request and its whole reply. *)
Definition swap : Type := connection_id * bytes * bytes.

Section Rule.
  Variables (size : nat) (tr : network_trace).

  (* As much of message [k], counted from 0, as the stream has. *)
  Definition message (k : nat) (stream : bytes) : bytes := firstn size (skipn (k * size) stream).

  (* The swaps of [order] take effect one by one, after the first [now] events of the trace.
     [taken c] requests of connection [c] have done so already, and have left [store]. *)
  Fixpoint take_effect (order : list swap) now (taken : connection_id -> nat) store : Prop :=
    match order with
    | (c, request, reply) :: later => exists moment, now <= moment /\
        let k := taken c in let past := firstn moment tr in
        (* The next request of [c] has been sent to its last byte, *)
        message k (sent c past) = request /\ length request = size /\
        (* no byte of its reply has arrived yet, *)
        message k (received c past) = [] /\
        (* and whatever will arrive begins the stored message. *)
        is_prefix (message k (received c tr)) reply /\ reply = store /\
        take_effect later moment (update taken c (S k)) request
    (* The other requests never take effect, so nothing may answer them. *)
    | [] => forall c, message (taken c) (received c tr) = []
    end.
End Rule.

Definition is_linearization size initial (tr : network_trace) (order : list swap) : Prop :=
  well_formed tr /\ take_effect size tr order 0 (fun _ => 0) initial.

Definition linearizable size initial (tr : network_trace) : Prop :=
  exists order, is_linearization size initial tr order.
