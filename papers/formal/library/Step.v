(** What one agent's step satisfies, in every iteration. *)
From Hippo Require Export Graph.

Section Step.
Context {problem : setup}.

(** Inequality (2). *)
Lemma subgradient_monotone {u s u' s'} : subgradient u s -> subgradient u' s' -> 0 <= <<u - u', s - s'>>.
Proof.
case=> inside below [inside' below']; apply: (same_slack (below _ inside' +> below' _ inside)).
have -> : <<u - u', s - s'>> = - <<s, u' - u>> - <<s', u - u'>> by products.
algebra.
Qed.

Lemma local_step_x J i a pull : x (local_step J i a pull)
  = x a - invmx (system J i) *m (grad i (x a) + pull + if_holder i (lambda a + mu i *m (x a - theta a))).
Proof. by rewrite /local_step; case: ifP. Qed.

Lemma local_step_lambda J {i} a pull : i \in holders ->
  let a' := local_step J i a pull in lambda a' = lambda a + mu i *m (x a' - theta a').
Proof. by rewrite /local_step => ->. Qed.

Lemma full_round_own J v i : paired_round J setT v i = local_step (J i) i (v i) (\sum_(e | owner e == i) w v e).
Proof. by rewrite /= inE. Qed.

(** Equation (4). *)
Lemma full_round_y J v e : let v' := paired_round J setT v in
  y v' e = w v e + K e.1 *m (x (v' (owner e)) - x (v (owner e))).
Proof. by rewrite /= inE. Qed.

(** An awake agent takes its block of the full step. *)
Lemma round_own J A v i : paired_round J A v i = if i \in A then paired_round J setT v i else v i.
Proof. by rewrite /= inE. Qed.

Lemma round_y J A v e : y (paired_round J A v) e = if owner e \in A then y (paired_round J setT v) e else y v e.
Proof. by rewrite /= !inE; case: (owner e \in A). Qed.

Lemma w_split v e :
  w v e = 2^-1 *: (y v e - y v (opposite e)) + 2^-1 *: (K e.1 *m (x (v (owner e)) - x (v (other e)))).
Proof. by rewrite /w /message /other /=; vectors. Qed.

Lemma saddle_slope {leader optimum s} : holders = [set leader] -> saddle optimum s ->
  lambda (s leader) = - \sum_i grad i optimum.
Proof.
move=> alone sad; apply/eqP; rewrite -addr_eq0 addrC; apply/eqP.
rewrite -(sum_leader (fun i => lambda (s i)) alone) -[X in X + _]addr0.
rewrite -[X in _ + X + _](sum_flows (saddle_y _ _ sad)).
by termwise => i _; apply: (saddle_balance _ _ sad).
Qed.

Lemma saddle_subgradient {optimum s i} : saddle optimum s -> i \in holders -> subgradient optimum (lambda (s i)).
Proof. by move=> sad; rewrite -(saddle_theta _ _ sad i); apply: (saddle_lambda _ _ sad). Qed.

Hypothesis posed : well_posed.

Lemma system_definite {J} i : semidefinite J -> definite (system J i).
Proof.
move=> semi; have [e owns] := has_edge posed i.
have semiK k := definite_semidefinite (K_definite posed k).
apply: definiteD; last first.
  by rewrite /if_holder; case: ifP => _; [apply/definite_semidefinite/mu_definite | apply: semidefinite0].
apply: definiteD (Delta_semidefinite posed i); rewrite addrC; apply: definiteD semi.
rewrite (bigD1 e) ?owns //=; apply: definiteD (K_definite posed _) _.
by apply: big_ind => //; [apply: semidefinite0 | apply: semidefiniteD].
Qed.

Lemma system_mul J i (u : vec) :
  system J i *m u = J *m u + \sum_(e | owner e == i) K e.1 *m u + Delta i *m u + if_holder i (mu i *m u).
Proof. by rewrite !mulmxDl mulmx_suml /if_holder; case: ifP; rewrite ?mul0mx. Qed.

(** Equation (11). *)
Lemma local_step_system {J} i a pull : semidefinite J ->
  system J i *m (x (local_step J i a pull) - x a)
  = - (grad i (x a) + pull + if_holder i (lambda a + mu i *m (x a - theta a))).
Proof.
by move=> /(system_definite i)/definite_unit unit; rewrite local_step_x addrC addKr mulmxN mulKVmx.
Qed.

(** Equation (5), before the saddle point is subtracted. *)
Lemma local_step_balance {J} i a pull : semidefinite J ->
  let a' := local_step J i a pull in let dx := x a' - x a in
  grad i (x a) + J *m dx + Delta i *m dx + (pull + \sum_(e | owner e == i) K e.1 *m dx)
  + if_holder i (lambda a' + mu i *m (theta a' - theta a)) = 0.
Proof.
move=> /(local_step_system i a pull) /=; rewrite system_mul /if_holder.
have /= := @local_step_lambda J i a pull; move: (local_step _ _ _ _) (\sum_(e | _) _) => a' edges.
by case: ifP => [_ -> //|_ _] solved; apply: (same_gap solved); vectors.
Qed.

Lemma local_step_subgradient J {i} a pull : i \in holders ->
  let a' := local_step J i a pull in subgradient (theta a') (lambda a').
Proof.
rewrite /local_step => -> /=; move: (x a - invmx _ *m _) => x'.
have := prox_optimal posed i (x' + invmx (mu i) *m lambda a); move: (prox _ _) => theta'.
by rewrite addrAC mulmxDr mulKVmx ?(definite_unit (mu_definite posed i)) // addrC.
Qed.

Lemma paired_round_consistent J A v : consistent v -> consistent (paired_round J A v).
Proof. by move=> before i holds /=; case: ifP => _; [apply: local_step_subgradient | apply: before]. Qed.

Lemma admm_step_consistent J v : consistent (admm_step J v).
Proof. by move=> i; apply: local_step_subgradient. Qed.

Lemma energy_covers (s v : state) i : sq_in (Delta i) (x (v i) - x (s i)) <= energy s v i.
Proof.
have semi A u : definite A -> 0 <= sq_in (A : mat) u by case/definite_semidefinite.
have defK := K_definite posed; have defmu := mu_definite posed i.
rewrite /energy -subr_ge0 -[_ + if_holder _ _]addrA addrC addKr addr_ge0 //.
  by apply: sumr_ge0 => e _; rewrite addr_ge0 ?sq_in_inverse_ge0 ?semi.
by rewrite /if_holder; case: ifP => // _; rewrite addr_ge0 ?sq_in_inverse_ge0 ?semi.
Qed.

Lemma energy_ge0 s v i : 0 <= energy s v i.
Proof. exact: le_trans ((Delta_semidefinite posed i).2 _) (energy_covers s v i). Qed.
End Step.

Section Admm.
Context {problem : setup} (J : agent -> mat) {v : admm} (flows : antisymmetric_duals v).

Lemma admm_step_z k : z (admm_step J v) k = midpoint (admm_step J v) k.
Proof. by rewrite /= (flows (k, true)) subrr mulmx0 scaler0 addr0. Qed.

Lemma admm_step_y e : let v' := admm_step J v in
  y v' e = y v e + 2^-1 *: (K e.1 *m (x (v' (owner e)) - x (v' (other e)))).
Proof.
move=> v'; have -> : y v' e = y v e + K e.1 *m (x (v' (owner e)) - z v' e.1) by [].
by rewrite admm_step_z -/v' /midpoint; move: (own v') => a; case: e => k []; rewrite /other /owner /=; vectors.
Qed.

Lemma admm_step_antisymmetric : antisymmetric_duals (admm_step J v).
Proof.
move=> e; rewrite !admm_step_y other_opposite flows -/(other e) [(opposite e).1]/=.
by move: (own (admm_step J v)) => a; vectors.
Qed.
End Admm.
