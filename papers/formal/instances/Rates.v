(** The constants of Theorems 6 and 7 for a LASSO with scalar penalties, and the terms of each eta. *)
From Hippo Require Export Rounds.
From Hippo Require Import Connected ModelError Envelopes.

(** If [quadratic] is false, the bound forgets that a Newton step on these losses is exact. *)
Record rate_case := { rate_lasso : lasso; low_curvature : Q; high_curvature : Q; quadratic : bool }.

Record q_constants :=
  { q_mu : Q; q_eps : Q; q_m : Q; q_M : Q; q_Pi : Q; q_zeta : Q; q_low : Q; q_high : Q; q_degree : Q }.

Section Terms.
Variable c : q_constants.
#[local] Open Scope exact_scope.
Definition q_coercivity := 2 * q_m c * q_M c / (q_m c + q_M c).
Definition q_primal_gain := q_coercivity - 1 / q_zeta c.
Definition q_step_gain := q_eps c - q_zeta c * (q_Pi c * q_Pi c).
Definition q_gradient_term := 2 / 5 * q_mu c * q_low c / (q_m c + q_M c).
Definition q_network_term := q_low c / (5 * q_max 1 (q_high c)).
Definition q_step_cost := 5 * (q_eps c * q_eps c + q_Pi c * q_Pi c) / (q_mu c * q_low c).
Definition q_printed := [:: q_coercivity / (q_eps c + q_mu c * (q_high c + 2)); 1 / 2; q_gradient_term;
  if q_eq (q_eps c) 0 then 1 / 2 else q_mu c * q_low c / (5 * q_eps c); q_network_term].
Definition q_corrected := [:: q_primal_gain / (q_eps c + q_mu c * (q_high c + 2)); 1 / 2; q_gradient_term;
  if q_eq (q_eps c) 0 then 1 / 2 else q_step_gain / q_step_cost; q_network_term].
Definition q_paired := [:: q_primal_gain / (q_eps c + 2 * q_mu c * (1 + q_degree c)); 1 / 2; q_gradient_term;
  q_step_gain / (q_step_cost + q_mu c * q_high c * (5 * q_high c / q_low c + 1)); q_low c / 5].
Definition q_least (terms : seq Q) := foldr q_min 1 terms.
Definition q_rate (p_min eta : Q) := 1 - p_min * eta / (1 + eta).
End Terms.

Definition read_constants (F : realFieldType) (c : q_constants) : constants F := {|
  mu_theta := ofQ (q_mu c); eps := ofQ (q_eps c); m_f := ofQ (q_m c); M_f := ofQ (q_M c); Pi := ofQ (q_Pi c);
  zeta := ofQ (q_zeta c); sigma_plus := ofQ (q_low c); sigma := ofQ (q_high c); d_max := ofQ (q_degree c) |}.

Theorem eta_values F c : let formal := read_constants F c in
  [/\ printed_terms formal = map ofQ (q_printed c), corrected_terms formal = map ofQ (q_corrected c),
      paired_terms formal = map ofQ (q_paired c), forall terms, least (map ofQ terms) = ofQ (q_least terms) :> F
    & forall p eta, rate (ofQ p) (ofQ eta) = ofQ (q_rate p eta) :> F].
Proof.
split=> [||||p eta]; last by rewrite /q_rate; push_ofQ.
4: by elim=> [|term rest /= ->]; rewrite /= ?ofQ1 ?ofQ_min.
all: cbn [map q_printed q_corrected q_paired]; rewrite ?(fun_if ofQ) -?(ofQ_eq0 (F := F)).
all: by unfold q_primal_gain, q_coercivity, q_step_gain, q_gradient_term, q_network_term, q_step_cost; push_ofQ.
Qed.

(** The point nearest to [bad], to 60 bits, that passes the test, if those from [good] up to it all do. *)
Definition bisect (test : Q -> bool) (good bad : Q) :=
  let halve '(good, bad) :=
    let middle := ((good + bad) / 2)%q in if test middle then (middle, bad) else (good, middle) in
  (iter 60 halve (good, bad)).1.

Section Tables.
Variable case : rate_case.
Let L := rate_lasso case.

Definition t_incidence (sign : Q) : table (edge_count L) (agent_count L) := tabulate (fun k i =>
  q_of_nat (i == t_source L (inZp k) :> nat) + sign * q_of_nat (i == t_target L (inZp k) :> nat))%q.
Definition t_selector : table 1 (agent_count L) := tabulate (fun _ i => q_of_nat (i == t_leader L :> nat)).
Definition is_low (low : Q) :=
  is_semidefinite ((t_incidence (q_opp 1))^T *m t_incidence (q_opp 1) + t_selector^T *m t_selector - t_scalar low).
Definition is_high (high : Q) := is_semidefinite (t_scalar high - (t_incidence 1)^T *m t_incidence 1).
Definition t_degree i := entry (tip_sum L i (fun _ => t_scalar 1 : table 1 1)) 0 0.

(** The eigenvalues, and the zeta at which a theorem's first and fourth terms meet, are found by bisection. *)
Definition constants_for (terms : q_constants -> seq Q) :=
  let '(m, M, eps) := (low_curvature case, high_curvature case, entry (t_Delta L ord0) 0 0) in
  let Pi := if all takes_newton (agent_list L) then if quadratic case then 0%q else (M - m)%q else M in
  let degree := foldr q_max 0%q (map t_degree (agents L)) in
  let (low, high) := (bisect is_low 0 1, bisect is_high (2 * degree) 0) in
  let with_zeta zeta := Build_q_constants (entry (t_mu L) 0 0) eps m M Pi zeta low high degree in
  let is_early zeta := let found := terms (with_zeta zeta) in q_le (nth 0%q found 0) (nth 0%q found 3) in
  with_zeta (if q_eq Pi 0 then 0 else bisect is_early (1 / q_coercivity (with_zeta 0)) (eps / (Pi * Pi)))%q.

Definition is_between {p} (low high : Q) (A : table p p) :=
  is_semidefinite (A - t_scalar low) && is_semidefinite (t_scalar high - A).

Definition setting_check c := [&& posed_check L && prox_check L, ~~ all_hold L,
  [&& all (fun k => t_equal (t_K L k) (t_scalar (2 * q_mu c))) (edges L), t_equal (t_mu L) (t_scalar (q_mu c))
    & all (fun i => t_equal (t_Delta L i) (t_scalar (q_eps c))) (agents L)],
  [&& q_lt 0 (q_mu c), q_le 0 (q_eps c), q_lt 0 (q_m c) & q_le (q_m c) (q_M c)]
  & [&& all (fun i => is_between (q_m c) (q_M c) (t_hessian L i) && q_le (t_degree i) (q_degree c)) (agents L),
        q_lt 0 (q_low c), q_lt 0 (q_high c), is_low (q_low c) & is_high (q_high c)]].
Definition models_check c :=
  all (fun i => t_equal (t_J L i) (t_hessian L i) || t_equal (t_J L i) 0 && q_le (q_M c) (q_Pi c)) (agents L).
Definition zeta_check c := (q_lt 0 (q_zeta c) || q_eq (q_zeta c) 0 && q_eq (q_Pi c) 0) && q_lt 0 (q_primal_gain c).
End Tables.

Lemma mx_between {F : realFieldType} {p low high} {A : table p p} :
  is_between low high A -> between (ofQ low : F) (ofQ high) (mx A).
Proof. by case/andP=> /(mx_semidefinite (F := F)) + /(mx_semidefinite (F := F)); push_mx. Qed.

Section Reading.
Context {case : rate_case} {F : realFieldType} {c : q_constants}.
Let L := rate_lasso case.
Let problem := lasso_problem L F.
#[local] Existing Instance problem.
Let leader : agent := t_leader L.
Let formal := read_constants F c.

Lemma mx_incidence sign : mx (t_incidence case sign) = incidence (ofQ sign).
Proof. by apply/matrixP => k i; rewrite mx_tabulate mxE ofQD ofQM !ofQ_nat valZpK. Qed.

Lemma mx_selector : mx (t_selector case) = selector leader.
Proof. by apply/matrixP => k i; rewrite mx_tabulate mxE ofQ_nat ord1. Qed.

Lemma lasso_setting : setting_check case c -> scalar_setting leader formal.
Proof.
case/and5P=> /andP [posed diagonal] /negPf alone /and3P [/all_ordinals sameK same_mu /all_ordinals same_Delta].
move=> /and4P [mu0 eps0 m0 ordered] /and5P [/all_ordinals agents low0 high0 lower upper].
split=> [||||i||i].
- exact: lasso_problem_posed.
- by apply/setP => i; rewrite !inE /t_holds alone.
- split=> [k||i] /=; [rewrite (mx_equal (sameK k)) | rewrite (mx_equal same_mu) | rewrite (mx_equal (same_Delta i))].
  1-3: by push_mx; push_ofQ.
- by rewrite /= !ofQ_gt0 ofQ_ge0 ofQ_le m0.
- by apply: affine_curved (lasso_affine i) (mx_between (andP (agents i)).1); rewrite ofQ_le.
- apply: spectral_bounds_of_forms => [||u|u]; rewrite ?ofQ_gt0 //.
    have := (mx_semidefinite (F := F) lower).2 u; push_mx; rewrite !mx_incidence mx_selector; push_ofQ.
    by rewrite -/(grounded leader) -raddfN sq_inD sq_in_scalar mulNr subr_ge0.
  have := (mx_semidefinite (F := F) upper).2 u; push_mx; rewrite mx_incidence ofQ1 => bound.
  by apply: (same_slack bound); rewrite subr0 /=; products.
- have /andP [_] := agents i; rewrite -(ofQ_le (F := F)); apply: le_trans; apply: le_of_eq.
  rewrite /t_degree -(mx_entry _ (ord0 : 'I_1) (ord0 : 'I_1)) (mx_tip_sum (any_prox := soft_threshold L F)) summxE.
  by apply: eq_bigr => e _; rewrite mx_scalar ofQ1 mxE.
Qed.

Lemma lasso_models : scalar_setting leader formal -> models_check case c -> models formal (lasso_J _).
Proof.
move=> setting /all_ordinals kinds i; split; first exact: lasso_J_semidefinite.
have [_ _ /andP [/ltW m0 ordered]] := signs _ _ setting.
apply: (model_error_bound _ _ _ _ _ _ (losses_curved _ _ setting i)); first by rewrite m0.
rewrite /lasso_J; case/orP: (kinds i) => [/mx_equal ->|/andP [/mx_equal -> wide]].
  by apply: Or33; apply: lasso_affine.
by apply: Or31; rewrite mx0 ofQ_le.
Qed.

Lemma lasso_zeta : zeta_check c -> zeta_admissible formal.
Proof.
rewrite /zeta_check -!(ofQ_gt0 (F := F)) -!(ofQ_eq0 (F := F)) /q_primal_gain /q_coercivity; push_ofQ.
by case/andP=> /orP [|/andP [/eqP ? /eqP ?]]; split=> //; [left | right].
Qed.

Lemma lasso_step_gain : (0 < step_gain formal) = q_lt 0 (q_step_gain c).
Proof. by rewrite -(ofQ_gt0 (F := F)) /q_step_gain; push_ofQ. Qed.
End Reading.
