(** Sums over the ends of edges. *)
From Hippo Require Export Vectors.

Section Graph.
Context {problem : setup}.

Lemma oppositeK : involutive opposite.
Proof. by case=> k []. Qed.

Lemma other_opposite e : other (opposite e) = owner e.
Proof. by rewrite /other oppositeK. Qed.

Lemma ends_connected e : connect adjacent (owner e) (other e).
Proof. by apply/connect1/existsP; exists e; rewrite !eqxx. Qed.

Lemma sum_owners {V : zmodType} (f : agent -> tip -> V) :
  \sum_i \sum_(e | owner e == i) f i e = \sum_e f (owner e) e.
Proof.
by rewrite [RHS](partition_big owner xpredT) //; apply: eq_bigr => i _; apply: eq_bigr => e /eqP ->.
Qed.

Lemma sum_tips {V : zmodType} (f : tip -> V) : \sum_e f e = \sum_k (f (k, true) + f (k, false)).
Proof.
transitivity (\sum_k \sum_b f (k, b)); first by rewrite pair_bigA; apply: eq_bigr => -[].
by apply: eq_bigr => k _; rewrite big_bool.
Qed.

Lemma sum_edges {V : zmodType} (f : agent -> tip -> V) :
  \sum_i \sum_(e | owner e == i) f i e = \sum_k (f (source k) (k, true) + f (target k) (k, false)).
Proof. by rewrite sum_owners sum_tips. Qed.

(** What flows out of one end flows into the other. *)
Lemma sum_flows {f : tip -> vec} : (forall e, f (opposite e) = - f e) -> \sum_i \sum_(e | owner e == i) f e = 0.
Proof. by move=> flow; rewrite sum_edges big1 // => k _; rewrite (flow (k, true)) subrr. Qed.

Lemma sum_holders {V : zmodType} (f : agent -> V) : \sum_i if_holder i (f i) = \sum_(i in holders) f i.
Proof. by rewrite [RHS]big_mkcond. Qed.

Lemma sum_leader {V : zmodType} {leader} (f : agent -> V) :
  holders = [set leader] -> \sum_i if_holder i (f i) = f leader.
Proof. by move=> alone; rewrite sum_holders alone big_set1. Qed.

Lemma has_edge : well_posed -> forall i, exists e, owner e = i.
Proof.
move=> posed i; have /card_gt0P [j] : (0 < #|predC1 i|)%N.
  by rewrite cardC1 card_ord -subn1 subn_gt0 (several_agents posed).
have /connectP [[_ -> /=|next path /= /andP [/existsP [e /andP [/eqP owns _]] _] _ _]] := connected posed i j.
  by rewrite inE eqxx.
by exists e.
Qed.
End Graph.

Lemma sum_only {V : zmodType} {T : finType} (t0 : T) (f : T -> V) : \sum_t (if t == t0 then f t else 0) = f t0.
Proof. by rewrite -big_mkcond big_pred1_eq. Qed.

Lemma term_le_sum {F : realFieldType} {T : finType} (t0 : T) {f : T -> F} : (forall t, 0 <= f t) -> f t0 <= \sum_t f t.
Proof. by move=> positive; rewrite (bigD1 t0) //= -subr_ge0 addrC addKr sumr_ge0. Qed.

Lemma sum_option {V : zmodType} {T : finType} (f : option T -> V) : \sum_t f t = f None + \sum_t f (Some t).
Proof.
rewrite (bigD1 None) //= (reindex_omap Some id) /=; last by case.
by congr (_ + _); apply: eq_bigl => t; rewrite eqxx.
Qed.
