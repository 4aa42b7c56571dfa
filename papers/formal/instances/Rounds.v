(** The rounds of a LASSO in exact arithmetic, and the proof that they are [paired_round] and [printed_round]. *)
From Hippo Require Export Lasso.

Section Tables.
Variable L : lasso.
Notation column := (table (width L) 1).
Notation t_agent := 'I_(agent_count L).
Notation t_tip := ('I_(edge_count L) * bool)%type.

Record t_local := { t_x : column; t_theta : column; t_lambda : column }.
Record t_state {Index} := { t_own : t_agent -> t_local; t_dual : Index -> column }.
Arguments t_state : clear implicits.
Definition t_start {Index} : t_state Index := {| t_own _ := Build_t_local 0 0 0; t_dual _ := 0%t |}.

Definition t_local_step (i : t_agent) (a : t_local) (pull : column) :=
  let held := t_when (t_holds L i) (t_lambda a + t_mu L *m (t_x a - t_theta a)) in
  let x' := (t_x a - t_inverse (t_system L (t_J L i) i) *m (t_hessian L i *m t_x a - t_moment L i + pull + held))%t in
  if t_holds L i then
    let theta' := t_minimiser L (t_mu L) (t_mu L *m x' + t_lambda a) in
    Build_t_local x' theta' (t_lambda a + t_mu L *m (x' - theta'))
  else Build_t_local x' (t_theta a) (t_lambda a).

Definition t_awake (A : seq nat) (i : t_agent) := (i : nat) \in A.
Definition t_advance A (own : t_agent -> t_local) (pull : t_agent -> column) : t_agent -> t_local :=
  memo (fun i => if t_awake A i then t_local_step i (own i) (pull i) else own i).

Definition t_paired A (v : t_state t_tip) : t_state t_tip :=
  let message e := (t_dual v e + t_K L e.1 *m t_x (t_own v (t_owner L e)))%t in
  let w e := (q_inv 2 *: (message e - message (e.1, ~~ e.2)))%t in
  let own' := t_advance A (t_own v) (fun i => tip_sum L i w) in
  let dual' side := memo (fun k => let e := (k, side) in let i := t_owner L e in
    if t_awake A i then w e + t_K L k *m (t_x (own' i) - t_x (t_own v i)) else t_dual v e)%t in
  let (at_sources, at_targets) := (dual' true, dual' false) in
  {| t_own := own'; t_dual e := if e.2 then at_sources e.1 else at_targets e.1 |}.

Definition t_tension (own : t_agent -> t_local) i :=
  tip_sum L i (fun e => q_inv 2 *: (t_K L e.1 *m (t_x (own i) - t_x (own (t_other L e)))))%t.
Definition t_printed A (v : t_state t_agent) : t_state t_agent :=
  let own' := t_advance A (t_own v) (fun i => t_dual v i + t_tension (t_own v) i)%t in
  {| t_own := own'; t_dual := memo (fun i => if t_awake A i then t_dual v i + t_tension own' i else t_dual v i)%t |}.

(** Whether the inverses and the proxes that were found without proof are right. *)
Definition t_sound (own : t_agent -> t_local) := all (fun i =>
  invertible (t_system L (t_J L i) i) && (t_holds L i ==> is_subgradient L (t_theta (own i)) (t_lambda (own i))))
    (agents L).

(** The state after the rounds of a history, unless a check fails. *)
Fixpoint t_run {Index} (round : seq nat -> t_state Index -> t_state Index) (h : seq (seq nat)) :=
  if h is A :: past then
    obind (fun v => let v' := round A v in if t_sound (t_own v') then Some v' else None) (t_run round past)
  else Some t_start.
End Tables.
Arguments t_x {L}. Arguments t_theta {L}. Arguments t_lambda {L}. Arguments t_own {L Index}. Arguments t_dual {L Index}.

Section Reading.
Context {L : lasso} {F : realFieldType} (any_prox : 'cV[F]_(width L) -> 'cV[F]_(width L)).
Let problem := lasso_with L F any_prox.
#[local] Existing Instance problem.
Hypothesis posed : well_posed.

Definition read_local (a : t_local L) := Local (mx (t_x a)) (mx (t_theta a)) (mx (t_lambda a)).
Definition awake_set (A : seq nat) : {set agent} := [set i | t_awake L A i].
Definition lasso_J (i : agent) : mat := mx (t_J L i).

Lemma prox_unique (i : agent) (u candidate : vec) :
  subgradient candidate (mu i *m (u - candidate)) -> prox i u = candidate.
Proof.
move=> /(subgradient_monotone (prox_optimal posed i u)); move: (prox i u) => found.
rewrite (_ : <<_, _>> = - sq_in (mu i) (found - candidate)); last by products.
by apply: contraTeq; rewrite oppr_ge0 -ltNge -subr_eq0; apply: (mu_definite posed i).2.
Qed.

Lemma read_step (i : agent) a pull : let a' := t_local_step L i a pull in
  invertible (t_system L (t_J L i) i) && (t_holds L i ==> is_subgradient L (t_theta a') (t_lambda a')) ->
  local_step (lasso_J i) i (read_local a) (mx pull) = read_local a'.
Proof.
rewrite /t_local_step /local_step /if_holder inE; cbv zeta => /andP [inverts].
set x' := (t_x a - t_inverse _ *m _)%t; set formal := x _ - invmx _ *m _.
have -> : formal = mx x' by rewrite /x'; push_mx; rewrite (mx_inverse inverts) (mx_system (any_prox := any_prox)).
case: (t_holds L i) => //; move: (t_minimiser _ _ _) => theta' /(mx_subgradient (any_prox := any_prox)).
rewrite /read_local; cbn [t_x t_theta t_lambda lambda]; push_mx => optimal.
rewrite (prox_unique i _ (mx theta')) // addrAC mulmxDr mulKVmx 1?addrC //.
exact: definite_unit (mu_definite posed i).
Qed.

Lemma read_advance A (v : agent -> local) own (pull : agent -> vec) t_pull :
  (forall i, v i = read_local (own i)) -> (forall i, pull i = mx (t_pull i)) -> t_sound L (t_advance L A own t_pull) ->
  forall i, (if i \in awake_set A then local_step (lasso_J i) i (v i) (pull i) else v i)
    = read_local (t_advance L A own t_pull i).
Proof.
move=> same same_pull /all_ordinals sound i; move: (sound i); rewrite /t_advance memoE inE same same_pull.
by case: (t_awake L A i) => //; apply: read_step.
Qed.

Theorem paired_values h t : t_run L (t_paired L) h = Some t ->
  let v := run (fun _ => paired_round lasso_J) (State origin (fun _ => 0)) (map awake_set h) in
  (forall i, v i = read_local (t_own t i)) /\ forall e, y v e = mx (t_dual t e).
Proof.
elim: h t => [|A past IH] t; first by case=> <-; split=> ?; rewrite /read_local /= mx0.
cbn [t_run map run]; case: (t_run _ _ past) IH => // before /(_ _ erefl); cbn [obind oapp].
move: (run _ _ _) => v [same duals]; case: ifP => // + [<-].
rewrite /t_paired; cbv zeta; cbn [t_own t_dual]; set t_w := fun e => (_ *: _)%t => sound.
have same_w e : w v e = mx (t_w e) by rewrite /t_w /w /message !same !duals; push_mx; push_ofQ.
have same_pull i : \sum_(e | owner e == i) w v e = mx (tip_sum L i t_w).
  by rewrite (mx_tip_sum (any_prox := any_prox)); apply: eq_bigr.
have same' := read_advance A v _ _ _ same same_pull sound; split=> // -[k side].
rewrite /paired_round; cbn [y fst snd]; rewrite same' same_w same duals inE /t_w.
by case: side; rewrite memoE -[@owner _]/(t_owner L); case: ifP => // _; push_mx.
Qed.

Theorem printed_values h t : t_run L (t_printed L) h = Some t ->
  let v := run (fun _ => printed_round lasso_J) (Printed origin (fun _ => 0)) (map awake_set h) in
  (forall i, v i = read_local (t_own t i)) /\ forall i, phi v i = mx (t_dual t i).
Proof.
have same_tension (v : agent -> local) own i :
  (forall i, v i = read_local (own i)) -> tension v i = mx (t_tension L own i).
  by move=> same; rewrite (mx_tip_sum (any_prox := any_prox)); apply: eq_bigr => e _; rewrite !same; push_mx; push_ofQ.
elim: h t => [|A past IH] t; first by case=> <-; split=> ?; rewrite /read_local /= mx0.
cbn [t_run map run]; case: (t_run _ _ past) IH => // before /(_ _ erefl); cbn [obind oapp].
move: (run _ _ _) => v [same duals]; case: ifP => // + [<-].
rewrite /t_printed; cbv zeta; cbn [t_own t_dual] => sound.
have same_pull i : phi v i + tension v i = mx (t_dual before i + t_tension L (t_own before) i).
  by rewrite mxD duals (same_tension _ _ _ same).
have same' := read_advance A v _ _ _ same same_pull sound; split=> // i.
rewrite /printed_round; cbn [phi]; rewrite (same_tension _ _ _ same') memoE duals inE.
by case: ifP => // _; rewrite mxD.
Qed.
End Reading.
