(** No theorem is empty: each is applied here to an instance, with every hypothesis proved. *)
From Hippo Require Import Expectation Examples Listed.
From Hippo Require Import ModelError Envelopes RandomSteps Connected Equivalence ProtocolsAgree Optimality Energy LossyEnergy.
From Hippo Require Import Zeta Corrected Paired Certificate.

Section AnyLasso.
Variables (L : lasso) (F : realFieldType).
Let problem := lasso_problem L F.
#[local] Existing Instance problem.

Let per_holder := q_inv (q_of_nat (count (t_holds L) (agents L))).
Let hessian := (per_holder *: t_sum (agents L) (t_hessian L))%t.
Let moment := (per_holder *: t_sum (agents L) (t_moment L))%t.
Definition t_optimum := t_minimiser L hessian moment.
Let slope := (moment - hessian *m t_optimum)%t.

Definition lasso_check := [&& posed_check L, prox_check L, is_subgradient L t_optimum slope, is_subgradient L 0 0
  & t_equal (t_sum (agents L) (fun i => t_hessian L i *m t_optimum - t_moment L i + t_when (t_holds L i) slope)%t) 0].
Definition optimum : vec := mx t_optimum.
Definition start := State origin (fun _ => 0).
Definition admm_start := Admm start (fun _ => 0).
Definition printed_start := Printed origin (fun _ => 0).

Lemma start_antisymmetric : antisymmetric_duals start.
Proof. by move=> e; rewrite /= oppr0. Qed.

Lemma start_follows : follows start printed_start.
Proof. by move=> i; split=> //; rewrite big1 // => e _ /=; vectors. Qed.

Lemma start_in_step : in_step admm_start printed_start.
Proof. by split=> [|k|]; [apply: start_antisymmetric | rewrite /midpoint /=; vectors | apply: start_follows]. Qed.

Lemma borrowed_hessian low high (i j : agent) :
  [&& q_le 0 low, q_le low high, is_between low high (t_hessian L i) & is_between low high (t_hessian L j)] ->
  model_error (grad i) (mx (t_hessian L j)) (ofQ high - ofQ low).
Proof.
rewrite -(ofQ_ge0 (F := F)) -(ofQ_le (F := F)) => /and4P [low0 ordered own /(mx_between (F := F)) ?].
apply: (model_error_bound (ofQ low) (ofQ high)); [by rewrite low0 | | exact: Or32].
exact: (affine_curved (problem := problem) ordered (lasso_affine i) (mx_between own)).
Qed.

Hypothesis checked : lasso_check.

Lemma checked_posed : well_posed.
Proof. by have /and5P [? ? _ _ _] := checked; apply: lasso_problem_posed. Qed.

Lemma start_consistent : consistent start.
Proof.
by have /and5P [_ _ _ /(mx_subgradient (any_prox := soft_threshold L F)) + _] := checked; rewrite mx0 => + i _.
Qed.

Lemma checked_saddle : exists s, saddle optimum s.
Proof.
have /and5P [_ _ /(mx_subgradient (any_prox := soft_threshold L F)) optimal _ /(mx_equal (F := F))] := checked.
rewrite mx0 mx_sum sum_ordinals => balanced; apply: (saddle_exists checked_posed _ _ optimal).
by rewrite -[RHS]balanced; apply: eq_bigr => i _; rewrite /if_holder inE; move: slope => s; push_mx.
Qed.
End AnyLasso.

Definition rate_check case terms := let c := constants_for case terms in
  [&& setting_check case c, models_check case c & zeta_check c].

(** The cases of ../values.json have connected graphs and definite penalties, their models' inverses are right,
    and their constants bound the curvatures, the model errors and the spectra. *)
Lemma cases_checked F : [&& all (posed_check \o fst) round_cases, all (model_check^~ F) model_cases
  & all (fun case => rate_check case q_corrected && rate_check case q_paired) rate_cases].
Proof. by vm_compute. Qed.

(** * Matrix penalties, with g at every agent *)

Section Matrices.
Variable F : realFieldType.
Let L := everyone_holds.
Let problem := lasso_problem L F.
#[local] Existing Instance problem.
Let J := lasso_J (soft_threshold L F).
Let checked : lasso_check L. Proof. by vm_compute. Qed.
Let posed := checked_posed L F checked.
Let semi i : semidefinite (J i) := lasso_J_semidefinite i.

Definition saddle_exists_applied := checked_saddle L F checked.
Definition spectrum_exists_applied := @spectrum_exists problem (t_leader L) posed.
Definition equivalence_applied := equivalence (fun _ => J) _ _ (start_in_step L F).
Definition protocols_agree_applied := protocols_agree (fun _ => J) _ _ (start_follows L F).

Lemma at_saddle {claim : state -> Prop} :
  (forall s, saddle (optimum L F) s -> claim s) -> exists2 s, saddle (optimum L F) s & claim s.
Proof. by have [s sad] := saddle_exists_applied => /(_ s sad); exists s. Qed.

Definition optimality_applied i := at_saddle (fun s => optimality posed J (admm_start L F) (optimum L F) s i (semi i)).
Definition energy_identity_applied := at_saddle (fun s => energy_identity posed J (start L F) (optimum L F) s semi).
Definition lossy_energy_applied :=
  at_saddle (fun s => lossy_energy posed J (Mailed (start L F) (fun _ => 0)) (optimum L F) s semi).
End Matrices.

(** * Scalar penalties, with gradient and Newton agents *)

Section Scalars.
Variable F : realFieldType.
Let L := rate_lasso gradient_case.
Let problem := lasso_problem L F.
#[local] Existing Instance problem.
Let leader : agent := t_leader L.
Let J := lasso_J (soft_threshold L F).
Let checked : lasso_check L. Proof. by vm_compute. Qed.

Lemma rate_hypotheses terms : let c := read_constants F (constants_for gradient_case terms) in
  rate_check gradient_case terms && q_lt 0 (q_step_gain (constants_for gradient_case terms)) ->
  [/\ scalar_setting leader c, models c J, zeta_admissible c & 0 < step_gain c].
Proof.
rewrite /rate_check; move: (constants_for _ _) => c;
  cbv zeta => /andP [/and3P [/(lasso_setting (F := F)) setting kinds ?] ?].
by split; [| apply: (lasso_models setting kinds) | apply: lasso_zeta | rewrite lasso_step_gain].
Qed.

(** A Newton step of agent 0 with agent 1's Hessian, which is wrong but within the bounds. *)
Definition model_error_applied := borrowed_hessian L F 1 8 (inZp 0) (inZp 1) ltac:(by vm_compute).

Example random_steps_applied : exists law : activation F _,
  \sum_A chance law A * weighted law (fun i : agent => if i \in A then 1 / 2 else 1)
  <= rate (1 / #|'I_(agent_count L)|%:R) 1 * weighted law (fun _ => 1).
Proof.
have [law [_ waking]] := one_at_a_time F leader; exists law.
have halves : (1 + 1) * (\sum_(i : agent) 1 / 2) <= \sum_(i : agent) 1 :> F
  by termwise => i _; apply: le_of_eq; algebra.
by have [] := random_steps law _ 1 unit (fun _ _ => 1) (fun _ _ => 1 / 2) tt waking ler01 (fun _ _ => ler01)
  (fun _ => erefl) halves tt.
Qed.

Example zeta_exists_applied : let c := read_constants F (constants_for gradient_case q_paired) in
  Pi c ^+ 2 / coercivity c < eps c.
Proof.
have [|setting _ admissible damped] := rate_hypotheses q_paired; first by vm_compute.
have [_ _ curvatures] := signs _ _ setting.
move: (read_constants F _) curvatures admissible damped => c curvatures admissible damped.
by apply: (zeta_exists F c curvatures).1; exists (zeta c); split; [apply: admissible | apply: damped].
Qed.

Example corrected_applied : let c := read_constants F (constants_for gradient_case q_corrected) in
  exists law p_min, [/\ 0 < p_min, 0 < eta_corrected c &
    contracts law (optimum L F) (H_norm leader c) (run (fun _ => masked_round J) (admm_start L F))
      (rate p_min (eta_corrected c))].
Proof.
have [|setting modelled admissible damped] := rate_hypotheses q_corrected; first by vm_compute.
have [s sad] := checked_saddle L F checked.
have [law [_ waking]] := one_at_a_time F (leader_block : option (agent + edge)).
have [eta0 _ contraction] := corrected leader _ (admm_start L F) _ s setting admissible (or_introl damped) sad
  (start_consistent L F checked) (start_antisymmetric L F).
by exists law; eexists; split;
  [apply: waking.1 | apply: eta0 | apply: (contraction (fun _ => J) law _ (fun _ => modelled) waking)].
Qed.

(** Here [dist2] is eps times the squared distance of the x_i from the optimum. *)
Example paired_applied : let c := read_constants F (constants_for gradient_case q_paired) in
  exists law p_min constant, [/\ 0 < p_min, 0 < eta_paired c & forall t,
    mean law t (fun h => \sum_i sq_in (Delta i) (x (run (fun _ => paired_round J) (start L F) h i) - optimum L F))
    <= rate p_min (eta_paired c) ^+ t * constant].
Proof.
have [|setting modelled admissible damped] := rate_hypotheses q_paired; first by vm_compute.
have [s sad] := checked_saddle L F checked; have [law [_ waking]] := one_at_a_time F leader.
have [eta0 contraction] := paired leader _ (fun _ => J) law _ (start L F) (optimum L F) setting admissible damped
  (fun _ => modelled) waking (start_consistent L F checked).
exists law; do 2 eexists; split=> [||t]; [exact: waking.1 | exact: eta0 |].
exact: (contraction _ (distance_below (checked_posed L F checked) waking) s t sad).
Qed.
End Scalars.

(** * Certificates *)

Section Certificates.
Variable F : realFieldType.

Definition certificate_check case W :=
  [&& lasso_check (model_lasso case), ~~ all_hold (model_lasso case), knowledge_check case & witness_check case F W].

Definition rate_certified case W :=
  let L := model_lasso case in let problem := lasso_problem L F in let J := lasso_J (soft_threshold L F) in
  exists constant, forall t,
    mean (lasso_law case F) t (fun h => \sum_i sq (x (run (fun _ => paired_round J) (start L F) h i) - optimum L F))
    <= constant * ofQ (w_rho W) ^+ t.

Lemma checked_rate case W : certificate_check case W -> rate_certified case W.
Proof.
case/and4P=> checked /negPf one_holder knowledge /lasso_certified certified.
have [s sad] := checked_saddle _ F checked; eexists.
apply: (@certified_rate (lasso_problem (model_lasso case) F) _ (checked_posed _ F checked) _ _ _
  (fun _ => lasso_J _) _ _ s
  certified (fun _ i => lasso_enclosed case F i knowledge) _ sad).
- by apply/setP => i; rewrite !inE /t_holds one_holder.
- by rewrite /= /t_regularised; case: (boolP (q_eq _ _)) => [/flat_subgradient flat|_]; [right; apply: flat | left].
Qed.

Let knowledge_checked : all knowledge_check model_cases. Proof. by vm_compute. Qed.

(** Every agent of every case is enclosed, and the cases have each kind of envelope. *)
Definition envelopes_applied k (listed : (k < size model_cases)%N) i :=
  lasso_enclosed (nth class_case model_cases k) F i (all_nthP class_case knowledge_checked k listed).

(** The kernel computes the check at Qed. [vm_compute] would compute it twice. *)
Ltac by_computation := apply: checked_rate; vm_cast_no_check (erefl true).

Example instance_certificate_applied : rate_certified instance_case instance_witness.
Proof. by_computation. Qed.

Example class_certificate_applied : rate_certified class_case class_witness.
Proof. by_computation. Qed.

Example quadratic_class_certificate_applied : rate_certified quadratic_class_case quadratic_class_witness.
Proof. by_computation. Qed.

(** Full matrix penalties, g = 0, and every agent awake. *)
Example synchronous_certificate_applied : rate_certified synchronous_case synchronous_witness.
Proof. by_computation. Qed.

Definition certificate_applied := (instance_certificate_applied, class_certificate_applied,
  quadratic_class_certificate_applied, synchronous_certificate_applied).
End Certificates.
