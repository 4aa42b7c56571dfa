(** Corollary 3: with everyone awake, [paired] has the iterates of Algorithm 1. *)
From Hippo Require Import Step Equivalence.

Section ProtocolsAgree.
Context {problem : setup}.

Lemma follows_preserved J v p : follows v p -> follows (paired_round J setT v) (printed_round J setT p).
Proof.
case/all_and2=> same dual.
have same' i : paired_round J setT v i = printed_round J setT p i.
  rewrite printed_full_own full_round_own -same dual -(eq_tension same) /tension; congr local_step.
  by termwise => e /eqP <-; apply: w_split.
move=> i; split; first exact: same'.
rewrite printed_full_phi dual -(eq_tension same') /tension; termwise => e /eqP <-.
rewrite !full_round_y !w_split other_opposite oppositeK -/(other e) [(opposite e).1]/=.
by move: (own (paired_round J setT v)) => a; vectors.
Qed.

Theorem protocols_agree : protocols_agree_holds.
Proof. by move=> J v p start; elim=> // t; apply: follows_preserved. Qed.
End ProtocolsAgree.
