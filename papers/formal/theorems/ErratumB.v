(** Erratum B: the printed Theorem 1 is false without a condition on eps. *)
From Hippo Require Import Inequalities Connected Toy.

Section ErratumB.
Variable F : realFieldType.
#[local] Instance problem : setup := @toy F 8 1 1 (1 / 2) 1.
Let c := @toy_constants F 8 (1 / 2) 1.
Let first : agent := 0.
Let second : agent := 1.
Let start := Admm (State origin (fun _ => 0)) (fun _ => 0).

Lemma saddle_duals {s} : saddle 1%:M s -> y s (0, true) = 0 /\ lambda (s first) = 0.
Proof.
move=> sad; have := saddle_balance _ _ sad second; have := saddle_balance _ _ sad first.
rewrite !toy_tips /if_holder !inE /= (saddle_y _ _ sad (0, true)) subrr scaler0 !add0r addr0 => + /eqP.
by rewrite oppr_eq0 => + /eqP zero; rewrite zero add0r.
Qed.

Lemma normE {s} (v : admm) : saddle 1%:M s -> \sum_b H_norm first c s v b
  = (value (x (v first)) - 1) ^+ 2 + (value (x (v second)) - 1) ^+ 2 + 2 * (value (z v 0) - 1) ^+ 2
    + 2 * value (y v (0, true)) ^+ 2 + (value (theta (v first)) - 1) ^+ 2 / 2 + 2 * value (lambda (v first)) ^+ 2.
Proof.
move=> sad; have [alpha0 lambda0] := saddle_duals sad.
rewrite sum_option big_sumType sum_two big_ord1 /H_norm /midpoint alpha0 lambda0 !(saddle_x _ _ sad)
  (saddle_theta _ _ sad).
by rewrite /first /second /= !valueE; algebra.
Qed.

Lemma first_step : let v := admm_step (fun _ => 0) start in value (x (v first)) = 16 / 5 /\ value (x (v second)) = 4.
Proof.
have zero : 0 = 0%:M :> mat by rewrite raddf0.
by split; rewrite [admm_step _ _ _]/= [in local_step _]zero toy_step // toy_tips /= !valueE; algebra.
Qed.

Theorem erratum_B : erratum_B_holds F.
Proof.
have setting : scalar_setting first c by apply: toy_setting; sign.
exists c; split=> // [|i _||s sad].
- have max0 : 0 < Num.max 1 2 :> F by case: (leP 1 2) => _; sign.
  by do ![apply: min_gt0]; rewrite /coercivity /gradient_term /network_term /= ?oner_eq0; sign.
- exact: toy_subgradient.
- apply: (saddle_exists (posed _ _ setting) _ 0 (toy_subgradient _ _ erefl)).
  by apply: value_inj; rewrite sum_two /if_holder !if_same /= !valueE; algebra.
- move=> norm; rewrite {}/norm !(normE _ sad) -/start; split; first by rewrite /= !valueE; algebra.
  have flows : antisymmetric_duals start by move=> e; rewrite /= oppr0.
  have [-> ->] : settled (admm_step (fun _ => 0) start first) by apply: toy_settled.
  rewrite admm_step_z // admm_step_y // /midpoint; have [] := first_step.
  by move: (admm_step _ _) => v x0 x1; rewrite /other /owner /= !valueE x0 x1; algebra.
Qed.
End ErratumB.
