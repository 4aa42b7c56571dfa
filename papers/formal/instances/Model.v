(** The certificate's model of a LASSO as matrices, and the proof that they are [change] and its sectors. *)
From Hippo Require Export Rates.
From Hippo Require Import Envelopes.

(** What the certificate knows of the losses: their data, or only bounds on their curvature. *)
Inductive steps := Fixed | FixedOnQuadratics | Switching.
Inductive knowledge := Data | Bounds (low high : Q) (kind : steps).
(** Each set of [wakings] is equally likely. [scheme] names the activation of the Rust code that has this law. *)
Inductive activation_scheme := Bernoulli | Single | Fraction.
Record model_case := { model_lasso : lasso; knows : knowledge; scheme : activation_scheme; wakings : seq (seq nat) }.

Record t_envelope p :=
  { t_slope : table p p; t_stiffness : table p p; t_secant_spread : Q; t_hessian_spread : Q; t_exact : bool }.
Arguments t_slope {p}. Arguments t_stiffness {p}. Arguments t_secant_spread {p}. Arguments t_hessian_spread {p}.
Arguments t_exact {p}.

Section Model.
Variables (case : model_case) (F : realFieldType).
Let L := model_lasso case.
Let problem := lasso_problem L F.
#[local] Existing Instance problem.
Let leader : agent := t_leader L.

Definition t_known (i : agent) : t_envelope (width L) :=
  let is_gradient := t_equal (t_J L i) 0 in
  match knows case with
  | Data => Build_t_envelope _ (t_hessian L i) (t_J L i) 0 0 false
  | Bounds low high Switching => Build_t_envelope _ (t_scalar low) 0 (high - low) high false
  | Bounds low high kind =>
      if is_gradient then Build_t_envelope _ (t_scalar low) 0 (high - low) 0 false
      else if kind is Fixed then Build_t_envelope _ (t_scalar low) (t_scalar low) (high - low) (high - low) false
      else Build_t_envelope _ (t_scalar low) (t_scalar low) (high - low) 0 true
  end.
Definition read_envelope (k : t_envelope (width L)) :=
  Envelope (mx (t_slope k)) (mx (t_stiffness k)) (ofQ (t_secant_spread k)) (ofQ (t_hessian_spread k)) (t_exact k).
Definition t_regularised := ~~ q_eq (l1_share L) 0.
Definition model_check :=
  all (fun i => invertible (t_system L (t_stiffness (t_known i)) i)) (agents L) && invertible (t_mu L).

(** Each vector of the model is a matrix times one column z. *)
Section Matrices.
Context {columns : nat}.
Notation linear := (table (width L) columns).
Record t_point :=
  { t_offset :> block -> linear; t_prox : linear; t_secant : agent -> linear; t_bend : agent -> linear }.
Variable xi : t_point.
#[local] Open Scope table_scope.

Definition t_half_gap e := q_inv 2 *: (xi (X (owner e)) - xi (X (other e))).
Definition t_dx : agent -> linear := memo (fun i => let k := t_known i in
  - t_inverse (t_system L (t_stiffness k) i) *m
  (t_slope k *m xi (X i) + t_secant_spread k *: t_secant xi i + t_hessian_spread k *: t_bend xi i
   + tip_sum L i (fun e => t_K L e.1 *m t_half_gap e)
   + if i == leader
     then xi Lambda + t_mu L *m (xi (X i) - xi Theta) - t_sum (agents L) (fun j => t_when (j != i) (xi (Phi j)))
     else xi (Phi i))).

Variable dx : agent -> linear.
Definition t_dy (e : tip) := t_K L e.1 *m (t_half_gap e + dx (owner e)) - q_inv 2 *: xi (EdgeSum e.1).
Definition t_next_theta :=
  if t_regularised then t_prox xi else xi (X leader) + dx leader + t_inverse (t_mu L) *m xi Lambda.
Definition t_next_lambda := xi Lambda + t_mu L *m (xi (X leader) + dx leader - t_next_theta).
Definition t_change (i : agent) b : linear := match b with
  | X j => t_when (i == j) (dx i)
  | Theta => t_when (i == leader) (t_next_theta - xi b)
  | Lambda | Memory => t_when (i == leader) (t_next_lambda - xi b)
  | Phi j => tip_sum L i (fun e => ((q_of_nat (owner e == j) - q_of_nat (other e == j)) / 2) *: t_dy e)
  | EdgeSum k => tip_sum L i (fun e => q_of_nat (e.1 == k) *: t_dy e)
  end.
Definition t_prox_sector := t_next_theta^T *m t_next_lambda.
Definition t_memory_sector := t_next_theta^T *m (t_next_lambda - xi Memory).
Definition t_secant_sector i := (t_secant xi i)^T *m (xi (X i) + t_when (t_exact (t_known i)) (dx i) - t_secant xi i).
Definition t_hessian_sector i := (t_bend xi i)^T *m (dx i - t_bend xi i).
End Matrices.
Arguments t_point : clear implicits.

Section Reading.
Context {columns : nat} (z : 'cV[F]_columns) (t_xi : t_point columns) (xi : point) (C : certificate).

Definition at_z (A : table (width L) columns) : vec := mx A *m z.
Definition reads := [/\ forall b, xi b = at_z (t_xi b), prox_input xi = at_z (t_prox t_xi),
  forall i, secant xi i = at_z (t_secant t_xi i) & forall i, bend xi i = at_z (t_bend t_xi i)].

Lemma at_zD A B : at_z (A + B) = at_z A + at_z B. Proof. by rewrite /at_z mxD mulmxDl. Qed.
Lemma at_zN A : at_z (- A) = - at_z A. Proof. by rewrite /at_z mxN mulNmx. Qed.
Lemma at_zZ c A : at_z (c *: A) = ofQ c *: at_z A. Proof. by rewrite /at_z mxZ scalemxAl. Qed.
Lemma at_zM M A : at_z (M *m A) = mx M *m at_z A. Proof. by rewrite /at_z mxM mulmxA. Qed.

Lemma at_z_when condition A : at_z (t_when condition A) = if condition then at_z A else 0.
Proof. by rewrite /at_z mx_when; case: condition; rewrite ?mul0mx. Qed.

Lemma at_z_sum {T} (r : seq T) f : at_z (t_sum r f) = \sum_(k <- r) at_z (f k).
Proof. by rewrite /at_z mx_sum mulmx_suml. Qed.

Lemma at_z_tips (i : agent) f : at_z (tip_sum L i f) = \sum_(e | owner e == i) at_z (f e).
Proof. by rewrite /at_z (mx_tip_sum (any_prox := soft_threshold L F)) mulmx_suml. Qed.

Lemma at_z_dot A B : sq_in (mx (A^T *m B)) z = <<at_z A, at_z B>>.
Proof. by rewrite /at_z dot_adjoint mxM mxT mulmxA. Qed.

Ltac push :=
  repeat first [rewrite -> at_zD | rewrite -> at_zN | rewrite -> at_zZ | rewrite -> at_zM | rewrite -> at_z_when];
  push_ofQ.

Hypotheses (checked : model_check) (read : reads).
Hypotheses (same_known : known C =1 read_envelope \o t_known) (same_g : regularised C = t_regularised).
Let dx := t_dx t_xi.

Lemma read_half_gap e : half_gap xi e = at_z (t_half_gap t_xi e).
Proof. by have [same _ _ _] := read; rewrite /half_gap /t_half_gap !same; push. Qed.

Lemma read_dx i : model_dx leader C xi i = at_z (dx i).
Proof.
have [[same _ secants bends] /andP [/all_ordinals inverts _]] := (read, checked).
rewrite /dx /t_dx memoE /model_dx same_known; cbv zeta; push.
rewrite mxN (mx_inverse (inverts i)) (mx_system (any_prox := soft_threshold L F)) at_z_tips secants bends !same.
congr (_ *m (_ + _ + _)); first by apply: eq_bigr => e _; rewrite read_half_gap at_zM.
case: ifP => // _; push; rewrite at_z_sum sum_ordinals big_mkcond; congr (_ - _).
by apply: eq_bigr => j _; rewrite at_z_when same.
Qed.

Lemma read_theta : model_theta leader C xi = at_z (t_next_theta t_xi dx).
Proof.
have [[same input _ _] /andP [_ inverts]] := (read, checked); rewrite /model_theta /t_next_theta same_g.
by case: ifP => // _; push; rewrite (mx_inverse inverts) read_dx !same.
Qed.

Lemma read_lambda : model_lambda leader C xi = at_z (t_next_lambda t_xi dx).
Proof. by have [same _ _ _] := read; rewrite /model_lambda /t_next_lambda read_theta read_dx !same; push. Qed.

Theorem model_values :
  [/\ forall i b, change leader C xi i b = at_z (t_change t_xi dx i b),
      <<model_theta leader C xi, model_lambda leader C xi>> = sq_in (mx (t_prox_sector t_xi dx)) z,
      <<model_theta leader C xi, model_lambda leader C xi - xi Memory>> = sq_in (mx (t_memory_sector t_xi dx)) z,
      forall i, <<secant xi i, secant_argument leader C xi i - secant xi i>> = sq_in (mx (t_secant_sector t_xi dx i)) z
    & forall i, <<bend xi i, model_dx leader C xi i - bend xi i>> = sq_in (mx (t_hessian_sector t_xi dx i)) z].
Proof.
have [same _ secants bends] := read.
have read_dy e : model_dy leader C xi e = at_z (t_dy t_xi dx e)
  by rewrite /model_dy /t_dy read_half_gap read_dx same; push.
split=> [i b|||i|i]; last 4 first.
1-4: by rewrite at_z_dot /secant_argument ?read_theta ?read_lambda ?read_dx ?same ?secants ?bends ?same_known; push.
rewrite /change /t_change read_theta read_lambda read_dx; case: b => [j|||j||k]; rewrite ?same; push => //.
all: by rewrite at_z_tips; apply: eq_bigr => e _; rewrite read_dy; push; rewrite !ofQ_nat.
Qed.
End Reading.

Definition knowledge_check := if knows case is Bounds low high _ then
  [&& q_le 0 low, q_le low high & all (fun i =>
        is_between low high (t_hessian L i) && is_between 0 high (t_J L i)
        && (t_equal (t_J L i) 0 || t_equal (t_J L i) (t_hessian L i))) (agents L)]
  else true.

Lemma lasso_enclosed (i : agent) : knowledge_check -> encloses (read_envelope (t_known i)) (grad i) (lasso_J _ i).
Proof.
have [by_data by_bounds] := envelopes (grad i) (mx (t_J L i)).
rewrite /knowledge_check /t_known /read_envelope /lasso_J; case: (knows case) => [_|low high kind].
  by rewrite /= ofQ0; apply: by_data; [apply: lasso_affine | apply: lasso_J_semidefinite].
rewrite -(ofQ_ge0 (F := F)) -(ofQ_le (F := F)) => /and3P [low0 ordered /all_ordinals /(_ i)].
case/andP=> /andP [/(mx_between (F := F)) hessian /(mx_between (F := F))].
rewrite ofQ0 => bounded; have curve := affine_curved (problem := problem) ordered (lasso_affine i) hessian.
have [gradient on_quadratic newton switching] := by_bounds _ _ (introT andP (conj low0 ordered)) curve.
case: kind; last by move=> _ /=; push_mx; push_ofQ; apply: switching => //; apply: le_trans ordered.
all: case: ifP => [/mx_equal -> _|_ /(mx_equal (F := F)) is_hessian] /=; push_mx; push_ofQ; try exact: gradient.
- by apply: newton; rewrite is_hessian.
- by apply: on_quadratic; rewrite is_hessian //; apply: lasso_affine.
Qed.
End Model.
Arguments t_point : clear implicits.
