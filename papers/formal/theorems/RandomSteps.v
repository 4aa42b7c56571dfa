(** Lemma 4: from a full step to random steps, and from one round to many. *)
From Hippo Require Import Expectation.

Section OneRound.
Context {F : realFieldType} {B : finType} {law : activation F B} {p_min : F} (waking : wakes law p_min).

Lemma awake_gt0 b : 0 < awake law b.
Proof. exact: lt_le_trans waking.1 (waking.2 b). Qed.

Lemma rate_ge0 (b : B) {eta} : 0 <= eta -> 0 <= rate p_min eta.
Proof.
move=> eta0; have small := le_trans (waking.2 b) (awake_le1 law b).
have rest : 0 <= (1 + eta)^-1 by sign.
by rewrite /rate; combine ((eta / (1 + eta)) *> small +> rest).
Qed.

Lemma mean_weighted (V V' : B -> F) :
  \sum_A chance law A * weighted law (fun b => if b \in A then V' b else V b)
  = weighted law V - (\sum_b V b - \sum_b V' b).
Proof.
under eq_bigr do rewrite mulr_sumr.
rewrite exchange_big; unfold weighted; termwise => b _; under eq_bigr do rewrite mulrA.
by rewrite -mulr_suml mean_if; have ? := awake_gt0 b; algebra.
Qed.

Lemma weighted_le {V : B -> F} : (forall b, 0 <= V b) -> p_min * weighted law V <= \sum_b V b.
Proof.
move=> positive; rewrite /weighted; termwise => b _; have ? := awake_gt0 b; have ? := positive b.
combine ((V b / awake law b) *> waking.2 b).
Qed.
End OneRound.

Theorem random_steps {F B} : @random_steps_holds F B.
Proof.
move=> law p_min eta S V V' s0 waking eta0 positive same_fall contraction s.
have [b _|empty] := pickP (fun _ : B => true); last first.
  by exists s; rewrite (mean_weighted waking) /weighted !big_pred0 // mulr0 !subrr.
have rate0 := rate_ge0 waking b eta0; have p0 := waking.1.
have fall := (1 + eta)^-1 *> contraction +> (eta / (1 + eta)) *> weighted_le waking (positive s0).
have [nearer|/ltW farther] := leP (weighted law (V s0)) (weighted law (V s)).
  exists s0; rewrite (mean_weighted waking); apply: (same_slack (fall +> rate p_min eta *> nearer)).
  by rewrite /rate; algebra.
exists s; rewrite (mean_weighted waking) same_fall /rate.
combine (fall +> (p_min * eta / (1 + eta)) *> farther).
Qed.

Section ManyRounds.
Context {problem : setup} {B : finType} {S : Type} (b0 : B) {law : activation R B} {p_min eta : R} {optimum : vec}.
Context {V : state -> S -> B -> R} {v : history B -> S} (full : history B -> S).
Hypotheses (waking : wakes law p_min) (eta0 : 0 <= eta) (positive : forall s u b, 0 <= V s u b).

Let fall s past := \sum_b V s (v past) b - \sum_b V s (full past) b.

Hypothesis by_blocks : forall s A past b, V s (v (A :: past)) b = if b \in A then V s (full past) b else V s (v past) b.
Hypothesis same_fall : forall past s s', saddle optimum s -> saddle optimum s' -> fall s past = fall s' past.
Hypothesis full_step : forall past s, saddle optimum s ->
  exists2 s', saddle optimum s' & (1 + eta) * (\sum_b V s' (full past) b) <= \sum_b V s' (v past) b.

Lemma one_round past {s} : saddle optimum s -> exists2 s', saddle optimum s' &
  \sum_A chance law A * weighted law (V s' (v (A :: past))) <= rate p_min eta * weighted law (V s (v past)).
Proof.
move=> sad; have [s0 sad0 contraction] := full_step past s sad.
have [? ?|[s' sad']|[s' sad'] /= bound] := random_steps law p_min eta {s | saddle optimum s}
  (fun s => V (sval s) (v past)) (fun s => V (sval s) (full past)) (exist _ s0 sad0) waking eta0 _ _ contraction
  (exist _ s sad).
- exact: positive.
- exact: same_fall.
- exists s' => //; apply: le_trans bound; apply/le_of_eq/eq_bigr => A _; congr (_ * _).
  by apply: eq_bigr => b _; rewrite by_blocks.
Qed.

Theorem many_rounds : contracts law optimum V v (rate p_min eta).
Proof.
move=> dist2 below s t sad; have rate0 := rate_ge0 waking b0 eta0.
suff scaled c f : 0 <= c -> (forall s past, saddle optimum s -> f past <= c * weighted law (V s (v past))) ->
    mean law t f <= c * rate p_min eta ^+ t * weighted law (V s (v [::])).
  by rewrite -[_ ^+ t]mul1r; apply: scaled ler01 _ => s' past; rewrite mul1r; apply: below.
elim: t c f => [|t IH] c f c0 bounded /=; first by rewrite mulr1; apply: bounded.
rewrite exprS mulrA; apply: IH => [|s1 past /(one_round past) [s' sad' bound]]; first by sign.
rewrite -mulrA; apply: le_trans (c *> bound); termwise => A _.
by rewrite mulrCA; apply: scale_le (chance_ge0 _ _); apply: bounded.
Qed.
End ManyRounds.
