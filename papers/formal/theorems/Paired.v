(** Theorem 7: [paired] contracts in expectation, under any activation. *)
From Hippo Require Import Step Inequalities Expectation Energy RandomSteps DualBound.

Section Paired.
Context {problem : setup} {leader : agent} {c : constants R} (setting : scalar_setting leader c).
Let posed := posed _ _ setting.

(** The state of the operator T that a state of [paired] stands for. *)
Definition shadow (v : state) := Admm (State v (fun e => 2^-1 *: (y v e - y v (opposite e)))) (midpoint v).

Lemma shadow_antisymmetric v : antisymmetric_duals (shadow v).
Proof. by move=> e /=; rewrite oppositeK; vectors. Qed.

Lemma shadow_own J v : paired_round J setT v =1 admm_step J (shadow v).
Proof.
move=> i; rewrite full_round_own /=; congr local_step; apply: eq_bigr => e /eqP <-.
by rewrite w_split /midpoint; case: e => k []; rewrite /other /owner /=; vectors.
Qed.

Lemma shadow_y J v e : let u := admm_step J (shadow v) in
  y (paired_round J setT v) e = y u e + K e.1 *m (z u e.1 - midpoint v e.1).
Proof.
cbv zeta; rewrite full_round_y shadow_own w_split admm_step_y ?admm_step_z /midpoint; try exact: shadow_antisymmetric.
by move: (own (admm_step _ _)) => a; case: e => k []; rewrite /other /owner /=; vectors.
Qed.

Lemma degree_ge0 : 0 <= d_max c.
Proof. by apply: le_trans (degrees _ _ setting leader); sign. Qed.

Section FullStep.
Context {J : agent -> mat} {v : state} {optimum : vec} {s : state} (modelled : models c J) (sad : saddle optimum s).
Let v' := paired_round J setT v.

Lemma energy_fall : \sum_i energy s v i - \sum_i energy s v' i
  = \sum_k (sq_in (K k) (x (v (source k)) - x (v (target k)))
    + sq_in (invmx (K k)) (y v (k, true) + y v (k, false))) / 2
    + common_fall leader J optimum v v' (lambda (s leader)).
Proof.
by rewrite (energy_identity posed J v optimum s (fun i => (modelled i).1) sad) (one_leader _ _ setting) big_set1 -addrA.
Qed.

Lemma energy_size : \sum_i energy s v' i
  <= (eps c + 2 * mu_theta c * d_max c) * sq_x optimum v' + 4 * mu_theta c * sq_dz J (shadow v)
     + sq_alpha J s (shadow v) / mu_theta c + holder_energy leader (v' leader) (s leader).
Proof.
have [mu0 _ _ _ _] := positive_constants setting.
have duals : 4 * mu_theta c * sq_dz J (shadow v) + sq_alpha J s (shadow v) / mu_theta c
    = \sum_i \sum_(e | owner e == i) sq_in (invmx (K e.1)) (y v' e - y s e).
  rewrite sum_edges /sq_dz /sq_alpha; termwise => k _.
  rewrite !shadow_y (admm_step_antisymmetric J (shadow_antisymmetric v) (k, true)) (saddle_y _ _ sad (k, true)).
  by rewrite !(K_scalar setting) invmx_scalar; move: (admm_step _ _) => u /=; products.
rewrite -[X in _ <= X + _]addrA duals -(sum_leader (fun i => holder_energy i (v' i) (s i)) (one_leader _ _ setting)).
rewrite /sq_x; termwise => i _; rewrite /energy big_split (saddle_x _ _ sad) (Delta_scalar setting) sq_in_scalar.
move: v' => u; under eq_bigr do rewrite (K_scalar setting) sq_in_scalar -[_ * sq _]mulr1.
by rewrite -mulr_sumr /=; combine ((2 * mu_theta c * sq (x (u i) - optimum)) *> degrees _ _ setting i).
Qed.

Lemma dz_bound : 4 * sq_dz J (shadow v) <= sigma c * sq_dx v v'.
Proof.
apply: le_trans (upper_spectrum (spectrum _ _ setting) _); rewrite /sq_dz; termwise => k _.
rewrite (admm_step_z J (shadow_antisymmetric v)) /midpoint -!shadow_own -/v'.
by move: v' => u; apply: le_of_eq; rewrite /= /midpoint; products.
Qed.

Hypotheses (admissible : zeta_admissible c) (damped : 0 < step_gain c).

Lemma eta_paired_gt0 : 0 < eta_paired c.
Proof.
have [mu0 eps0 m0 M0 [low0 high0]] := positive_constants setting; have gain := admissible.2; have ? := degree_ge0.
by do ![apply: min_gt0]; rewrite /gradient_term /step_cost; sign.
Qed.

Lemma paired_full_step : consistent v -> aligned s (shadow v) ->
  (1 + eta_paired c) * (\sum_i energy s v' i) <= \sum_i energy s v i.
Proof.
move=> before nearest; have [mu0 eps0 m0 M0 [low0 high0]] := positive_constants setting.
have eta0 := eta_paired_gt0; have holds := leader_holds setting; have degree0 := degree_ge0.
have /le_both [row_x /le_both [row_dlambda /le_both [row_q /le_both [row_dx /le_both [row_dtheta _]]]]] :=
  lexx (eta_paired c).
move: (eta_paired c) eta0 row_x row_dlambda row_q row_dx row_dtheta =>
  eta eta0 row_x row_dlambda row_q row_dx row_dtheta.
rewrite /gradient_term /step_cost in row_q row_dx.
have {}row_x := below_ratio row_x ltac:(sign).
have {}row_dx := below_ratio row_dx ltac:(sign).
have middle := common_fall_bound setting J optimum s v v' modelled sad admissible (before _ holds)
  (paired_round_consistent posed J setT v before _ holds).
have fall : common_fall leader J optimum v v' (lambda (s leader)) <= \sum_i energy s v i - \sum_i energy s v' i.
  rewrite energy_fall -subr_ge0 addrK; apply: sumr_ge0 => k _; have def := K_definite posed k.
  by rewrite divr_ge0 ?addr_ge0 ?sq_in_inverse_ge0 ?(definite_semidefinite def).2 //; sign.
have right := duals_and_holder_bound setting J optimum s v v' modelled sad (shadow v) (frefl _) (shadow_own J v)
  (shadow_antisymmetric v) nearest.
combine (fall +> middle +> eta *> energy_size +> eta *> right
  +> (eta * (mu_theta c + 5 * sigma c * mu_theta c / sigma_plus c)) *> dz_bound
  +> sq_x optimum v' *> row_x
  +> (2 * sq_dlambda leader v v' / mu_theta c) *> row_dlambda
  +> (5 * sq_q optimum v' / (mu_theta c * sigma_plus c)) *> row_q
  +> sq_dx v v' *> row_dx
  +> (5 * mu_theta c * sq_dtheta leader v v' / sigma_plus c) *> row_dtheta).
Qed.
End FullStep.
End Paired.

Lemma energy_by_blocks {problem : setup} J A s v i :
  energy s (paired_round J A v) i = if i \in A then energy s (paired_round J setT v) i else energy s v i.
Proof.
rewrite {1}/energy round_own; under eq_bigr => e /eqP owns do rewrite round_y owns.
by case: (i \in A).
Qed.

(** One function that [contracts] bounds. *)
Lemma distance_below {problem : setup} (posed : well_posed) {law p_min optimum} : wakes law p_min ->
  forall s (v : state), saddle optimum s -> \sum_i sq_in (Delta i) (x (v i) - optimum) <= weighted law (energy s v).
Proof.
move=> waking s v sad; apply: ler_sum => i _; rewrite -(saddle_x _ _ sad i).
have p0 := awake_gt0 waking i; have energy0 := energy_ge0 posed s v i.
combine (energy_covers posed s v i +> (energy s v i / awake law i) *> awake_le1 law i).
Qed.

Theorem paired {problem : setup} leader : paired_holds leader.
Proof.
move=> c J law p_min v optimum setting admissible damped modelled waking start.
have posed := posed _ _ setting; have eta0 := eta_paired_gt0 setting admissible damped; split=> //.
set u := run _ v; have before past : consistent (u past).
  by elim: past => // A past; apply: paired_round_consistent.
apply: (many_rounds leader (fun past => paired_round (J past) setT (u past)) waking (ltW eta0) (energy_ge0 posed)).
- by move=> s A past; apply: energy_by_blocks.
- move=> past s s' sad sad'; have alone := one_leader _ _ setting.
  rewrite (energy_fall setting (modelled past) sad) (energy_fall setting (modelled past) sad').
  by rewrite (saddle_slope alone sad) (saddle_slope alone sad').
- move=> past s sad; have [s' sad' nearest] := nearest_saddle posed sad (shadow_antisymmetric (u past)).
  by exists s' => //; apply: (paired_full_step setting (modelled past) sad').
Qed.
