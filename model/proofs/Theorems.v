(* Everything that is claimed. The statements use only definitions/; the proofs are in lemmas/.
   The build checks that no theorem of this file rests on an assumption. *)
From Coq Require Import String List.
From NetRefine Require Import ITree Network LinearSpec ImplModel Refinement Acceptor Examples.
From NetRefine Require Import Linearizability Validator.
From NetRefine Require TreeLaws Machine Simulation Witnesses Equivalences.
Import ListNotations.

(** * Network refinement, for any message size, batch, first message and number of clients *)

Theorem impl_model_network_refines_linear_spec : forall size batch initial,
  network_refines (impl_model size batch initial) (linear_spec size initial).
Proof. exact Simulation.model_refines_spec. Qed.

(** * The claim is not empty *)

Theorem model_serves_interleaved_fragments :
  is_server_trace (impl_model 3 1 (zeros 3)) interleaved_calls /\
  network_reordered (flat_map call_events interleaved_calls) interleaved_clients /\
  impl_behavior (impl_model 3 1 (zeros 3)) interleaved_clients.
Proof. exact Witnesses.interleaved_run. Qed.

Theorem spec_allows_right_replies :
  spec_behavior (linear_spec 3 (zeros 3)) (one_after_another "000" "abc").
Proof. exact (Simulation.model_refines_spec _ _ _ _ Witnesses.right_replies). Qed.

(* A wrong byte, a lost swap, and replies that are right only for the other order of the swaps. *)
Theorem spec_forbids_wrong_replies :
  ~ spec_behavior (linear_spec 3 (zeros 3)) (one_after_another "000" "ab0") /\
  ~ spec_behavior (linear_spec 3 (zeros 3)) (one_after_another "000" "000") /\
  ~ spec_behavior (linear_spec 3 (zeros 3)) (one_after_another "def" "000").
Proof. exact Witnesses.wrong_replies. Qed.

(** * The checker's rule is the paper's definition *)

Theorem linearizable_iff_spec_behavior : forall size initial tr,
  0 < size -> length initial = size ->
  linearizable size initial tr <-> spec_behavior (linear_spec size initial) tr.
Proof. exact Equivalences.rule_is_spec. Qed.

(** * The validator of a client trace and an order *)

Theorem validator_is_sound : forall size initial tr order,
  validate size initial tr order = true ->
  spec_behavior (linear_spec size initial) (map as_event tr).
Proof. exact Equivalences.validated_is_spec. Qed.

Theorem validator_is_complete : forall size initial tr,
  0 < size -> length initial = size ->
  spec_behavior (linear_spec size initial) (map as_event tr) ->
  exists order, validate size initial tr order = true.
Proof. exact Equivalences.spec_is_validated. Qed.

Theorem validator_is_exact : forall size initial tr order,
  validate size initial tr order = true <->
  0 < size /\ length initial = size /\
  is_linearization size initial (map as_event tr) (map as_swap order).
Proof. exact Equivalences.validator_is_rule. Qed.

(** * The acceptor is sound (left to right) and complete, on every prefix of a trace *)

Theorem acceptor_is_exact : forall size batch initial prefix rest,
  length prefix <= accepted_length size batch initial (prefix ++ rest) <->
  is_server_trace (impl_model size batch initial) prefix /\ kernel_contract [] prefix.
Proof. exact Machine.accepted_length_exact. Qed.

(** * The paper's figure of refinements and equivalences *)

Theorem or_left : forall E A B (e1 e2 : itree (nondetE +' E) A) (k : A -> itree _ B),
  (r <- e1;; k r) ⊑ (r <- or e1 e2;; k r).
Proof. intros. exact (TreeLaws.or_refines e1 e2 k true). Qed.

Theorem or_right : forall E A B (e1 e2 : itree (nondetE +' E) A) (k : A -> itree _ B),
  (r <- e2;; k r) ⊑ (r <- or e1 e2;; k r).
Proof. intros. exact (TreeLaws.or_refines e1 e2 k false). Qed.

Theorem choose_member : forall E A B l (k : A -> itree (nondetE +' E) B) x,
  In x l -> k x ⊑ (r <- choose l;; k r).
Proof. exact @TreeLaws.choose_refines. Qed.

Theorem bind_ret : forall E A B e (k : A -> itree E B), (r <- Ret e;; k r) ≡ k e.
Proof. exact @TreeLaws.bind_ret. Qed.

Theorem tau_is_silent : forall E R (k : itree E R), Tau k ≡ k.
Proof. exact @TreeLaws.tau_equivalent. Qed.

Theorem bind_bind : forall E A B C (e : itree E A) (f : A -> itree E B) (g : B -> itree E C),
  (b <- (a <- e;; f a);; g b) ≡ (a <- e;; b <- f a;; g b).
Proof. exact @TreeLaws.bind_assoc. Qed.

Theorem equivalent_trees_refine_each_other : forall E R (t u : itree (nondetE +' E) R),
  t ≡ u -> t ⊑ u /\ u ⊑ t.
Proof. auto using TreeLaws.equivalent_refines, TreeLaws.equivalent_sym. Qed.

(* Equivalence removes only finitely many [Tau]s. *)
Theorem spin_never_returns : forall E R (r : R), ~ (@spin E R ≡ Ret r).
Proof. exact @TreeLaws.spin_not_ret. Qed.
