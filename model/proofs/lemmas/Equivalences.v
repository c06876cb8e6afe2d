(* The specification, the rule and the validator, joined through the atomic server. *)
From Coq Require Import List NArith.
From NetRefine Require Import LinearSpec Refinement Linearizability Validator.
From NetRefine Require Import AtomicSpec AtomicRule AtomicValidator.

Lemma rule_is_spec size initial tr : 0 < size -> length initial = size ->
  linearizable size initial tr <-> spec_behavior (linear_spec size initial) tr.
Proof.
  intros Hsize Hinitial. rewrite spec_is_atomic by easy.
  split; intros (order & H); exists order; now apply linearization_is_atomic.
Qed.

Lemma validator_is_rule size initial tr order :
  validate size initial tr order = true <->
  0 < size /\ length initial = size /\
  is_linearization size initial (map as_event tr) (map as_swap order).
Proof.
  rewrite validator_is_atomic.
  split; intros (Hsize & Hinitial & H); now apply (linearization_is_atomic _ Hsize) in H.
Qed.

Lemma validated_is_spec size initial tr order :
  validate size initial tr order = true ->
  spec_behavior (linear_spec size initial) (map as_event tr).
Proof.
  intros (Hsize & Hinitial & H)%validator_is_rule. apply rule_is_spec; [easy..|]. eexists. exact H.
Qed.

Lemma every_order_is_claimable (order : list swap) : exists claimed, map as_swap claimed = order.
Proof.
  induction order as [|[[c request] reply] later (claimed & <-)]; [now exists nil|].
  exists ((N.of_nat c, request, reply) :: claimed). cbn. now rewrite Nat2N.id.
Qed.

Lemma spec_is_validated size initial tr : 0 < size -> length initial = size ->
  spec_behavior (linear_spec size initial) (map as_event tr) ->
  exists order, validate size initial tr order = true.
Proof.
  intros Hsize Hinitial (order & H)%rule_is_spec; [|easy..].
  destruct (every_order_is_claimable order) as (claimed & <-).
  exists claimed. now apply validator_is_rule.
Qed.
