(* Writes the validator as OCaml. Only booleans, options, pairs and lists become OCaml's own;
   numbers and bytes stay Coq's, so nothing can overflow. *)
From Coq Require Import Extraction ExtrOcamlBasic NArith Strings.Byte.
From NetRefine Require Import Validator.

Extraction "extracted.ml" validate Byte.of_N N.succ.
