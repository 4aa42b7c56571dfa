(** Expectations as finite sums over awake sets. *)
From Hippo Require Export Vectors.

Section Expectation.
Context {F : realFieldType} {B : finType} (law : activation F B).

Lemma mean_const (c : F) : \sum_A chance law A * c = c.
Proof. by rewrite -mulr_suml chance_sum mul1r. Qed.

Lemma together_mul a b (c : F) :
  together law a b * c = \sum_A chance law A * (if (a \in A) && (b \in A) then c else 0).
Proof. by rewrite mulr_suml big_mkcond; apply: eq_bigr => A _; case: ifP; rewrite ?mulr0. Qed.

Lemma mean_if b (new old : F) :
  \sum_A chance law A * (if b \in A then new else old) = old + awake law b * (new - old).
Proof.
rewrite together_mul -[X in X + _]mean_const; termwise => A _.
by case: (b \in A) => /=; algebra.
Qed.

Lemma awake_le1 b : awake law b <= 1.
Proof.
rewrite -[awake _ _]mulr1 together_mul -[X in _ <= X]mean_const; apply: ler_sum => A _.
by apply: scale_le (chance_ge0 _ _); case: ifP; rewrite ?ler01.
Qed.

Lemma mean_sum (f : B -> F) : \sum_A chance law A * (\sum_(b in A) f b) = \sum_b awake law b * f b.
Proof.
under [RHS]eq_bigr do rewrite together_mul.
rewrite [RHS]exchange_big; apply: eq_bigr => A _; rewrite [in LHS]big_mkcond mulr_sumr.
by apply: eq_bigr => b _; rewrite andbb.
Qed.

Lemma mean_double_sum (f : B -> B -> F) :
  \sum_A chance law A * (\sum_(a in A) \sum_(b in A) f a b) = \sum_a \sum_b together law a b * f a b.
Proof.
rewrite pair_bigA; under [RHS]eq_bigr do rewrite together_mul.
rewrite [RHS]exchange_big; apply: eq_bigr => A _.
by rewrite pair_big [in LHS]big_mkcond mulr_sumr.
Qed.

Lemma mean_le t (f h : history B -> F) : (forall past, f past <= h past) -> mean law t f <= mean law t h.
Proof.
elim: t f h => [|t IH] f h below //=; apply: IH => past.
by apply: ler_sum => A _; apply: scale_le (chance_ge0 _ _).
Qed.

Lemma eq_mean t (f h : history B -> F) : f =1 h -> mean law t f = mean law t h.
Proof. by move=> same; apply: le_anti; rewrite !mean_le // => past; rewrite same. Qed.

Lemma mean_scale t c (f : history B -> F) : mean law t (fun past => c * f past) = c * mean law t f.
Proof.
elim: t f => [|t IH] f //=; rewrite -IH; apply: eq_mean => past.
by termwise => A _; algebra.
Qed.

Lemma mean_geometric {factor : F} {f : history B -> F} : 0 <= factor ->
  (forall past, \sum_A chance law A * f (A :: past) <= factor * f past) ->
  forall t, mean law t f <= factor ^+ t * f [::].
Proof.
move=> factor0 falls; elim=> [|t IH] /=; first by rewrite mul1r.
by apply: le_trans (mean_le t _ _ falls) _; rewrite mean_scale exprS -mulrA; apply: scale_le.
Qed.

Lemma mean_rising {f : history B -> F} : (forall past, f past <= \sum_A chance law A * f (A :: past)) ->
  forall later t, mean law t f <= mean law (later + t) f.
Proof. by move=> rises later t; elim: later => // later /le_trans; apply; apply: mean_le. Qed.
End Expectation.
