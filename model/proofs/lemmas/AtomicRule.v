(* An order is a linearization of a trace just if a server with atomic swaps can follow both. *)
From Coq Require Import Arith Lia List Strings.Byte.
From NetRefine Require Import Network Linearizability Reordering Atomic.
Import ListNotations.
Unset Lia Cache.

(** * Streams *)

Lemma sent_app c tr tr' : sent c (tr ++ tr') = sent c tr ++ sent c tr'.
Proof. apply flat_map_app. Qed.

Lemma received_app c tr tr' : received c (tr ++ tr') = received c tr ++ received c tr'.
Proof. apply flat_map_app. Qed.

Lemma firstn_exact {A} (l l' : list A) : firstn (length l) (l ++ l') = l.
Proof. induction l; cbn; congruence. Qed.

Lemma skipn_past {A} (l l' : list A) n : skipn (length l + n) (l ++ l') = skipn n l'.
Proof. now induction l. Qed.

Lemma received_grows c tr : forall n m, n <= m ->
  length (received c (firstn n tr)) <= length (received c (firstn m tr)).
Proof.
  intros n m Hle. rewrite <- (firstn_skipn n (firstn m tr)), firstn_firstn, Nat.min_l by easy.
  rewrite received_app, app_length. lia.
Qed.

(* Equal as far as both go. *)
Fixpoint agree (a b : bytes) : Prop :=
  match a, b with x :: a', y :: b' => x = y /\ agree a' b' | _, _ => True end.

Lemma agree_nil a : agree a [].
Proof. now destruct a. Qed.

Lemma agree_app a a' : forall b, agree (a ++ a') b <-> agree a b /\ agree a' (skipn (length a) b).
Proof.
  induction a as [|x a IH]; intros [|y b]; cbn; rewrite ?IH; intuition auto using agree_nil.
Qed.

Lemma agree_prefix a : forall b, agree a b <-> is_prefix (firstn (length a) b) a.
Proof.
  unfold is_prefix. induction a as [|x a IH]; intros [|y b]; cbn;
    try (now split; eauto using (ex_intro _ [])).
  rewrite IH. split; [intros (-> & rest & H); exists rest|intros (rest & [= -> H]); split]; eauto.
  now f_equal.
Qed.

(** * Opening connections *)

Definition may_follow (past : network_trace) (ev : network_event) : Prop :=
  let opening := NewConnection (event_connection ev) in In opening past <-> ev <> opening.

Fixpoint continues (past future : network_trace) : Prop :=
  match future with
  | [] => True
  | ev :: rest => may_follow past ev /\ continues (past ++ [ev]) rest
  end.

Lemma continues_everywhere tr : forall before, continues before tr <->
  forall past ev future, tr = past ++ ev :: future -> may_follow (before ++ past) ev.
Proof.
  induction tr as [|first tr IH]; intros before; cbn; [split; [now intros _ [|]|easy]|].
  rewrite IH. split.
  - intros (Hfirst & Hlater) [|? past] ev future [= <- ->]; [now rewrite app_nil_r|].
    specialize (Hlater _ _ _ eq_refl). now rewrite <- app_assoc in Hlater.
  - intros H. split; [rewrite <- (app_nil_r before); now eapply H|].
    intros past ev future ->. rewrite <- app_assoc. now eapply H.
Qed.

Section Rule.
  Variable size : nat.
  Hypothesis size_positive : 0 < size.

  (** * The rule *)

  Lemma message_empty k stream : message size k stream = [] <-> length stream <= k * size.
  Proof.
    unfold message, bytes. rewrite <- length_zero_iff_nil, firstn_length, skipn_length. lia.
  Qed.

  Lemma take_effect_earlier tr order now now' taken store :
    take_effect size tr order now' taken store -> now <= now' ->
    take_effect size tr order now taken store.
  Proof.
    destruct order as [|[[c request] reply] later]; [easy|].
    intros (moment & Hnow & H) Hle. exists moment. split; [lia|easy].
  Qed.

  Lemma only_taken_are_answered tr c order : forall now taken store,
    take_effect size tr order now taken store ->
    length (received c (firstn now tr)) <= taken c * size.
  Proof.
    induction order as [|[[d request] reply] later IH]; intros now taken store.
    - intros H. specialize (H c). apply message_empty in H.
      rewrite <- (firstn_skipn now tr), received_app, app_length in H. lia.
    - intros (moment & Hnow & _ & _ & Hsilent%message_empty & _ & _ & Hlater%IH).
      apply (received_grows c tr) in Hnow. at_connection c d; lia.
  Qed.

  (** * What the network holds after a part of the trace *)

  Definition tracks_at c (past : network_trace) (count : nat) (ch : channel) : Prop :=
    (status ch = ACCEPTED /\ In (NewConnection c) past \/
     status ch = CLOSED /\ ~ In (NewConnection c) past) /\
    (exists read, sent c past = read ++ inbytes ch /\ length read = count * size) /\
    length (received c past) + length (outbytes ch) = count * size.

  Definition tracks past taken (ns : network_state) := forall c, tracks_at c past (taken c) (ns c).

  (* The replies in flight are what the clients will get next. *)
  Definition delivers (ns : network_state) (future : network_trace) : Prop :=
    forall c, agree (outbytes (ns c)) (received c future).

  Lemma other_connection c ev : c <> event_connection ev ->
    ev <> NewConnection c /\ sent c [ev] = [] /\ received c [ev] = [].
  Proof.
    intros H. destruct ev as [d|d b|d b]; cbn in *; destruct (Nat.eqb_spec d c);
      intuition congruence.
  Qed.

  Lemma client_tracked past taken ns ev ch :
    tracks past taken ns -> atomic_move ev (ns (event_connection ev)) = Some ch ->
    may_follow past ev /\ tracks (past ++ [ev]) taken (update ns (event_connection ev) ch).
  Proof.
    intros Htracks Hmove. unfold atomic_move, may_follow in *. split.
    - destruct (Htracks (event_connection ev)) as (Hstatus & _).
      destruct ev, (ns _) as [[] ins outs]; cbn in *; intuition congruence.
    - intros c. destruct (Htracks c) as (Hstatus & (read & Hsent & Hread) & Hcount).
      unfold tracks_at. rewrite sent_app, received_app, in_app_iff, app_length, Hsent.
      at_connection c (event_connection ev).
      + destruct ev, (ns _) as [[] ins outs]; cbn in *; try easy; try (now destruct Hstatus);
          try (destruct outs; [easy|]; destruct byte_eq_dec; [|easy]);
          injection Hmove as <-; cbn in *; rewrite ?Nat.eqb_refl, <- app_assoc, ?app_nil_r; cbn;
          (split; [intuition congruence|split; [eauto|lia]]).
      + destruct (other_connection c ev) as (Hother & -> & ->); [easy|]. rewrite app_nil_r. cbn.
        split; [tauto|split; [eauto|lia]].
  Qed.

  Lemma client_delivered ns ev ch future : atomic_move ev (ns (event_connection ev)) = Some ch ->
    delivers (update ns (event_connection ev) ch) future <-> delivers ns (ev :: future).
  Proof.
    intros Hmove.
    enough (H : forall c,
      agree (outbytes (update ns (event_connection ev) ch c)) (received c future) <->
      agree (outbytes (ns c)) (received c ([ev] ++ future)))
      by (split; intros ? c; now apply H).
    intros c. rewrite received_app. at_connection c (event_connection ev).
    - unfold atomic_move in Hmove. destruct ev, (ns _) as [[] ins outs]; cbn in *; try easy;
        try (destruct outs; [easy|]; destruct byte_eq_dec; [|easy]);
        injection Hmove as <-; rewrite ?Nat.eqb_refl; cbn; intuition.
    - now destruct (other_connection c ev) as (_ & _ & ->).
  Qed.

  Lemma client_can_move past taken ns ev future :
    tracks past taken ns -> may_follow past ev -> delivers ns (ev :: future) ->
    (forall c, length (received c (past ++ [ev])) <= taken c * size) ->
    exists ch, atomic_move ev (ns (event_connection ev)) = Some ch.
  Proof.
    intros Htracks Hfollows Hdelivers Hanswered. unfold atomic_move, may_follow in *.
    destruct (Htracks (event_connection ev)) as (Hstatus & _ & Hcount).
    specialize (Hdelivers (event_connection ev)). specialize (Hanswered (event_connection ev)).
    rewrite received_app, app_length in Hanswered.
    destruct ev, (ns _) as [[] ins outs]; cbn in *; eauto; try (exfalso; intuition congruence).
    rewrite Nat.eqb_refl in *. destruct outs; cbn in *; [lia|].
    destruct byte_eq_dec; cbn; [eauto|intuition congruence].
  Qed.

  Lemma next_messages past future taken ns c : tracks past taken ns ->
    message size (taken c) (sent c past) = firstn size (inbytes (ns c)) /\
    message size (taken c) (received c past) = [] /\
    message size (taken c) (received c (past ++ future)) =
      firstn size (skipn (length (outbytes (ns c))) (received c future)).
  Proof.
    intros Htracks. destruct (Htracks c) as (_ & (read & -> & Hread) & Hcount). repeat split.
    - unfold message. now rewrite <- Hread, (plus_n_O (length read)), skipn_past.
    - apply message_empty. lia.
    - unfold message. now rewrite <- Hcount, received_app, skipn_past.
  Qed.

  Section Swap.
    Variables (ns : network_state) (c : connection_id) (st : connection_status).
    Variables request ins outs store : bytes.
    Hypothesis before : ns c = Channel st (request ++ ins) outs.
    Hypothesis store_size : length store = size.
    Let after := update ns c (Channel st ins (outs ++ store)).

    Lemma swap_tracked past taken : length request = size ->
      tracks past taken ns -> tracks past (update taken c (S (taken c))) after.
    Proof.
      intros Hsize Htracks d. specialize (Htracks d). subst after. at_connection d c; [|easy].
      rewrite before in Htracks. destruct Htracks as (Hstatus & (read & Hsent & Hread) & Hcount).
      split; [easy|]. cbn in *. split; [exists (read ++ request); rewrite <- app_assoc|];
        rewrite app_length; intuition lia.
    Qed.

    Lemma swap_delivered future : delivers after future <->
      delivers ns future /\ is_prefix (firstn size (skipn (length outs) (received c future))) store.
    Proof.
      rewrite <- store_size, <- agree_prefix. subst after. split.
      - intros H. pose proof (H c) as Hc. rewrite update_same in Hc. apply agree_app in Hc.
        split; [|easy]. intros d. specialize (H d).
        destruct (Nat.eq_dec d c) as [->|]; [now rewrite before|now rewrite update_other in H].
      - intros (H & Hreply) d. specialize (H d). at_connection d c; [|easy].
        rewrite before in H. now apply agree_app.
    Qed.
  End Swap.

  (** * The two directions *)

  Lemma atomic_takes_effect ns store order future : atomic size ns store order future ->
    forall past taken, tracks past taken ns -> length store = size ->
    continues past future /\ delivers ns future /\
    take_effect size (past ++ future) order (length past) taken store.
  Proof.
    induction 1 as [ns store|ns store ev ch order future Hmove _ IH
                    |ns store c st request ins outs order future Hc Hsize _ IH];
      intros past taken Htracks Hstore.
    - repeat split; intros c; [apply agree_nil|]. rewrite app_nil_r.
      now apply (next_messages _ [] _ ns).
    - destruct (client_tracked _ _ _ _ _ Htracks Hmove) as (Hfollows & Htracks').
      destruct (IH _ _ Htracks' Hstore) as (Hcontinues & Hdelivers & Hrule).
      split; [now split|]. split; [now apply (client_delivered _ _ ch)|].
      rewrite <- app_assoc, app_length in Hrule. apply (take_effect_earlier _ _ _ _ _ _ Hrule). lia.
    - destruct (IH past (update taken c (S (taken c)))) as (Hcontinues & Hdelivers & Hrule);
        [eapply swap_tracked; eassumption|easy|].
      eapply swap_delivered in Hdelivers as (Hdelivers & Hreply); [|eassumption..].
      repeat split; [easy..|]. exists (length past). cbn zeta. rewrite firstn_exact.
      destruct (next_messages _ future _ _ c Htracks) as (-> & -> & ->). rewrite Hc.
      repeat split; try easy. rewrite <- Hsize. apply firstn_exact.
  Qed.

  (* Clients move until the moment of the next swap. *)
  Lemma clients_reach tr order now taken store :
    take_effect size tr order now taken store ->
    (forall future ns, tr = firstn now tr ++ future -> tracks (firstn now tr) taken ns ->
       continues (firstn now tr) future -> delivers ns future ->
       atomic size ns store order future) ->
    forall future past ns, tr = past ++ future -> length past <= now -> tracks past taken ns ->
      continues past future -> delivers ns future -> atomic size ns store order future.
  Proof.
    intros Hrule Hthen. induction future as [|ev future IH]; intros past ns Htr Hnow.
    - replace past with (firstn now tr) in *; [auto|]. now rewrite Htr, app_nil_r, firstn_all2.
    - destruct (Nat.eq_dec (length past) now) as [<- | Hlater].
      { rewrite Htr, firstn_exact in Hthen. auto. }
      intros Htracks (Hfollows & Hcontinues) Hdelivers.
      assert (Htr' : tr = (past ++ [ev]) ++ future) by now rewrite <- app_assoc.
      assert (Hnow' : length (past ++ [ev]) <= now) by (rewrite app_length; cbn; lia).
      destruct (client_can_move _ _ _ _ _ Htracks Hfollows Hdelivers) as (ch & Hmove).
      { intros c. rewrite <- (firstn_exact (past ++ [ev]) future), <- Htr'.
        eauto using only_taken_are_answered, take_effect_earlier. }
      apply atomic_client with ch; [easy|]. apply (IH _ _ Htr' Hnow'); [|easy|].
      + now apply client_tracked.
      + now apply client_delivered.
  Qed.

  Lemma taking_effect_is_atomic tr order : forall now taken store,
    take_effect size tr order now taken store -> length store = size ->
    forall future past ns, tr = past ++ future -> length past <= now -> tracks past taken ns ->
      continues past future -> delivers ns future -> atomic size ns store order future.
  Proof.
    induction order as [|[[c request] reply] later IH]; intros now taken store Hrule Hstore.
    - intros future past ns Htr _.
      apply (clients_reach tr [] (length tr) taken store Hrule);
        [|easy|rewrite Htr, app_length; lia].
      rewrite firstn_all. intros rest ? Hrest. rewrite <- (app_nil_r tr) in Hrest at 1.
      apply app_inv_head in Hrest as <-. constructor.
    - destruct Hrule as (moment & Hnow & Hswap). intros future past ns Htr Hpast.
      apply (clients_reach tr _ moment); [now exists moment| |easy|lia].
      clear future past ns Htr Hpast. intros future ns Htr Htracks Hcontinues Hdelivers.
      destruct Hswap as (Hrequest & Hsize & _ & Hreply & -> & Hlater). rewrite Htr in Hreply.
      destruct (next_messages _ future _ _ c Htracks) as (Hsent & _ & Hreceived).
      rewrite Hsent in Hrequest. rewrite Hreceived in Hreply.
      assert (Hc : ns c = Channel (status (ns c)) (request ++ skipn size (inbytes (ns c)))
                                  (outbytes (ns c)))
        by (rewrite <- Hrequest, firstn_skipn; now destruct (ns c)).
      apply (atomic_swap _ _ _ _ _ _ _ _ _ _ Hc Hsize).
      apply (IH _ _ _ Hlater Hsize _ _ _ Htr); [apply firstn_le_length| |easy|].
      + eapply swap_tracked; eassumption.
      + eapply swap_delivered; eauto.
  Qed.

  Lemma linearization_is_atomic initial tr order : length initial = size ->
    is_linearization size initial tr order <-> atomic size initial_ns initial order tr.
  Proof.
    intros Hinitial.
    assert (Hstart : tracks [] (fun _ => 0) initial_ns).
    { intros c. repeat split; [now right|now exists []]. }
    split.
    - intros (Hformed%(continues_everywhere tr []) & Hrule).
      now apply (taking_effect_is_atomic _ _ _ _ _ Hrule Hinitial tr []).
    - intros Hrun. destruct (atomic_takes_effect _ _ _ _ Hrun _ _ Hstart Hinitial) as (H & _ & ?).
      split; [exact (proj1 (continues_everywhere tr []) H)|easy].
  Qed.
End Rule.
