(* Clients see the same of the linear specification as of a server with atomic swaps. *)
From Coq Require Import Arith Lia List Strings.Byte.
From NetRefine Require Import ITree Network LinearSpec Refinement Linearizability.
From NetRefine Require Import Leads Reordering Simulation Atomic.
Import ListNotations.
Unset Lia Cache.

(** * The specification can make a swap with no client moving in between *)

Lemma reordered_same ns ts tc :
  network_reordered_ ns ts tc -> forall ns', same ns ns' -> network_reordered_ ns' ts tc.
Proof.
  induction 1 as [|? ? ? ? ? (ch & Hmove & ->)|? ? ? ? ? (ch & Hmove & ->)]; intros other Hsame;
    [constructor|eapply reordered_server|eapply reordered_client];
    try (exists ch; now rewrite <- Hsame); auto using same_update.
Qed.

Lemma server_moves ev ns ch ts tc :
  server_move ev (ns (event_connection ev)) = Some ch ->
  network_reordered_ (update ns (event_connection ev) ch) ts tc ->
  network_reordered_ ns (ev :: ts) tc.
Proof. intros Hmove. apply reordered_server. now exists ch. Qed.

Lemma server_reads c ins outs ts tc msg : forall ns ns',
  ns c = Channel ACCEPTED (msg ++ ins) outs -> same ns' (update ns c (Channel ACCEPTED ins outs)) ->
  network_reordered_ ns' ts tc -> network_reordered_ ns (map (ToServer c) msg ++ ts) tc.
Proof.
  induction msg as [|b msg IH]; intros ns ns' Hc Hsame Hrun.
  - apply (reordered_same _ _ _ Hrun). intros d. rewrite Hsame. now at_connection d c.
  - eapply server_moves; cbn; [rewrite Hc; cbn; now destruct byte_eq_dec|].
    apply IH with ns'; [apply update_same| |easy]. intros d. rewrite Hsame. now at_connection d c.
Qed.

Lemma server_writes c ins ts tc msg : forall outs ns ns',
  ns c = Channel ACCEPTED ins outs -> same ns' (update ns c (Channel ACCEPTED ins (outs ++ msg))) ->
  network_reordered_ ns' ts tc -> network_reordered_ ns (map (FromServer c) msg ++ ts) tc.
Proof.
  induction msg as [|b msg IH]; intros outs ns ns' Hc Hsame Hrun.
  - apply (reordered_same _ _ _ Hrun). intros d. rewrite Hsame, app_nil_r. now at_connection d c.
  - eapply server_moves; cbn; [now rewrite Hc|].
    eapply IH with (ns' := ns'); [apply update_same| |easy].
    intros d. rewrite Hsame, <- app_assoc. now at_connection d c.
Qed.

Definition knows (conns : list connection_id) (ns : network_state) : Prop :=
  forall c, ns c = Channel CLOSED [] [] \/ status (ns c) = ACCEPTED /\ In c conns.

Lemma knows_update conns conns' ns c ch :
  knows conns ns -> incl (c :: conns) conns' -> status ch = ACCEPTED ->
  knows conns' (update ns c ch).
Proof.
  intros H (Hc & Hincl)%incl_cons_inv Hch d. at_connection d c; [auto|]. destruct (H d); intuition.
Qed.

Lemma atomic_explained size ns store order tc : 0 < size -> atomic size ns store order tc ->
  forall conns, knows conns ns -> explained (spec_from size conns store) ns tc.
Proof.
  intros Hsize.
  induction 1 as [|ns store ev ch order tc Hmove _ IH
                  |ns store c st request ins outs order tc Hc Hlength _ IH]; intros conns Hknows.
  - exists []. split; constructor.
  - destruct (Hknows (event_connection ev)) as [Hclosed | (Hopen & Hin)].
    + rewrite Hclosed in Hmove. destruct ev as [c| |]; try easy. injection Hmove as <-. cbn in *.
      destruct (IH (c :: conns)) as (ts & Hspec & Hrun); [eauto using knows_update, incl_refl|].
      exists (NewConnection c :: ts). split; [now apply spec_connects|].
      eapply reordered_client; [eexists; cbn; now rewrite Hclosed|].
      eapply server_moves; cbn; [now rewrite update_same|].
      apply (reordered_same _ _ _ Hrun). intros d. now at_connection d c.
    + assert (client_move ev (ns (event_connection ev)) = Some ch /\ status ch = ACCEPTED)
        as (Hmove' & Hch).
      { destruct (ns _) as [st ins outs]. cbn in Hopen. subst st. unfold atomic_move in Hmove.
        destruct ev, outs; cbn in *; try destruct byte_eq_dec; now inversion Hmove. }
      destruct (IH conns) as (ts & Hspec & Hrun); [eauto using knows_update, incl_cons, incl_refl|].
      exists ts. split; [easy|]. eapply reordered_client; [|exact Hrun]. now exists ch.
  - destruct (Hknows c) as [Hclosed | (Hopen & Hin)]; rewrite Hc in *.
    { destruct request; [cbn in Hlength; lia|easy]. }
    cbn in Hopen. subst st.
    destruct (IH conns) as (ts & Hspec & Hrun); [eauto using knows_update, incl_cons, incl_refl|].
    eexists. split; [eapply spec_swaps; eassumption|].
    eapply server_reads; [exact Hc|easy|]. eapply server_writes; [apply update_same| |exact Hrun].
    intros d. now at_connection d c.
Qed.

(** * A swap of the specification may as well happen when its last byte is read

    For the atomic server, the bytes that the specification has read from [c] are still in
    flight, and those that it has yet to write are in flight already. *)

Definition widen (held owed : bytes) (ch : channel) : channel :=
  accept (Channel (status ch) (held ++ inbytes ch) (outbytes ch ++ owed)).

Definition view c (held owed : bytes) (ns : network_state) : network_state :=
  fun d => if d =? c then widen held owed (ns d) else widen [] [] (ns d).

Lemma widen_move held owed ev ch ch' :
  client_move ev ch = Some ch' -> atomic_move ev (widen held owed ch) = Some (widen held owed ch').
Proof.
  unfold atomic_move, widen. destruct ev, ch as [[] ins outs]; cbn; try easy;
    try (intros [= <-]; cbn; now rewrite <- ?app_assoc).
  destruct outs; [easy|]. cbn. destruct byte_eq_dec; [|easy]. now intros [= <-].
Qed.

Section Follows.
  Variable size : nat.

  Definition follows c held owed store (ts : network_trace) : Prop :=
    forall ns tc, network_reordered_ ns ts tc ->
    exists order, atomic size (view c held owed ns) store order tc.

  Lemma follows_step c held owed store ts :
    match ts with
    | [] => True
    | ev :: later => exists held' owed', follows c held' owed' store later /\ forall ns ns',
        server_transition ev ns ns' -> same (view c held' owed' ns') (view c held owed ns)
    end -> follows c held owed store ts.
  Proof.
    intros Hnext ns tc Hrun.
    induction Hrun as [|ns ev ns' ts tc Hmove Hrun _|ns ev ns' ts tc (ch & Hmove & ->) _ IH].
    - exists []. constructor.
    - destruct Hnext as (held' & owed' & Hfollows & Hsame).
      destruct (Hfollows _ _ Hrun) as (order & H). eauto using atomic_same.
    - destruct (IH Hnext) as (order & H). exists order.
      apply atomic_client with (view c held owed (fun _ => ch) (event_connection ev)).
      + unfold view. destruct (_ =? c); now apply widen_move.
      + apply (atomic_same _ _ _ _ _ H). intros d. unfold view.
        now at_connection d (event_connection ev).
  Qed.

  Lemma follows_idle c d store ts : follows c [] [] store ts -> follows d [] [] store ts.
  Proof.
    intros H ns tc (order & Hrun)%H. exists order. apply (atomic_same _ _ _ _ _ Hrun).
    intros e. unfold view. now destruct (e =? c), (e =? d).
  Qed.

  Lemma follows_accept c store ts :
    follows c [] [] store ts -> follows c [] [] store (NewConnection c :: ts).
  Proof.
    intros H. apply follows_step. exists [], []. split; [easy|].
    intros ns ns' (ch & Hmove & ->) d. unfold view. cbn in *. at_connection d c; [|easy].
    destruct (ns c) as [[] ins outs]; now inversion Hmove.
  Qed.

  Lemma follows_reading c store count : forall held K ts,
    leads (obs_msg_to_server count c) K ts ->
    (forall msg rest, length msg = count -> K msg rest -> follows c (held ++ msg) [] store rest) ->
    follows c held [] store ts.
  Proof.
    induction count as [|count IH]; intros held K [|ev ts] Hleads HK;
      try (now apply follows_step); cbn in Hleads.
    - apply leads_ret in Hleads as [[=] | H]. rewrite <- (app_nil_r held). now apply HK.
    - apply leads_trigger in Hleads as (b & -> & Hleads%leads_bind).
      apply follows_step. exists (held ++ [b]), []. split.
      + apply (IH _ _ _ Hleads).
        intros msg rest Hlength [-> | H]%leads_ret; [now apply follows_step|].
        rewrite <- app_assoc. apply HK; cbn; auto.
      + intros ns ns' (ch & Hmove & ->) d. unfold view. cbn in *. at_connection d c; [|easy].
        destruct (ns c) as [[] [|first ins] outs]; try easy. destruct byte_eq_dec as [<-|]; [|easy].
        injection Hmove as <-. unfold widen. cbn. now rewrite <- app_assoc.
  Qed.

  Lemma follows_swap c msg store ts :
    length msg = size -> follows c [] store msg ts -> follows c msg [] store ts.
  Proof.
    intros Hlength H ns tc (order & Hrun)%H. exists ((c, msg, store) :: order).
    eapply atomic_swap; [unfold view; now rewrite Nat.eqb_refl|easy|].
    apply (atomic_same _ _ _ _ _ Hrun). intros d. unfold view. at_connection d c; [|easy].
    cbn. now rewrite app_nil_r.
  Qed.

  Lemma follows_writing c store (K : unit -> network_trace -> Prop) owed :
    (forall rest, K tt rest -> follows c [] [] store rest) ->
    forall ts, leads (obs_msg_from_server c owed) K ts -> follows c [] owed store ts.
  Proof.
    intros HK. induction owed as [|b owed IH]; intros [|ev ts] Hleads;
      try (now apply follows_step); cbn in Hleads.
    - apply leads_ret in Hleads as [[=] | H]. auto.
    - apply leads_trigger in Hleads as ([] & -> & Hleads).
      apply follows_step. exists [], owed. split; [auto|].
      intros ns ns' (ch & Hmove & ->) d. unfold view. cbn in *. at_connection d c; [|easy].
      destruct (ns c) as [[] ins outs]; try easy.
      injection Hmove as <-. unfold widen. cbn. now rewrite <- app_assoc.
  Qed.

  Lemma spec_follows conns store ts : spec_from size conns store ts -> follows 0 [] [] store ts.
  Proof.
    apply (loop_invariant _ _ (fun st => follows 0 [] [] (snd st))). clear.
    intros [conns store] [|ev ts]; [intros _; now apply follows_step|]. intros [H | H]%leads_or.
    - apply leads_trigger in H as (c & -> & H). apply follows_idle with c, follows_accept.
      apply leads_ret in H as [-> | H]; [now apply follows_step|eauto using follows_idle].
    - apply leads_bind, leads_choose in H as (c & _ & H%leads_bind).
      apply follows_idle with c, (follows_reading _ _ _ _ _ _ H).
      intros msg rest Hlength Hreply%leads_bind. apply follows_swap; [easy|].
      revert Hreply. apply follows_writing.
      intros after [-> | Hafter]%leads_ret; [now apply follows_step|eauto using follows_idle].
  Qed.
End Follows.

Lemma spec_is_atomic size initial tr : 0 < size ->
  spec_behavior (linear_spec size initial) tr <->
  exists order, atomic size initial_ns initial order tr.
Proof.
  intros Hsize. split.
  - intros (ts & Hspec%labelled_trace_leads%spec_follows & (order & Hrun)%Hspec).
    exists order. apply (atomic_same _ _ _ _ _ Hrun). now intros [|].
  - intros (order & Hrun).
    destruct (atomic_explained _ _ _ _ _ Hsize Hrun []) as (ts & Hspec & Hreordered); [now left|].
    exists ts. split; [now apply labelled_trace_leads|easy].
Qed.
