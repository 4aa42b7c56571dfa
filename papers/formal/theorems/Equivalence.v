(** The paper's Lemma 1: the three-block ADMM has the iterates of Algorithm 1. *)
From Hippo Require Import Step.

Section Equivalence.
Context {problem : setup}.

Lemma printed_full_own J p i : printed_round J setT p i = local_step (J i) i (p i) (phi p i + tension p i).
Proof. by rewrite /= inE. Qed.

Lemma printed_full_phi J p i : phi (printed_round J setT p) i = phi p i + tension (printed_round J setT p) i.
Proof. by rewrite /= inE. Qed.

Lemma eq_tension {v v' : agent -> local} : v =1 v' -> tension v =1 tension v'.
Proof. by move=> same i; apply: eq_bigr => e _; rewrite !same. Qed.

Lemma in_step_preserved J v p : in_step v p -> in_step (admm_step J v) (printed_round J setT p).
Proof.
case=> flows middle /all_and2 [same dual].
have same' i : admm_step J v i = printed_round J setT p i.
  rewrite printed_full_own -same dual -(eq_tension same) /= /tension; congr local_step.
  termwise => e /eqP <-; rewrite flows middle /midpoint.
  by case: e => k []; rewrite /other /owner /=; vectors.
split=> [|k|i]; [exact: admm_step_antisymmetric | exact: admm_step_z | split; first exact: same'].
rewrite printed_full_phi dual -(eq_tension same') /tension; termwise => e /eqP <-.
rewrite (admm_step_antisymmetric J flows) flows admm_step_y //.
by move: (own (admm_step J v)) => a; vectors.
Qed.

Theorem equivalence : equivalence_holds.
Proof. by move=> J v p start; elim=> // t; apply: in_step_preserved. Qed.
End Equivalence.
