(** The two agents of the errata, in plain numbers. *)
From Hippo Require Export Step.

Definition value {F : realFieldType} (u : 'cV[F]_1) := u 0 0.

Section Value.
Context {F : realFieldType}.
Implicit Types u v : 'cV[F]_1.

Lemma value0 : value 0 = 0 :> F. Proof. exact: entry0. Qed.
Lemma valueD u v : value (u + v) = value u + value v. Proof. exact: entryD. Qed.
Lemma valueN u : value (- u) = - value u. Proof. exact: entryN. Qed.
Lemma valueZ c u : value (c *: u) = c * value u. Proof. exact: entryZ. Qed.
Lemma value_scalar (c : F) : value c%:M = c. Proof. by rewrite /value mxE. Qed.
Lemma value_mul (c : F) u : value (c%:M *m u) = c * value u. Proof. by rewrite mul_scalar_mx valueZ. Qed.
Lemma value_dot u v : <<u, v>> = value u * value v. Proof. exact: big_ord1. Qed.
Lemma value_inj u v : value u = value v -> u = v. Proof. by move=> same; apply/matrixP => i j; rewrite !ord1. Qed.
Definition valueE := (value_dot, value_mul, value_scalar, value0, valueD, valueN, valueZ).
End Value.

Lemma two_agents (i : 'I_2) : i = 0 \/ i = 1.
Proof. by case: i => -[|[|]] // ?; [left | right]; apply: val_inj. Qed.

Lemma sum_two {V : zmodType} (f : 'I_2 -> V) : \sum_i f i = f 0 + f 1.
Proof. by rewrite big_ord_recl big_ord1; congr (f _ + f _); apply: val_inj. Qed.

Section Toy.
Context {F : realFieldType} {a b0 b1 penalty damping : F}.
#[local] Instance pair_of_agents : setup := @toy F a b0 b1 penalty damping.

Lemma toy_tips {V : zmodType} (i : 'I_2) (f : tip -> V) : \sum_(e | owner e == i) f e = f (0, i == 0).
Proof.
by rewrite big_mkcond sum_tips big_ord1; case: (two_agents i) => -> /=; rewrite ?addr0 ?add0r.
Qed.

Lemma toy_subgradient (u s : vec) : s = 0 -> subgradient u s.
Proof. by move=> ->; split=> // v _; rewrite dot0l /= addr0. Qed.

Lemma toy_system (j : F) (i : 'I_2) : system j%:M i = (j + 2 * penalty + damping + if i == 0 then penalty else 0)%:M.
Proof. by rewrite /system toy_tips /if_holder inE /= !raddfD; case: ifP; rewrite /= ?raddf0. Qed.

(** Since g = 0, the leader has theta = x and lambda = 0 from the start on. *)
Definition settled (leader : local) := theta leader = x leader /\ lambda leader = 0.

Lemma toy_settled J leader pull : settled leader -> settled (local_step J (0 : 'I_2) leader pull).
Proof.
by case=> _ zero; rewrite /local_step inE eqxx /settled; move: (x leader - invmx _ *m _) => x' /=; rewrite zero; split;
  vectors.
Qed.

Lemma toy_step (j : F) (i : 'I_2) own pull : (i = 0 -> settled own) ->
  value (x (local_step j%:M i own pull)) = value (x own)
    - (a * (value (x own) - if i == 0 then b0 else b1) + value pull)
      / (j + 2 * penalty + damping + if i == 0 then penalty else 0).
Proof.
move=> quiet; rewrite local_step_x toy_system invmx_scalar /if_holder inE /=.
by case: eqP => [/quiet [-> ->]|_]; rewrite !valueE ?subrr ?mulr0 !addr0 mulrC.
Qed.

Definition toy_constants := {|
  mu_theta := penalty; eps := damping; m_f := a; M_f := a; Pi := a; zeta := 1;
  sigma_plus := 1 / 3; sigma := 2; d_max := 1 |}.

Hypotheses (a0 : 0 < a) (penalty0 : 0 < penalty) (damping0 : 0 <= damping).

Lemma toy_posed : well_posed.
Proof.
split=> //= [i j|_|_|_|i u]; try by [apply: definite_scalar; sign | apply: semidefinite_scalar].
  have linked side := @ends_connected pair_of_agents (ord0, side).
  by case: (two_agents i) (two_agents j) => -> [] ->; rewrite ?connect0 // ?(linked true) ?(linked false).
by apply: toy_subgradient; rewrite subrr mulmx0.
Qed.

Lemma toy_setting : scalar_setting (0 : 'I_2) toy_constants.
Proof.
split; rewrite /= ?a0 ?lexx //; first exact: toy_posed.
- by move=> i u v; apply: le_of_eq; rewrite !valueE; algebra.
- split=> [||u]; try by sign.
  rewrite !sum_two !big_ord1 /=; split; last by combine (sqr_ge0 (u 0 - u 1)).
  combine ((6^-1 : F) *> (sqr_ge0 (3 * u 0 - 2 * u 1) +> sqr_ge0 (u 0))).
- by move=> i; rewrite toy_tips.
Qed.
End Toy.
