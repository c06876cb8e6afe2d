(* A network whose server accepts at once and makes each swap in one step. The specification, the
   rule and the validator each allow what it does: see the other files named Atomic*.v. *)
From Coq Require Import Arith List Strings.Byte.
From NetRefine Require Import Network Linearizability.
Import ListNotations.

(* Splits the goal by whether connection [d] is [c], and reduces the updates at [c]. *)
Ltac at_connection d c :=
  unfold update in *; rewrite ?Nat.eqb_refl in *; destruct (Nat.eqb_spec d c) as [->|].

Lemma update_other {A} (table : connection_id -> A) c d a : d <> c -> update table c a d = table d.
Proof. unfold update. now intros ->%Nat.eqb_neq. Qed.

(* Without an axiom, states that agree everywhere need not be equal. *)
Definition same (ns ns' : network_state) : Prop := forall c, ns c = ns' c.

Lemma same_update ns ns' c ch : same ns ns' -> same (update ns c ch) (update ns' c ch).
Proof. intros H d. now at_connection d c. Qed.

Definition accept (ch : channel) : channel :=
  Channel (match status ch with CLOSED => CLOSED | _ => ACCEPTED end) (inbytes ch) (outbytes ch).

Definition atomic_move (ev : network_event) (ch : channel) : option channel :=
  option_map accept (client_move ev ch).

Section Atomic.
  Variable size : nat.

  Inductive atomic (ns : network_state) (store : bytes) : list swap -> network_trace -> Prop :=
  | atomic_end : atomic ns store [] []
  | atomic_client ev ch order tc :
      atomic_move ev (ns (event_connection ev)) = Some ch ->
      atomic (update ns (event_connection ev) ch) store order tc ->
      atomic ns store order (ev :: tc)
  | atomic_swap c st request ins outs order tc :
      ns c = Channel st (request ++ ins) outs -> length request = size ->
      atomic (update ns c (Channel st ins (outs ++ store))) request order tc ->
      atomic ns store ((c, request, store) :: order) tc.

  Lemma atomic_same ns store order tc :
    atomic ns store order tc -> forall ns', same ns ns' -> atomic ns' store order tc.
  Proof.
    induction 1; intros ns' Hsame; [constructor|eapply atomic_client|eapply atomic_swap];
      rewrite <- ?Hsame; eauto using same_update.
  Qed.

  Lemma move_before_swap ev st request ins outs reply ch :
    atomic_move ev (Channel st (request ++ ins) outs) = Some ch ->
    exists st' ins' outs', ch = Channel st' (request ++ ins') outs' /\
      atomic_move ev (Channel st ins (outs ++ reply)) = Some (Channel st' ins' (outs' ++ reply)).
  Proof.
    unfold atomic_move. destruct ev, st; cbn; try easy;
      try (intros [= <-]; unfold accept; cbn; rewrite <- ?app_assoc; now eauto).
    destruct outs; [easy|]. cbn. destruct byte_eq_dec; [|easy].
    intros [= <-]. unfold accept. cbn. eauto.
  Qed.

  (* A client that can move may as well move first. *)
  Lemma client_first ev tc order : forall ns store ch,
    atomic ns store order (ev :: tc) -> atomic_move ev (ns (event_connection ev)) = Some ch ->
    atomic (update ns (event_connection ev) ch) store order tc.
  Proof.
    induction order as [|next order IH]; intros ns store ch Hrun Hmove;
      inversion Hrun as [| |c st request ins outs ? ? Hc Hsize Hrest]; subst; try congruence.
    destruct (Nat.eq_dec (event_connection ev) c) as [<-|Hother].
    - rewrite Hc in Hmove.
      apply move_before_swap with (reply := store) in Hmove as (st' & ins' & outs' & -> & Hmove).
      eapply atomic_swap; [unfold update; now rewrite Nat.eqb_refl|easy|].
      eapply atomic_same; [eapply IH; [exact Hrest|]; unfold update; rewrite Nat.eqb_refl; eauto|].
      intros d. now at_connection d (event_connection ev).
    - eapply atomic_swap; [rewrite update_other; eauto|easy|].
      eapply atomic_same; [apply (IH _ _ ch Hrest); now rewrite update_other|].
      intros d. at_connection d c; [|easy].
      now destruct (Nat.eqb_spec c (event_connection ev)); subst.
  Qed.
End Atomic.
