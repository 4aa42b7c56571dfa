(** Lemma 5, and inequalities (8) and (9): the bounds that Theorems 6 and 7 share. *)
From Hippo Require Import Step Inequalities Optimality Connected.

Section Spectrum.
Context {problem : setup} {leader : agent} {low high : R} (bounds : spectral_bounds leader low high).
Implicit Types u : agent -> vec.

Lemma lower_spectrum u : low * (\sum_i sq (u i)) <= \sum_k sq (u (source k) - u (target k)) + sq (u leader).
Proof.
rewrite /dot exchange_big [X in _ <= X + _]exchange_big; termwise => j _.
have [_ _ /(_ (fun i => u i j 0)) [lower _]] := bounds.
by under [X in _ <= X + _]eq_bigr do rewrite !mxE.
Qed.

Lemma upper_spectrum u : \sum_k sq (u (source k) + u (target k)) <= high * (\sum_i sq (u i)).
Proof.
rewrite /dot exchange_big [X in _ <= _ * X]exchange_big; termwise => j _.
have [_ _ /(_ (fun i => u i j 0)) [_ upper]] := bounds.
by under eq_bigr do rewrite !mxE.
Qed.

(** E_u and its transpose have the same norm. *)
Lemma upper_spectrum_transposed (f : edge -> vec) :
  \sum_i sq (\sum_(e | owner e == i) f e.1) <= high * (\sum_k sq (f k)).
Proof.
have [_ high0 _] := bounds; pose u i := \sum_(e | owner e == i) f e.1; rewrite -/(\sum_i sq (u i)).
have := young_sum high f (fun k => u (source k) + u (target k)).
have -> : \sum_k <<f k, u (source k) + u (target k)>> = \sum_i sq (u i).
  rewrite (eq_bigr _ (fun i _ => dot_suml _ _ (u i) _)) sum_edges.
  by apply: eq_bigr => k _; rewrite dotDr.
by move=> square; combine (high^-1 *> square +> high^-1 *> upper_spectrum u).
Qed.

(** On the range of C = [E_s; S^T], the transpose of C is bounded below. *)
Lemma lower_spectrum_transposed u :
  low * (\sum_k sq (u (source k) - u (target k)) + sq (u leader))
  <= \sum_i sq (\sum_(e | owner e == i) (u i - u (other e)) + if i == leader then u leader else 0).
Proof.
have [low0 _ _] := bounds.
pose b i := \sum_(e | owner e == i) (u i - u (other e)) + if i == leader then u leader else 0.
rewrite -/(\sum_i sq (b i)); have := young_sum low u b.
have -> : \sum_i <<u i, b i>> = \sum_k sq (u (source k) - u (target k)) + sq (u leader).
  under eq_bigr do rewrite dotDr dot_sumr (fun_if (dot _)) dot0r.
  rewrite big_split /= sum_only sum_edges; congr (_ + _).
  by apply: eq_bigr => k _; rewrite /other /owner /=; products.
by move=> square; combine (square +> low *> lower_spectrum u).
Qed.
End Spectrum.

Section Alignment.
Context {problem : setup}.

Lemma nearest_saddle {optimum s v} : well_posed -> saddle optimum s -> antisymmetric_duals v ->
  exists2 s', saddle optimum s' & aligned s' v.
Proof.
move=> posed [at_x at_theta flows_s slopes balance] flows.
have [|u same] := potential (Ordinal (several_agents posed)) posed (fun i => \sum_(e | owner e == i) (y v e - y s e)).
  by apply: sum_flows => e; rewrite flows flows_s opprD.
exists (State s (fun e => y v e - (u (owner e) - u (other e)))); last by exists u => e /=; vectors.
split=> //= [e|i]; first by rewrite /= other_opposite flows -/(other e); vectors.
by rewrite -[RHS](balance i) sumrB same sumrB; vectors.
Qed.
End Alignment.

Section Bounds.
Context {problem : setup} {leader : agent} {c : constants R} (setting : scalar_setting leader c).

Lemma K_scalar k : K k = (2 * mu_theta c)%:M. Proof. by case: (scalar_penalties _ _ setting). Qed.
Lemma mu_scalar : mu leader = (mu_theta c)%:M. Proof. by case: (scalar_penalties _ _ setting). Qed.
Lemma Delta_scalar i : Delta i = (eps c)%:M. Proof. by case: (scalar_penalties _ _ setting). Qed.

Lemma leader_holds : leader \in holders.
Proof. by rewrite (one_leader _ _ setting) inE. Qed.

Lemma if_leader {V : zmodType} i (u : V) : if_holder i u = if i == leader then u else 0.
Proof. by rewrite /if_holder (one_leader _ _ setting) inE. Qed.

Lemma holder_energy_scalar a b :
  holder_energy leader a b = mu_theta c * sq (theta a - theta b) + sq (lambda a - lambda b) / mu_theta c.
Proof. by rewrite /holder_energy mu_scalar invmx_scalar !sq_in_scalar [_^-1 * _]mulrC. Qed.

Lemma positive_constants : [/\ 0 < mu_theta c, 0 <= eps c, 0 < m_f c, 0 < M_f c & 0 < sigma_plus c /\ 0 < sigma c].
Proof.
have [[? ? /andP [m0 ordered]] [? ? _]] := (signs _ _ setting, spectrum _ _ setting).
by split=> //; apply: lt_le_trans ordered.
Qed.

Lemma aligned_step J {s} {v : admm} : antisymmetric_duals v -> aligned s v -> aligned s (admm_step J v).
Proof.
move=> flows [u difference]; exists (fun i => u i + mu_theta c *: x (admm_step J v i)) => e.
rewrite admm_step_y // K_scalar addrAC difference; move: (own (admm_step J v)) => a; vectors.
Qed.

(** The squared lengths in the tables of ../../proofs.md, for a step from a to a'. *)
Variables (J : agent -> mat) (optimum : vec) (s : state) (a a' : agent -> local).
Definition sq_x := \sum_i sq (x (a' i) - optimum).
Definition sq_q := \sum_i sq (grad i (x (a' i)) - grad i optimum).
Definition sq_dx := \sum_i sq (x (a' i) - x (a i)).
Definition sq_dtheta := sq (theta (a' leader) - theta (a leader)).
Definition sq_dlambda := sq (lambda (a' leader) - lambda (a leader)).

(** The part of the fall that the two theorems have in common: the R_i and C. *)
Definition common_fall (slope : vec) :=
  \sum_i (sq_in (Delta i) (x (a' i) - x (a i))
          + 2 * <<x (a' i) - optimum, grad i (x (a i)) + J i *m (x (a' i) - x (a i)) - grad i optimum>>)
  + (holder_energy leader (a' leader) (a leader) + 2 * <<theta (a' leader) - optimum, lambda (a' leader) - slope>>
     + 2 * <<theta (a' leader) - theta (a leader), lambda (a' leader) - lambda (a leader)>>).

Hypotheses (modelled : models c J) (sad : saddle optimum s) (admissible : zeta_admissible c).

(** Inequality (9), for one agent. *)
Lemma gradient_bound i u u' :
  primal_gain c * sq (u' - optimum) + 2 / (m_f c + M_f c) * sq (grad i u' - grad i optimum)
  - zeta c * Pi c ^+ 2 * sq (u' - u) <= 2 * <<u' - optimum, grad i u + J i *m (u' - u) - grad i optimum>>.
Proof.
have [_ _ m0 M0 _] := positive_constants.
have := losses_curved _ _ setting i u' optimum; have := (modelled i).2 u u'.
rewrite -[grad i u + _ - grad i optimum](subrKA (grad i u')).
move: (u' - optimum) (grad i u' - _) (_ - grad i u') (sq (u' - u)) => offset q error step small curve.
have cross : - (1 / zeta c) * sq offset - zeta c * Pi c ^+ 2 * step <= 2 * <<offset, error>>.
  case: admissible.1 small => [zeta0|[-> ->]] small.
    have := young (- zeta c) error offset; rewrite dotC => square.
    by combine ((zeta c)^-1 *> square +> zeta c *> small).
  by move: small; rewrite expr0n mul0r => /sq_le0 ->; rewrite dot0r invr0; apply: le_of_eq; algebra.
rewrite /primal_gain /coercivity; move: (1 / zeta c) cross => reciprocal cross.
have expand : <<q - m_f c *: offset, M_f c *: offset - q>>
  = (m_f c + M_f c) * <<offset, q>> - m_f c * M_f c * sq offset - sq q.
  by products.
by rewrite expand in curve; rewrite dotDr; combine (cross +> (2 / (m_f c + M_f c)) *> curve).
Qed.

(** The middle column of the tables. *)
Lemma common_fall_bound :
  subgradient (theta (a leader)) (lambda (a leader)) -> subgradient (theta (a' leader)) (lambda (a' leader)) ->
  primal_gain c * sq_x + 2 / (m_f c + M_f c) * sq_q + step_gain c * sq_dx + mu_theta c * sq_dtheta
    + sq_dlambda / mu_theta c
  <= common_fall (lambda (s leader)).
Proof.
move=> before after; rewrite /common_fall holder_energy_scalar -addrA; apply: add_le.
  rewrite /sq_x /sq_q /sq_dx /step_gain; termwise => i _; rewrite Delta_scalar sq_in_scalar.
  move: (2 / _) (gradient_bound i (x (a i)) (x (a' i))) => weight bound; combine bound.
have [mu0 _ _ _ _] := positive_constants; rewrite /sq_dtheta /sq_dlambda.
have optimal := saddle_subgradient sad leader_holds.
combine ((2 : R) *> (subgradient_monotone after optimal +> subgradient_monotone after before)).
Qed.

Variable v : admm.
Hypotheses (from : a =1 v) (stepped : a' =1 admm_step J v) (flows : antisymmetric_duals v) (nearest : aligned s v).
Definition sq_dz := \sum_k sq (z (admm_step J v) k - z v k).
Definition sq_alpha := \sum_k sq (y (admm_step J v) (k, true) - y s (k, true)).

(** Inequality (8). *)
Lemma theta_bound :
  mu_theta c * sq (theta (a' leader) - optimum) <= 2 * mu_theta c * sq_x + 2 * sq_dlambda / mu_theta c.
Proof.
have [mu0 _ _ _ _] := positive_constants.
have own : sq (x (a' leader) - optimum) <= sq_x by apply: (term_le_sum leader) => i; apply: sq_ge0.
apply: le_trans ((2 * mu_theta c) *> own +> lexx _); rewrite /sq_dlambda.
have -> : lambda (a' leader) = lambda (a leader) + mu leader *m (x (a' leader) - theta (a' leader)).
  by rewrite stepped from; apply: local_step_lambda leader_holds.
apply: (same_slack (mu_theta c *> sq_ge0 (2 *: x (a' leader) - optimum - theta (a' leader)))).
by rewrite mu_scalar mulr0; products.
Qed.

(** Lemma 5. *)
Lemma dual_bound : sigma_plus c * (sq_alpha + sq (lambda (a' leader) - lambda (s leader)))
  <= 5 * (sq_q + (eps c ^+ 2 + Pi c ^+ 2) * sq_dx + 4 * sigma c * mu_theta c ^+ 2 * sq_dz
    + mu_theta c ^+ 2 * sq_dtheta).
Proof.
have [u0 difference0] := aligned_step J flows nearest.
pose u i := u0 i - u0 leader + (lambda (a' leader) - lambda (s leader)).
have difference e : y (admm_step J v) e - y s e = u (owner e) - u (other e) by rewrite difference0 /u; vectors.
have at_leader : lambda (a' leader) - lambda (s leader) = u leader by rewrite /u subrr add0r.
pose dz k := z (admm_step J v) k - z v k; clearbody u.
rewrite at_leader /sq_alpha; under eq_bigr do rewrite difference.
apply: le_trans (lower_spectrum_transposed (spectrum _ _ setting) u) _.
have edges := (20 * mu_theta c ^+ 2) *> upper_spectrum_transposed (spectrum _ _ setting) dz.
suff : \sum_i sq (\sum_(e | owner e == i) (u i - u (other e)) + if i == leader then u leader else 0)
    <= 5 * (sq_q + (eps c ^+ 2 + Pi c ^+ 2) * sq_dx + 4 * mu_theta c ^+ 2 * (\sum_i sq (\sum_(e | owner e == i) dz e.1))
            + mu_theta c ^+ 2 * (\sum_i if i == leader then sq_dtheta else 0)).
  by rewrite sum_only /sq_dz => agents; combine (agents +> edges).
rewrite /sq_q /sq_dx; termwise => i _.
have := optimality (posed _ _ setting) J v optimum s i (modelled i).1 sad; cbv zeta.
rewrite -stepped -from Delta_scalar if_leader.
have -> : \sum_(e | owner e == i) (y (admm_step J v) e - y s e + K e.1 *m dz e.1)
    = \sum_(e | owner e == i) (u i - u (other e)) + (2 * mu_theta c) *: (\sum_(e | owner e == i) dz e.1).
  by termwise => e /eqP <-; rewrite difference K_scalar mul_scalar_mx.
have := (modelled i).2 (x (a i)) (x (a' i)); rewrite addrAC.
move: (\sum_(e | _) (u i - _)) (\sum_(e | _) dz _) (_ - _ + J i *m _) => flow spread error.
move: (_ - grad i optimum) (x (a' i) - x (a i)) => q dx small balance.
pose dtheta := if i == leader then theta (a' leader) - theta (a leader) else 0.
have -> : (if i == leader then sq_dtheta else 0) = sq dtheta by rewrite /dtheta; case: ifP; rewrite ?dot0l.
have -> : flow + (if i == leader then u leader else 0)
  = - (error + q + eps c *: dx + (2 * mu_theta c) *: spread + mu_theta c *: dtheta).
  by apply: (same_gap balance); rewrite /dtheta -at_leader; case: eqP => [->|_]; rewrite ?mu_scalar; vectors.
suff -> : 5 * (sq q + (eps c ^+ 2 + Pi c ^+ 2) * sq dx + 4 * mu_theta c ^+ 2 * sq spread + mu_theta c ^+ 2 * sq dtheta)
    = 5 * (Pi c ^+ 2 * sq dx + sq q + sq (eps c *: dx) + sq ((2 * mu_theta c) *: spread) + sq (mu_theta c *: dtheta)).
  have five := five_squares error q (eps c *: dx) ((2 * mu_theta c) *: spread) (mu_theta c *: dtheta).
  by rewrite sqN; combine (five +> (5 : R) *> small).
by rewrite !sqZ; algebra.
Qed.

(** The right-hand column of the tables, but for x and z. *)
Lemma duals_and_holder_bound : sq_alpha / mu_theta c + holder_energy leader (a' leader) (s leader)
  <= 2 * mu_theta c * sq_x + 2 * sq_dlambda / mu_theta c + 5 / (mu_theta c * sigma_plus c)
     * (sq_q + (eps c ^+ 2 + Pi c ^+ 2) * sq_dx + 4 * sigma c * mu_theta c ^+ 2 * sq_dz + mu_theta c ^+ 2 * sq_dtheta).
Proof.
have [mu0 _ _ _ [low0 _]] := positive_constants; rewrite holder_energy_scalar (saddle_theta _ _ sad).
combine (theta_bound +> (mu_theta c * sigma_plus c)^-1 *> dual_bound).
Qed.
End Bounds.
Arguments sq_dtheta {problem} leader.
Arguments sq_dlambda {problem} leader.
Arguments common_fall {problem} leader.

#[global] Hint Extern 1 (is_true (0 <= _)) =>
  progress unfold sq_x, sq_q, sq_dx, sq_dtheta, sq_dlambda, sq_dz; sign : sign.
