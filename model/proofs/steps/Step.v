(* Runs the model's [process_conn] on one answer from the kernel. No theorem uses this file. *)
From Coq Require Import List.
From NetRefine Require Import ITree Network ImplModel.
Import ListNotations.

Variant answer := ToRecv (r : result (option bytes)) | ToSend (r : result nat).

Variant asked := RecvOn (c : connection_id) (max_bytes : nat)
               | SendOn (c : connection_id) (data : bytes)
               | CloseOn (c : connection_id).

Definition respond {X} (e : socketE X) (a : answer) : option (asked * X) :=
  match e, a with
  | Recv c max_bytes, ToRecv r => Some (RecvOn c max_bytes, r)
  | Send c data, ToSend r => Some (SendOn c data, r)
  | Close c, _ => Some (CloseOn c, tt)
  | _, _ => None
  end.

(* The calls that [t] makes, and its result; [None] if it chooses, or asks another question. *)
Fixpoint run {R} (fuel : nat) (t : itree implE R) (a : answer) : option (list asked * R) :=
  match fuel, t with
  | _, Ret r => Some ([], r)
  | S less, Tau u => run less u a
  | S less, Vis (Right e) k =>
      match respond e a with
      | Some (call, x) => option_map (fun '(calls, r) => (call :: calls, r)) (run less (k x) a)
      | None => None
      end
  | _, _ => None
  end.

Definition step (size batch : nat) (c : connection) (store : bytes) (a : answer) :=
  run 10 (process_conn size batch c store) a.
