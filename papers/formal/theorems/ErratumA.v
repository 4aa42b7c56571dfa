(** Erratum A: Algorithm 1 misses the optimum when agents sleep, and so does its operator form. *)
From Hippo Require Import Inequalities Expectation Listed Connected Toy.

Section ErratumA.
Variables (F : realFieldType) (e : F).
Hypothesis e0 : 0 <= e.
#[local] Instance problem : setup := @toy F 1 0 2 1 e.
Let J (_ : agent) : mat := 1%:M.
Let first : agent := 0.
Let second : agent := 1.

Definition x_of (v : agent -> local) i := value (x (v i)).
Definition phi_of v i := value (phi v i).
Definition drift v := phi_of v first + phi_of v second.

Lemma tension_of v :
  value (tension v first) = x_of v first - x_of v second /\ value (tension v second) = x_of v second - x_of v first.
Proof. by rewrite /tension !toy_tips /x_of /first /second /other /owner /= !valueE; split; algebra. Qed.

Lemma round_x (A : {set agent}) (v : printed) : settled (v first) ->
  let v' := printed_round J A v in let: (x0, x1) := (x_of v first, x_of v second) in
  x_of v' first = (if first \in A then x0 - (2 * x0 - x1 + phi_of v first) / (4 + e) else x0)
  /\ x_of v' second = (if second \in A then x1 - (2 * x1 - x0 - 2 + phi_of v second) / (3 + e) else x1).
Proof.
move=> quiet; have [tension0 tension1] := tension_of v; split; rewrite {1}/x_of /=; case: ifP => // _.
all: by rewrite toy_step // valueD ?tension0 ?tension1 /x_of /phi_of /=; algebra.
Qed.

Lemma round_phi (A : {set agent}) v i : let v' := printed_round J A v in
  phi_of v' i = if i \in A then phi_of v i + value (tension v' i) else phi_of v i.
Proof. by rewrite /phi_of /=; case: ifP; rewrite ?valueD. Qed.

Lemma round_settled A (v : printed) : settled (v first) -> settled (printed_round J A v first).
Proof. by move=> quiet /=; case: ifP => // _; apply: toy_settled. Qed.

Let distinct : ((first == second) = false) * ((second == first) = false). Proof. by []. Qed.

Ltac one_round A v quiet :=
  let x0 := fresh in let x1 := fresh in have [x0 x1] := round_x A v quiet;
  rewrite ?(round_phi A) ?(tension_of _).1 ?(tension_of _).2 ?x0 ?x1 ?inE ?eqxx ?distinct; cbv iota.

Lemma coin law (f : {set agent} -> F) : (forall i, chance law [set i] = 1 / 2) ->
  \sum_A chance law A * f A = (f [set first] + f [set second]) / 2.
Proof.
move=> fair; have apart : [set second] != [set first] by rewrite (inj_eq set1_inj).
have := chance_sum law; rewrite (bigD1 [set first]) // (bigD1 [set second]) //= !fair => total.
have /psumr_eq0P never : \sum_(A | (A != [set first]) && (A != [set second])) chance law A = 0.
  by apply: (same_gap total); algebra.
rewrite (bigD1 [set first]) // (bigD1 [set second]) //= !fair big1 => [|A other_set]; first by algebra.
by rewrite never ?mul0r // => ? _; apply: chance_ge0.
Qed.

Definition error (v : printed) := \sum_i (sq (x (v i) - 1%:M) + sq (phi v i + grad i 1%:M)).

Lemma errorE v : error v
  = (x_of v first - 1) ^+ 2 + (x_of v second - 1) ^+ 2 + (phi_of v first + 1) ^+ 2 + (phi_of v second - 1) ^+ 2.
Proof. by rewrite /error sum_two /x_of /phi_of /first /second /= !valueE; algebra. Qed.

Let start := Printed origin (fun _ => 0).
Let printed_run := run (fun _ => printed_round J) start.
Let operator_run := run (fun _ => operator_round J) start.

Lemma at_start i : x_of start i = 0 /\ phi_of start i = 0.
Proof. by split; apply: value0. Qed.

Lemma printed_settled h : settled (printed_run h first).
Proof. by elim: h => // A past; apply: round_settled. Qed.

(** Under random waking, the mean of this never moves from 0. At the optimum it is -2. *)
Definition conserved v := drift v - x_of v first - x_of v second.

Lemma conserved_on_average (v : printed) : settled (v first) ->
  conserved (printed_round J [set first] v) + conserved (printed_round J [set second] v) = 2 * conserved v.
Proof.
by move=> quiet; rewrite /conserved /drift; one_round [set first] v quiet; one_round [set second] v quiet; algebra.
Qed.

Lemma printed_misses law t : (forall i, chance law [set i] = 1 / 2) -> 1 <= mean law t (error \o printed_run).
Proof.
move=> fair; pose f h := conserved (printed_run h) + 1.
have level past : f past <= \sum_A chance law A * f (A :: past).
  rewrite coin // /f; combine ((2^-1 : F) *> le_of_eq (esym (conserved_on_average _ (printed_settled past)))).
apply: le_trans (le_trans (mean_rising law level t 0) _).
  by rewrite /= /f /conserved /drift !(at_start _).1 !(at_start _).2; apply: le_of_eq; algebra.
rewrite addn0; apply: mean_le => h; rewrite /f /= errorE /conserved /drift; move: (printed_run h) => v.
combine (sqr_ge0 (x_of v first - 1 / 2) +> sqr_ge0 (x_of v second - 1 / 2)
  +> sqr_ge0 (phi_of v first + 1 / 2) +> sqr_ge0 (phi_of v second - 3 / 2)).
Qed.

(** The next x_i show where the phi_i are, so x cannot come near the optimum alone. *)
Definition distance (v : printed) := \sum_i sq (x (v i) - 1%:M).

Lemma distanceE v : distance v = (x_of v first - 1) ^+ 2 + (x_of v second - 1) ^+ 2.
Proof. by rewrite /distance sum_two /x_of /first /second /= !valueE; algebra. Qed.

Lemma cauchy (a b c u v w : F) :
  (a * u + b * v + c * w) ^+ 2 <= (a ^+ 2 + b ^+ 2 + c ^+ 2) * (u ^+ 2 + v ^+ 2 + w ^+ 2).
Proof. combine (sqr_ge0 (a * v - b * u) +> sqr_ge0 (a * w - c * u) +> sqr_ge0 (b * w - c * v)). Qed.

Lemma error_shows (v : printed) : settled (v first) ->
  error v <= 33 * (1 + e) ^+ 2 * (distance (printed_round J [set first] v) + distance (printed_round J [set second] v)).
Proof.
move=> quiet; rewrite errorE !distanceE; one_round [set first] v quiet; one_round [set second] v quiet.
move: (x_of v first) (x_of v second) (phi_of v first) (phi_of v second) => x0 x1 phi0 phi1.
pose next0 := x0 - (2 * x0 - x1 + phi0) / (4 + e) - 1; pose next1 := x1 - (2 * x1 - x0 - 2 + phi1) / (3 + e) - 1.
apply: (same_slack (cauchy (2 + e) 1 (- (4 + e)) (x0 - 1) (x1 - 1) next0
  +> cauchy 1 (1 + e) (- (3 + e)) (x0 - 1) (x1 - 1) next1
  +> (46 * e + 29 * e ^+ 2) *> (sqr_ge0 (x0 - 1) +> sqr_ge0 (x1 - 1))
  +> (12 + 54 * e + 31 * e ^+ 2) *> sqr_ge0 next0 +> (22 + 58 * e + 31 * e ^+ 2) *> sqr_ge0 next1)).
by rewrite /next0 /next1; algebra.
Qed.

Lemma distance_stays law (v : seq {set agent} -> printed) t : (forall i, chance law [set i] = 1 / 2) ->
  (forall h, settled (v h first)) ->
    (forall A past, distance (v (A :: past)) = distance (printed_round J A (v past))) ->
  mean law t (error \o v) <= 66 * (1 + e) ^+ 2 * mean law t.+1 (distance \o v).
Proof.
move=> fair quiet steps; rewrite [mean _ t.+1 _]/= -mean_scale; apply: mean_le => past.
by rewrite coin // !steps; apply: (same_slack (error_shows _ (quiet past))); rewrite [(_ \o _) _]/=; algebra.
Qed.

Definition turns k := flatten (nseq k [:: [set second]; [set first]]).

Lemma one_turn k : let v := printed_run (turns k) in
  printed_run (turns k.+1) = printed_round J [set second] (printed_round J [set first] v).
Proof. by []. Qed.

Lemma turns_conserve k : drift (printed_run (turns k)) = x_of (printed_run (turns k)) second.
Proof.
elim: k => [|k]; first by rewrite /drift (at_start _).1 !(at_start _).2 addr0.
rewrite one_turn; move: (printed_run _) (printed_settled (turns k)) => v quiet; rewrite /drift => before.
one_round [set second] (printed_round J [set first] v) (round_settled [set first] v quiet).
by one_round [set first] v quiet; apply: (same_gap before); algebra.
Qed.

Let turn_weight := (2 + e) ^+ 2 + (1 + e) ^+ 2 + 2 * (3 + e) ^+ 2.

Lemma turns_miss k : 1 / turn_weight <= distance (printed_run (turns k)) + distance (printed_run (turns k.+1)).
Proof.
rewrite one_turn !distanceE; move: (printed_run _) (printed_settled (turns k)) (turns_conserve k) => v quiet before.
set v' := printed_round _ _ _.
have linked : 1 = (2 + e) * (x_of v first - 1) + (1 + e) * (x_of v second - 1)
                  - (3 + e) * (x_of v' first - 1) - (3 + e) * (x_of v' second - 1).
  rewrite /v'; one_round [set second] (printed_round J [set first] v) (round_settled [set first] v quiet).
  by one_round [set first] v quiet; apply: (same_gap (esym before)); rewrite /drift; algebra.
move: (x_of v first - 1) (x_of v second - 1) (x_of v' first - 1) (x_of v' second - 1) linked => a b a' b' linked.
have weight0 : 0 < turn_weight by rewrite /turn_weight; sign.
apply: (same_slack (sqr_ge0 (a - (2 + e) / turn_weight) +> sqr_ge0 (b - (1 + e) / turn_weight)
  +> sqr_ge0 (a' + (3 + e) / turn_weight) +> sqr_ge0 (b' + (3 + e) / turn_weight)
  +> (2 / turn_weight) *> le_of_eq linked)).
by rewrite /turn_weight; algebra.
Qed.

Lemma operator_own A v : operator_round J A v =1 printed_round J A v.
Proof. by move=> i; rewrite /operator_round [printed_own _ _]/=; case: ifP => /= ->; rewrite ?inE. Qed.

Lemma operator_settled h : settled (operator_run h first).
Proof. by elim: h => // A past quiet; rewrite [operator_run _ _]operator_own; apply: round_settled. Qed.

(** In the operator form the drift is a martingale. *)
Lemma operator_drift v : let gap := value (tension (printed_round J setT v) first) in
  drift (operator_round J [set first] v) = drift v + gap /\ drift (operator_round J [set second] v) = drift v - gap.
Proof.
have part A i : phi_of (operator_round J A v) i = if i \in A then phi_of (printed_round J setT v) i else phi_of v i.
  by rewrite /phi_of /operator_round [phi _ _]/=; case: (i \in A).
cbv zeta; rewrite /drift !part !round_phi !inE !eqxx (tension_of _).1 (tension_of _).2 !distinct.
by move: (printed_round _ _ _) => u /=; split; algebra.
Qed.

Lemma operator_misses law t : (forall i, chance law [set i] = 1 / 2) ->
  2 / (3 + e) ^+ 2 <= mean law t.+1 (error \o operator_run).
Proof.
move=> fair; pose f h := drift (operator_run h) ^+ 2 / 2.
have spreads past : \sum_A chance law A * f (A :: past)
    = f past + value (tension (printed_round J setT (operator_run past)) first) ^+ 2 / 2.
  by rewrite coin // /f (operator_drift _).1 (operator_drift _).2; algebra.
have rises past : f past <= \sum_A chance law A * f (A :: past) by rewrite spreads -subr_ge0 addrC addKr; sign.
apply: le_trans (le_trans (mean_rising law rises t 1) _).
  rewrite [mean _ _ _]spreads /f /drift -[operator_run _]/start; one_round [set: agent] start (printed_settled [::]).
  by rewrite !(at_start _).1 !(at_start _).2; apply: le_of_eq; algebra.
rewrite addn1; apply: mean_le => h; rewrite /f /= errorE /drift; move: (operator_run h) => v.
combine (sqr_ge0 (x_of v first - 1) +> sqr_ge0 (x_of v second - 1)
  +> (2^-1 : F) *> sqr_ge0 (phi_of v first - phi_of v second + 2)).
Qed.

Lemma printed_floor law : (forall i, chance law [set i] = 1 / 2) ->
  forall t, 1 / (66 * (1 + e) ^+ 2) <= mean law t.+1 (distance \o printed_run).
Proof.
move=> fair t; have stays := distance_stays law printed_run t fair printed_settled (fun _ _ => erefl).
by combine ((66 * (1 + e) ^+ 2)^-1 *> le_trans (printed_misses law t fair) stays).
Qed.

Lemma operator_floor law : (forall i, chance law [set i] = 1 / 2) ->
  forall t, 1 / (33 * (1 + e) ^+ 2 * (3 + e) ^+ 2) <= mean law t.+2 (distance \o operator_run).
Proof.
move=> fair t.
have steps A past : distance (operator_run (A :: past)) = distance (printed_round J A (operator_run past)).
  by apply: eq_bigr => i _; rewrite [operator_run _ _]operator_own.
have stays := distance_stays law operator_run t.+1 fair operator_settled steps.
by combine ((66 * (1 + e) ^+ 2)^-1 *> le_trans (operator_misses law t fair) stays).
Qed.

Lemma toy_saddle : exists s, saddle 1%:M s.
Proof.
apply: (saddle_exists (toy_posed ltr01 e0) _ 0 (toy_subgradient _ _ erefl)).
by apply: value_inj; rewrite sum_two /if_holder !if_same /= !valueE; algebra.
Qed.
End ErratumA.

Lemma common_floor {F : realFieldType} {a b c : F} {f g h : nat -> F} :
  (forall t, a <= f t) -> (forall t, b <= g t) -> (forall t, c <= h t) -> 0 < a -> 0 < b -> 0 < c ->
  exists2 floor, 0 < floor & forall t, [/\ floor <= f t, floor <= g t & floor <= h t].
Proof.
move=> af bg ch a0 b0 c0; exists (Num.min a (Num.min b c)) => [|t]; first by do !apply: min_gt0.
have /le_both [below_a /le_both [below_b below_c]] := lexx (Num.min a (Num.min b c)).
by split; [apply: le_trans (af t) | apply: le_trans (bg t) | apply: le_trans (ch t)].
Qed.

Theorem erratum_A F : erratum_A_holds F.
Proof.
move=> e e0; have [s sad] := toy_saddle F e e0.
have [law [+ _]] := one_at_a_time F (0 : 'I_2); rewrite card_ord => fair.
have [|||floor floor0 above] :=
  common_floor (printed_floor F e e0 law fair) (operator_floor F e e0 law fair) (turns_miss F e e0); try by sign.
eexists; exists s, law, floor; split; last exact: above.
by split=> //; apply: (toy_setting ltr01 ltr01 e0).
Qed.
