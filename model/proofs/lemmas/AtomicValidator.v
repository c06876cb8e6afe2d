(* The validator accepts just if a server with atomic swaps can follow the trace and the order. *)
From Coq Require Import Arith Bool FMapPositive Lia List NArith Strings.Byte.
From NetRefine Require Import Network Linearizability Validator Atomic.
Import ListNotations.
Unset Lia Cache.

(** * Queues *)

Definition holds (q : queue) (data : bytes) : Prop :=
  data = fst q ++ rev (snd q) /\ (fst q = [] -> snd q = []).

Lemma make_queue_holds front back : holds (make_queue front back) (front ++ rev back).
Proof.
  destruct front; [|easy]. split; [|easy]. cbn. now rewrite app_nil_r, rev_alt.
Qed.

Lemma push_holds q old data : holds q old -> holds (push data q) (old ++ data).
Proof.
  intros (-> & _). unfold push. rewrite rev_append_rev, <- app_assoc.
  rewrite <- (rev_involutive data) at 2. rewrite <- rev_app_distr. apply make_queue_holds.
Qed.

Lemma pop_holds data : forall q all, holds q all ->
  match pop data q with
  | Some q' => exists rest, all = data ++ rest /\ holds q' rest
  | None => forall rest, all <> data ++ rest
  end.
Proof.
  induction data as [|b data IH]; intros [front back] all Hq; cbn; [eauto|].
  destruct Hq as (-> & Hempty), front as [|first front]; cbn in *; [now rewrite Hempty|].
  destruct byte_eq_dec as [<-|]; [|congruence].
  specialize (IH _ _ (make_queue_holds front back)). destruct pop.
  - destruct IH as (rest & -> & H). eauto.
  - now intros rest [= H%IH].
Qed.

(** * Steps *)

Variant stands_for : option (queue * queue) -> channel -> Prop :=
| closed : stands_for None (Channel CLOSED [] [])
| open qin qout ins outs :
    holds qin ins -> holds qout outs -> stands_for (Some (qin, qout)) (Channel ACCEPTED ins outs).

Definition represents (net : network) (ns : network_state) : Prop :=
  forall c, stands_for (find c net) (ns (N.to_nat c)).

Lemma set_represents net ns c qin qout ins outs :
  represents net ns -> holds qin ins -> holds qout outs ->
  represents (set c (qin, qout) net) (update ns (N.to_nat c) (Channel ACCEPTED ins outs)).
Proof.
  intros H Hin Hout d. unfold find, set, update.
  destruct (Nat.eqb_spec (N.to_nat d) (N.to_nat c)) as [->%N2Nat.inj | Hother].
  - rewrite PositiveMap.gss. now constructor.
  - rewrite PositiveMap.gso; [apply H|]. intros Hsame%(f_equal Pos.pred_N).
    rewrite !N.pos_pred_succ in Hsame. congruence.
Qed.

Lemma client_step_exact ev net ns : represents net ns ->
  let c := event_connection (as_event ev) in
  match client_step ev net with
  | Some net' => exists ch, atomic_move (as_event ev) (ns c) = Some ch /\
                            represents net' (update ns c ch)
  | None => atomic_move (as_event ev) (ns c) = None
  end.
Proof.
  intros H. unfold client_step, atomic_move.
  destruct ev as [c|c b|c b]; cbn -[pop push]; destruct (H c) as [|qin qout ins outs Hin Hout];
    try easy.
  - eexists. split; [easy|]. now apply set_represents.
  - eexists. split; [easy|]. apply set_represents; [easy|now apply push_holds|easy].
  - apply (pop_holds [b]) in Hout. destruct pop; cbn.
    + destruct Hout as (rest & -> & Hout). cbn. destruct byte_eq_dec; [|easy].
      eexists. split; [easy|]. now apply set_represents.
    + destruct outs; [easy|]. destruct byte_eq_dec as [<-|]; [|easy]. now destruct (Hout outs).
Qed.

Lemma has_size_exact size : forall data, has_size size data = true <-> length data = size.
Proof. induction size as [|size IH]; intros [|b data]; cbn; rewrite ?IH; lia. Qed.

Lemma equal_exact a b : equal a b = true <-> a = b.
Proof. unfold equal. now destruct list_eq_dec. Qed.

Section Run.
  Variable size : nat.
  Hypothesis size_positive : 0 < size.

  Definition blocked (ns : network_state) (tc : network_trace) : Prop :=
    match tc with [] => True | ev :: _ => atomic_move ev (ns (event_connection ev)) = None end.

  Lemma run_clients_exact store order tr : forall net ns, represents net ns ->
    let (rest, net') := run_clients tr net in
    exists ns', represents net' ns' /\ blocked ns' (map as_event rest) /\
      (atomic size ns store order (map as_event tr) <->
       atomic size ns' store order (map as_event rest)).
  Proof.
    induction tr as [|ev tr IH]; intros net ns H; cbn; [now exists ns|].
    pose proof (client_step_exact ev _ _ H) as Hstep. destruct client_step; [|now exists ns].
    destruct Hstep as (ch & Hmove & Hnext%IH). destruct run_clients.
    destruct Hnext as (ns' & H' & Hblocked & Hsame). exists ns'. rewrite <- Hsame.
    repeat split; eauto using client_first, atomic_client.
  Qed.

  Lemma blocked_atomic ns store order tc : blocked ns tc ->
    atomic size ns store order tc <->
    match order with
    | [] => tc = []
    | (c, request, reply) :: later => exists ins,
        inbytes (ns c) = request ++ ins /\ length request = size /\ reply = store /\
        atomic size (update ns c (Channel (status (ns c)) ins (outbytes (ns c) ++ store)))
               request later tc
    end.
  Proof.
    intros Hblocked. split.
    - destruct 1 as [| |? ? ? ? ? ? ? Hc]; [easy|cbn in Hblocked; congruence|].
      rewrite Hc. cbn. eauto.
    - destruct order as [|[[c request] reply] later]; [intros ->; constructor|].
      intros (ins & Hins & Hsize & -> & H). eapply atomic_swap; [|eassumption..].
      rewrite <- Hins. now destruct (ns c).
  Qed.

  Lemma run_exact order : forall store tr net ns, represents net ns ->
    run size store tr order net = true <->
    atomic size ns store (map as_swap order) (map as_event tr).
  Proof.
    induction order as [|[[c request] reply] later IH]; intros store tr net ns Hstart;
      match goal with |- _ <-> atomic _ _ _ ?order _ =>
        apply (run_clients_exact store order tr) in Hstart end;
      cbn [run]; destruct run_clients as [rest net'], Hstart as (ns' & H & Hblocked & ->);
      rewrite blocked_atomic by easy; cbn; [now destruct rest|].
    unfold swap_step. destruct (H c) as [|qin qout ins outs Hin%(pop_holds request) Hout]; cbn.
    { split; [easy|]. intros (? & ? & ? & _). destruct request; [cbn in *; lia|easy]. }
    destruct pop as [qin'|]; cbn; [|split; [easy|]; now intros (? & ?%Hin & _)].
    destruct Hin as (ins' & -> & Hin).
    apply (push_holds _ _ reply) in Hout.
    specialize (IH request rest _ _ (set_represents _ _ c _ _ _ _ H Hin Hout)).
    rewrite !andb_true_iff, has_size_exact, equal_exact, IH. split.
    - intros ((? & ->) & ?). eauto.
    - now intros (? & <-%app_inv_head & ? & -> & ?).
  Qed.
End Run.

Lemma validator_is_atomic size initial tr order :
  validate size initial tr order = true <->
  0 < size /\ length initial = size /\
  atomic size initial_ns initial (map as_swap order) (map as_event tr).
Proof.
  unfold validate. rewrite !andb_true_iff, Nat.ltb_lt, has_size_exact.
  assert (H : represents (PositiveMap.empty _) initial_ns).
  { intros c. unfold find. rewrite PositiveMap.gempty. constructor. }
  pose proof (fun Hsize => run_exact size Hsize order initial tr _ _ H). tauto.
Qed.
