(** An activation that draws one of a list of awake sets, each as likely as the next. *)
From Hippo Require Import Vectors.

Section Listed.
Context (F : realFieldType) {B : finType} (first : {set B}) (rest : seq {set B}).
Let sets := first :: rest.
Let share (A : {set B}) : F := \sum_(listed <- sets) (if A == listed then (size sets)%:R^-1 else 0).

Lemma share_sum (test : pred {set B}) : \sum_(A | test A) share A = (count test sets)%:R / (size sets)%:R.
Proof.
rewrite exchange_big -sum1_count natr_sum mulr_suml [RHS]big_mkcond; apply: eq_bigr => listed _ /=.
rewrite big_mkcond (bigD1 listed) //= eqxx big1 ?addr0 ?mul1r // => A /negPf ->; exact: if_same.
Qed.

Lemma share_ge0 A : 0 <= share A.
Proof. by apply: sumr_ge0 => listed _; case: ifP => _; sign. Qed.

Lemma share_total : \sum_A share A = 1.
Proof. by rewrite share_sum count_predT divff // pnatr_eq0. Qed.

Definition listed : activation F B := Build_activation share share_ge0 share_total.

Lemma listed_together a b :
  together listed a b = (count (fun A : {set B} => (a \in A) && (b \in A)) sets)%:R / (size sets)%:R.
Proof. exact: share_sum. Qed.
End Listed.

(** One block wakes in each round, at random. *)
Lemma one_at_a_time (F : realFieldType) {B : finType} (b0 : B) :
  exists law : activation F B, (forall b, chance law [set b] = 1 / #|B|%:R) /\ wakes law (1 / #|B|%:R).
Proof.
have := mem_enum B b0; have := @size_map _ _ set1 (enum B); rewrite -cardE.
have counted (test : pred {set B}) b : (forall a, test [set a] = (a == b)) -> count test (map set1 (enum B)) = 1%N.
  by move=> only; rewrite count_map (eq_count only) count_uniq_mem ?enum_uniq ?mem_enum.
case: (enum B) counted => // first rest counted sized _; exists (listed F [set first] (map set1 rest)).
split=> [b|]; last split=> [|b].
- have := share_sum F [set first] (map set1 rest) (pred1 [set b]); rewrite big_pred1_eq => chanceE.
  rewrite [LHS]chanceE sized (counted _ b) // => a; exact: (inj_eq set1_inj).
- by rewrite -sized /=; sign.
- by rewrite /awake listed_together sized (counted _ b) // => a; rewrite andbb inE eq_sym.
Qed.
