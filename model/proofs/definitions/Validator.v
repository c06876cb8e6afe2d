(* Checks a client trace against an order of its swaps, without a search. It is extracted and run
   on long traces, so connections are binary numbers and every recursion on a list is a loop. *)
From Coq Require Import Arith Bool FMapPositive List NArith Strings.Byte.
From NetRefine Require Import Network Linearizability.
Import ListNotations.

Variant client_event := Connect (c : N) | Send (c : N) (b : byte) | Receive (c : N) (b : byte).
Definition claimed_swap : Type := N * bytes * bytes.

(** * What the inputs stand for *)

Definition as_event (ev : client_event) : network_event :=
  match ev with
  | Connect c => NewConnection (N.to_nat c)
  | Send c b => ToServer (N.to_nat c) b
  | Receive c b => FromServer (N.to_nat c) b
  end.

Definition as_swap '((c, request, reply) : claimed_swap) : swap := (N.to_nat c, request, reply).

(** * Bytes in flight *)

(* The oldest bytes, and the newest in reverse. The first list is empty only if both are. *)
Definition queue : Type := bytes * bytes.

Definition make_queue (front back : bytes) : queue :=
  match front with [] => (rev' back, []) | _ => (front, back) end.

Definition push (data : bytes) (q : queue) : queue := make_queue (fst q) (rev_append data (snd q)).

(* What is left of the queue, if it begins with [data]. *)
Fixpoint pop (data : bytes) (q : queue) : option queue :=
  match data, q with
  | [], _ => Some q
  | b :: more, (first :: front, back) =>
      if byte_eq_dec b first then pop more (make_queue front back) else None
  | _, _ => None
  end.

(* For each open connection, the bytes on their way to the server and from it. *)
Definition network := PositiveMap.t (queue * queue).
Definition find (c : N) (net : network) := PositiveMap.find (N.succ_pos c) net.
Definition set (c : N) queues (net : network) := PositiveMap.add (N.succ_pos c) queues net.

(** * The validator *)

Definition client_step (ev : client_event) (net : network) : option network :=
  let c := match ev with Connect c | Send c _ | Receive c _ => c end in
  match ev, find c net with
  | Connect _, None => Some (set c (([], []), ([], [])) net)
  | Send _ b, Some (ins, outs) => Some (set c (push [b] ins, outs) net)
  | Receive _ b, Some (ins, outs) => option_map (fun outs => set c (ins, outs) net) (pop [b] outs)
  | _, _ => None
  end.

Definition swap_step (c : N) (request reply : bytes) (net : network) : option network :=
  match find c net with
  | Some (ins, outs) => option_map (fun ins => set c (ins, push reply outs) net) (pop request ins)
  | None => None
  end.

Fixpoint run_clients (tr : list client_event) (net : network) : list client_event * network :=
  match tr with
  | ev :: rest =>
      match client_step ev net with Some net' => run_clients rest net' | None => (tr, net) end
  | [] => ([], net)
  end.

Fixpoint has_size (size : nat) (data : bytes) : bool :=
  match size, data with
  | S less, _ :: more => has_size less more
  | 0, [] => true
  | _, _ => false
  end.

Definition equal (a b : bytes) : bool := if list_eq_dec byte_eq_dec a b then true else false.

(* Each swap takes effect as late as it can: when the clients cannot go on without it. *)
Fixpoint run size store tr (order : list claimed_swap) net : bool :=
  let (rest, net) := run_clients tr net in
  match order with
  | (c, request, reply) :: later =>
      match swap_step c request reply net with
      | Some net' => has_size size request && equal reply store && run size request rest later net'
      | None => false
      end
  | [] => match rest with [] => true | _ => false end
  end.

Definition validate size initial (tr : list client_event) (order : list claimed_swap) : bool :=
  (0 <? size) && has_size size initial && run size initial tr order (PositiveMap.empty _).
