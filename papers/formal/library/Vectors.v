(** Inner products, and definite matrices. *)
From Hippo Require Export Tactics Statements.

Section Entries.
Context {F : realFieldType} {p q : nat} (i : 'I_p) (j : 'I_q).
Implicit Types A B : 'M[F]_(p, q).

Lemma entry0 : (0 : 'M[F]_(p, q)) i j = 0. Proof. exact: mxE. Qed.
Lemma entryD A B : (A + B) i j = A i j + B i j. Proof. exact: mxE. Qed.
Lemma entryN A : (- A) i j = - A i j. Proof. exact: mxE. Qed.
Lemma entryZ c A : (c *: A) i j = c * A i j. Proof. exact: mxE. Qed.
End Entries.

Lemma mulmxZr {F : realFieldType} {p q r} c (A : 'M[F]_(p, q)) (B : 'M_(q, r)) : A *m (c *: B) = c *: (A *m B).
Proof. by rewrite scalemxAr. Qed.

Ltac distribute := rewrite ?(mul_scalar_mx, mul0mx, mulmx0, mulmxDl, mulNmx, mulmxDr, mulmxN, mulmxZr).
Ltac entries := rewrite ?(entry0, entryD, entryN, entryZ); algebra.

(** Proves an identity between linear combinations of vectors. *)
Ltac vectors := distribute; apply/matrixP => ? ?; entries.

(** Proves an identity between linear combinations of inner products. *)
Ltac products := rewrite /sq_in; distribute; rewrite /dot; termwise => ? _; entries.

Section Products.
Context {F : realFieldType} {d : nat}.
Implicit Types (u v : 'cV[F]_d) (A B : 'M[F]_d).

Lemma dotC u v : <<u, v>> = <<v, u>>. Proof. products. Qed.
Lemma dot0r u : <<u, 0>> = 0. Proof. products. Qed.
Lemma dot0l u : <<0, u>> = 0. Proof. products. Qed.
Lemma dotDr u v v' : <<u, v + v'>> = <<u, v>> + <<u, v'>>. Proof. products. Qed.
Lemma dotDl u v v' : <<v + v', u>> = <<v, u>> + <<v', u>>. Proof. products. Qed.

Lemma dot_sumr {T} (r : seq T) (p : pred T) u f : <<u, \sum_(t <- r | p t) f t>> = \sum_(t <- r | p t) <<u, f t>>.
Proof. exact: (big_morph _ (dotDr u) (dot0r u)). Qed.

Lemma dot_suml {T} (r : seq T) (p : pred T) u f : <<\sum_(t <- r | p t) f t, u>> = \sum_(t <- r | p t) <<f t, u>>.
Proof. exact: (big_morph _ (dotDl u) (dot0l u)). Qed.

Lemma dot_mx u v : <<u, v>> = (u^T *m v) 0 0.
Proof. by rewrite mxE; apply: eq_bigr => k _; rewrite mxE. Qed.

Lemma sq_ge0 u : 0 <= sq u.
Proof. by apply: sumr_ge0 => k _; apply: sqr_ge0. Qed.

Lemma sq_le0 {u} : sq u <= 0 -> u = 0.
Proof.
move=> small; have /eqP : sq u = 0 by apply: le_anti; rewrite small sq_ge0.
rewrite psumr_eq0 => [/allP zero|k _]; last exact: sqr_ge0.
apply/matrixP => k j; rewrite ord1 mxE; apply/eqP.
by have := zero k (mem_index_enum k); rewrite /= mulf_eq0 orbb.
Qed.

Lemma sq_gt0 u : u != 0 -> 0 < sq u.
Proof. by rewrite ltNge; apply: contra => /sq_le0 ->. Qed.

Lemma sqN u : sq (- u) = sq u. Proof. products. Qed.
Lemma sqZ c u : sq (c *: u) = c ^+ 2 * sq u. Proof. products. Qed.
Lemma sq_in_scalar c u : sq_in c%:M u = c * sq u. Proof. products. Qed.
Lemma sq_inD A B u : sq_in (A + B) u = sq_in A u + sq_in B u. Proof. products. Qed.
Lemma sq_in0 u : sq_in 0 u = 0. Proof. products. Qed.
End Products.
#[global] Hint Extern 0 (is_true (0 <= sq _)) => exact: sq_ge0 : sign.

Lemma dot_adjoint {F : realFieldType} {p q} (A : 'M[F]_(p, q)) u v : <<A *m u, v>> = <<u, A^T *m v>>.
Proof. by rewrite !dot_mx trmx_mul mulmxA. Qed.

Section Matrices.
Context {F : realFieldType} {d : nat}.
Implicit Types (u v : 'cV[F]_d) (A B : 'M[F]_d).

(** In this form the symmetry of A is visible to [algebra]. *)
Lemma symmetric_form {A} : A^T = A -> forall u v,
  <<u, A *m v>> = \sum_(ab : 'I_d * 'I_d) A ab.1 ab.2 * (u ab.1 0 * v ab.2 0 + u ab.2 0 * v ab.1 0) / 2.
Proof.
move=> symmetric u v.
have expand u' v' : <<u', A *m v'>> = \sum_(ab : 'I_d * 'I_d) u' ab.1 0 * (A ab.1 ab.2 * v' ab.2 0).
  by rewrite -(pair_bigA _ (fun a b => u' a 0 * (A a b * v' b 0))); apply: eq_bigr => a _; rewrite mxE mulr_sumr.
have -> : <<u, A *m v>> = (<<u, A *m v>> + <<v, A *m u>>) / 2.
  by rewrite (dotC v) dot_adjoint symmetric; algebra.
by rewrite !expand; termwise => ab _; algebra.
Qed.

Lemma definite_semidefinite {A} : definite A -> semidefinite A.
Proof.
case=> symmetric positive; split=> // u.
by have [->|/positive/ltW //] := eqVneq u 0; rewrite /sq_in dot0l.
Qed.

Lemma semidefinite0 : semidefinite (0 : 'M[F]_d).
Proof. by split=> [|u]; rewrite ?trmx0 ?sq_in0. Qed.

Lemma semidefiniteD A B : semidefinite A -> semidefinite B -> semidefinite (A + B).
Proof.
by case=> symA posA [symB posB]; split=> [|u]; rewrite ?sq_inD ?addr_ge0 // linearD /= symA symB.
Qed.

Lemma definiteD A B : definite A -> semidefinite B -> definite (A + B).
Proof.
case=> symA posA [symB posB]; split=> [|u /posA ?]; first by rewrite linearD /= symA symB.
by rewrite sq_inD; have ? := posB u; sign.
Qed.

Lemma semidefinite_scalar c : 0 <= c -> semidefinite (c%:M : 'M[F]_d).
Proof. by move=> ?; split=> [|u]; rewrite ?tr_scalar_mx // sq_in_scalar; sign. Qed.

Lemma definite_scalar c : 0 < c -> definite (c%:M : 'M[F]_d).
Proof. by move=> ?; split=> [|u /sq_gt0 ?]; rewrite ?tr_scalar_mx // sq_in_scalar; sign. Qed.

Lemma definite_unit {A} : definite A -> A \in unitmx.
Proof.
case=> symmetric positive; rewrite unitmxE unitfE; apply/det0P => -[u nonzero kernel].
have /positive : u^T != 0 by rewrite trmx_eq0.
by rewrite /sq_in -symmetric -trmx_mul kernel trmx0 dot0r ltxx.
Qed.

Lemma definite_onto {A} : definite A -> forall v, exists u, v = A *m u.
Proof. by move=> /definite_unit unit v; exists (invmx A *m v); rewrite mulKVmx. Qed.

Lemma sq_in_inverse {A} : definite A -> forall u, sq_in (invmx A) (A *m u) = sq_in A u.
Proof. by move=> /definite_unit unit u; rewrite /sq_in mulKmx // dotC. Qed.

Lemma sq_in_inverse_ge0 A v : definite A -> 0 <= sq_in (invmx A) v.
Proof.
move=> def; have [u ->] := definite_onto def v.
by rewrite sq_in_inverse //; case: (definite_semidefinite def).
Qed.
End Matrices.

(** Proves an identity between the values of one symmetric form, [<<u, A *m v>>]. *)
Ltac forms symmetric := rewrite /sq_in !(symmetric_form symmetric); termwise => ? _; entries.
