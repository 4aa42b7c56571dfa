(** The paper's Lemma 2: a step is a perturbed optimality condition. It holds for any y and z. *)
From Hippo Require Import Step.

Theorem optimality {problem : setup} : optimality_holds.
Proof.
move=> posed J v optimum s i semi sad v'; cbv zeta.
pose pull := \sum_(e | owner e == i) (y v e + K e.1 *m (x (v i) - z v e.1)).
have -> : \sum_(e | owner e == i) (y v' e - y s e + K e.1 *m (z v' e.1 - z v e.1))
    = pull + \sum_(e | owner e == i) K e.1 *m (x (v' i) - x (v i)) - \sum_(e | owner e == i) y s e.
  rewrite /pull; termwise => e /eqP <-.
  have -> : y v' e = y v e + K e.1 *m (x (v' (owner e)) - z v' e.1) by [].
  by move: (own v') (z v') => a' z'; vectors.
have := etrans (local_step_balance posed i (v i) pull semi) (esym (saddle_balance _ _ sad i)).
rewrite -[local_step _ _ _ _]/(v' i) /if_holder; move: (v' i) (pull + _) => a' forces.
by case: ifP => _ balance; apply: (same_gap balance); vectors.
Qed.
