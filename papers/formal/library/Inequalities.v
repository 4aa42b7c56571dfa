(** Elementary inequalities. *)
From Hippo Require Export Vectors.

Section Squares.
Context {F : realFieldType} {d : nat}.
Implicit Types u v : 'cV[F]_d.

Lemma young (a : F) u v : 2 * a * <<u, v>> <= a ^+ 2 * sq u + sq v.
Proof. by apply: (same_slack (sq_ge0 (a *: u - v))); products. Qed.

Lemma young_sum {T : finType} (a : F) (u v : T -> 'cV[F]_d) :
  2 * a * (\sum_t <<u t, v t>>) <= a ^+ 2 * (\sum_t sq (u t)) + \sum_t sq (v t).
Proof. by termwise => t _; apply: young. Qed.

Lemma five_squares u1 u2 u3 u4 u5 :
  sq (u1 + u2 + u3 + u4 + u5) <= 5 * (sq u1 + sq u2 + sq u3 + sq u4 + sq u5).
Proof.
apply: (same_slack (sq_ge0 (u1 - u2) +> sq_ge0 (u1 - u3) +> sq_ge0 (u1 - u4) +> sq_ge0 (u1 - u5) +> sq_ge0 (u2 - u3)
  +> sq_ge0 (u2 - u4) +> sq_ge0 (u2 - u5) +> sq_ge0 (u3 - u4) +> sq_ge0 (u3 - u5) +> sq_ge0 (u4 - u5))).
products.
Qed.
End Squares.

Section Minimum.
Context {F : realFieldType}.

Lemma le_both {x a b : F} : x <= Num.min a b -> x <= a /\ x <= b.
Proof. by case: (leP a b) => [ab|/ltW ba] below; split=> //; apply: le_trans below _. Qed.

Lemma min_gt0 (a b : F) : 0 < a -> 0 < b -> 0 < Num.min a b.
Proof. by case: (leP a b). Qed.

Lemma below_ratio {x a b : F} : x <= a / b -> 0 < b -> x * b <= a.
Proof. by move=> below b0; combine (b *> below). Qed.
End Minimum.
