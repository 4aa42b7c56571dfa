(** Theorem 6: the paper's Theorem 1, corrected. *)
From Hippo Require Import Step Inequalities Expectation Optimality Energy RandomSteps DualBound.

Section Corrected.
Context {problem : setup} {leader : agent} {c : constants R} (setting : scalar_setting leader c).
Let posed := posed _ _ setting.

Definition edge_norm (s : state) (v : admm) k := H_norm leader c s v (edge_block k).

Lemma H_norm_sum s (v : admm) : \sum_b H_norm leader c s v b
  = \sum_i sq_in (Delta i) (x (v i) - x (s i)) + \sum_k edge_norm s v k + holder_energy leader (v leader) (s leader).
Proof.
rewrite sum_option big_sumType (holder_energy_scalar setting) addrC; congr (_ + _ + _).
by apply: eq_bigr => i _; rewrite (Delta_scalar setting) sq_in_scalar.
Qed.

Lemma H_norm_ge0 s v b : 0 <= H_norm leader c s v b.
Proof. by have [? ? _ _ _] := positive_constants setting; case: b => [[i|k]|] /=; sign. Qed.

Section FullStep.
Context {J : agent -> mat} {v : admm} {optimum : vec} {s : state}.
Hypotheses (modelled : models c J) (flows : antisymmetric_duals v) (sad : saddle optimum s).
Let v' := admm_step J v.

(** An end's term in the inner product of (7) with twice the offset of x. *)
Let tip_term i e := 2 * <<x (v' i) - optimum, y v' e - y s e + K e.1 *m (z v' e.1 - z v e.1)>>.

Lemma edge_fall k :
  edge_norm s v k - edge_norm s v' k + (tip_term (source k) (k, true) + tip_term (target k) (k, false))
  = 4 * mu_theta c * sq (z v' k - z v k) + sq (y v' (k, true) - y v (k, true)) / mu_theta c.
Proof.
have [mu0 _ _ _ _] := positive_constants setting.
rewrite /edge_norm /H_norm /tip_term (admm_step_antisymmetric J flows (k, true)) (saddle_y _ _ sad (k, true)).
rewrite !admm_step_y // !admm_step_z // -/v' /midpoint !(saddle_x _ _ sad) !(K_scalar setting).
by move: (own v') => a'; rewrite /other /owner /=; products.
Qed.

Lemma agent_fall i : let dx := x (v' i) - x (v i) in
  sq_in (Delta i) (x (v i) - x (s i)) - sq_in (Delta i) (x (v' i) - x (s i))
  + if_holder i (holder_energy i (v i) (s i) - holder_energy i (v' i) (s i))
  = \sum_(e | owner e == i) tip_term i e
  + (sq_in (Delta i) dx + 2 * <<x (v' i) - optimum, grad i (x (v i)) + J i *m dx - grad i optimum>>)
  + if_holder i (holder_energy i (v' i) (v i) + 2 * <<theta (v' i) - optimum, lambda (v' i) - lambda (s i)>>
                 + 2 * <<theta (v' i) - theta (v i), lambda (v' i) - lambda (v i)>>).
Proof.
rewrite /tip_term -mulr_sumr -dot_sumr; apply: (agent_identity posed sad); first exact: local_step_lambda.
have := optimality posed J v optimum s i (modelled i).1 sad; cbv zeta; rewrite -/v'.
by move: (v' i) (\sum_(e | _) _) => a' forces balance; apply: (same_gap balance); vectors.
Qed.

(** Identity (10). *)
Lemma norm_fall : \sum_b H_norm leader c s v b - \sum_b H_norm leader c s v' b
  = common_fall leader J optimum v v' (lambda (s leader))
    + \sum_k (4 * mu_theta c * sq (z v' k - z v k) + sq (y v' (k, true) - y v (k, true)) / mu_theta c).
Proof.
have := eq_bigr _ (fun i (_ : true) => agent_fall i) : \sum_i _ = _.
rewrite big_split sumrB [in RHS]big_split [X in _ = _ X _]big_split !(sum_leader _ (one_leader _ _ setting)) sum_edges.
rewrite !H_norm_sum -(eq_bigr _ (fun k _ => edge_fall k)) [X in _ -> _ = _ + X]big_split sumrB /common_fall.
by move: v' tip_term => u term /= agents; apply: (same_gap agents); algebra.
Qed.

Hypotheses (admissible : zeta_admissible c) (damped : 0 < step_gain c \/ eps c = 0 /\ Pi c = 0).

Lemma undamped : eps c = 0 -> Pi c = 0.
Proof.
case: damped => [|[] //] gain eps0; move: gain; rewrite /step_gain eps0 subr_gt0 ltNge => /negP [].
by case: admissible.1 => [?|[-> _]]; sign.
Qed.

Lemma eta_corrected_gt0 : 0 < eta_corrected c.
Proof.
have [mu0 eps0 m0 M0 [low0 high0]] := positive_constants setting; have gain := admissible.2.
have max0 : 0 < Num.max 1 (sigma c) by case: (leP 1 (sigma c)); rewrite ?ltr01.
do ![apply: min_gt0]; rewrite /gradient_term /network_term /step_cost; try sign.
case: eqP => [_|nonzero]; first by sign.
have ? : 0 < eps c by rewrite lt0r eps0 andbT; apply/eqP.
by case: damped => [?|[] //]; sign.
Qed.

Lemma corrected_full_step : consistent v -> aligned s v ->
  (1 + eta_corrected c) * (\sum_b H_norm leader c s v' b) <= \sum_b H_norm leader c s v b.
Proof.
move=> before nearest; have [mu0 eps0 m0 M0 [low0 high0]] := positive_constants setting.
have eta0 := eta_corrected_gt0; have holds := leader_holds setting.
have /le_both [row_x /le_both [row_dlambda /le_both [row_q /le_both [row_dx /le_both [row_network _]]]]] :=
  lexx (eta_corrected c).
move: (eta_corrected c) eta0 row_x row_dlambda row_q row_dx row_network =>
  eta eta0 row_x row_dlambda row_q row_dx row_network.
have [max1 max_sigma] : 1 <= Num.max 1 (sigma c) /\ sigma c <= Num.max 1 (sigma c)
  by case: (leP 1 (sigma c)) => // /ltW.
have max0 := lt_le_trans ltr01 max1.
have {}row_x := below_ratio row_x ltac:(sign).
have {}row_network := below_ratio row_network ltac:(sign).
have row_dtheta := row_network +> (5 * eta) *> max1.
have row_dz := row_network +> (5 * eta) *> max_sigma.
have {}row_dx : eta * step_cost c <= step_gain c.
  rewrite /step_cost; case: eqP row_dx => [zero _|nonzero /below_ratio].
    by rewrite /step_gain undamped // zero; apply: le_of_eq; algebra.
  have ? : 0 < eps c by rewrite lt0r eps0 andbT; apply/eqP.
  by apply; rewrite /step_cost; sign.
have middle := common_fall_bound setting J optimum s v v' modelled sad admissible (before _ holds)
  (admm_step_consistent posed J v _ holds).
have fall : common_fall leader J optimum v v' (lambda (s leader)) + 4 * mu_theta c * sq_dz J v
    <= \sum_b H_norm leader c s v b - \sum_b H_norm leader c s v' b.
  rewrite norm_fall; apply: add_le => //; rewrite /sq_dz; termwise => k _.
  by combine ((mu_theta c)^-1 *> sq_ge0 (y v' (k, true) - y v (k, true))).
have right := duals_and_holder_bound setting J optimum s v v' modelled sad v (frefl _) (frefl _) flows nearest.
have size : \sum_b H_norm leader c s v' b
    <= (eps c + mu_theta c * sigma c) * sq_x optimum v' + sq_alpha J s v / mu_theta c
      + holder_energy leader (v' leader) (s leader).
  have edges : \sum_k edge_norm s v' k = sq_alpha J s v / mu_theta c
      + mu_theta c * (\sum_k sq (x (v' (source k)) - optimum + (x (v' (target k)) - optimum))).
    rewrite /sq_alpha; termwise => k _; rewrite /edge_norm /H_norm admm_step_z // -/v' /midpoint !(saddle_x _ _ sad).
    by move: v' => u; products.
  rewrite H_norm_sum edges; under eq_bigr do rewrite (Delta_scalar setting) sq_in_scalar (saddle_x _ _ sad).
  rewrite -mulr_sumr /sq_x.
  by combine (mu_theta c *> upper_spectrum (spectrum _ _ setting) (fun i => x (v' i) - optimum)).
rewrite /gradient_term /step_cost in row_q row_dx.
combine (fall +> middle +> eta *> size +> eta *> right
  +> sq_x optimum v' *> row_x
  +> (2 * sq_dlambda leader v v' / mu_theta c) *> row_dlambda
  +> (5 * sq_q optimum v' / (mu_theta c * sigma_plus c)) *> row_q
  +> sq_dx v v' *> row_dx
  +> (mu_theta c * sq_dtheta leader v v' / sigma_plus c) *> row_dtheta
  +> (4 * mu_theta c * sq_dz J v / sigma_plus c) *> row_dz).
Qed.
End FullStep.

Lemma masked_invariant J A (v : admm) : consistent v /\ antisymmetric_duals v ->
  consistent (masked_round J A v) /\ antisymmetric_duals (masked_round J A v).
Proof.
case=> before flows; split=> [i holds|e] /=; case: ifP => _; rewrite ?flows //.
- exact: admm_step_consistent.
- exact: before.
- exact: admm_step_antisymmetric.
Qed.
End Corrected.

Theorem corrected {problem : setup} leader : corrected_holds leader.
Proof.
move=> c v optimum s0 setting admissible damped sad0 start flows.
have posed := posed _ _ setting; have eta0 := eta_corrected_gt0 setting admissible damped.
split=> // [|J law p_min modelled waking].
  have [s sad nearest] := nearest_saddle posed sad0 flows; exists s; split=> // J t modelled /=.
  pose u t := iteri t (fun t => admm_step (J t)) v.
  have [] : [/\ consistent (u t), antisymmetric_duals (u t) & aligned s (u t)].
    elim: t => // t [_ flows_t nearest_t].
    by split; [apply: admm_step_consistent | apply: admm_step_antisymmetric | apply: (aligned_step setting)].
  by move=> before flows_t; apply: (corrected_full_step setting (modelled t) flows_t sad).
set u := run _ v; have invariant past : consistent (u past) /\ antisymmetric_duals (u past).
  by elim: past => // A past; apply: (masked_invariant setting).
apply: (many_rounds leader_block (fun past => admm_step (J past) (u past)) waking (ltW eta0) (H_norm_ge0 setting)).
- by move=> s A past [[i|k]|] /=; case: ifP.
- move=> past s s' sad sad'; have alone := one_leader _ _ setting; have [_ flows_t] := invariant past.
  rewrite (norm_fall setting (modelled past) flows_t sad) (norm_fall setting (modelled past) flows_t sad').
  by rewrite (saddle_slope alone sad) (saddle_slope alone sad').
- move=> past s sad; have [before flows_t] := invariant past.
  have [s' sad' nearest] := nearest_saddle posed sad flows_t.
  by exists s' => //; apply: (corrected_full_step setting (modelled past) flows_t sad').
Qed.
