(** Lemma 1 of ../../proofs.md: the bound on the model error. It is proved for squares, so it needs no roots. *)
From Hippo Require Import Vectors.

Section ModelError.
Context {F : realFieldType} {d : nat}.
Implicit Types (u v step : 'cV[F]_d) (A : 'M[F]_d).

Definition within (radius : F) step u := sq u <= radius ^+ 2 * sq step.

Lemma within0 {step u} : within 0 step u -> u = 0.
Proof. by rewrite /within expr0n mul0r; apply: sq_le0. Qed.

Lemma within_sum {a b step u v} : 0 <= a -> 0 <= b -> within a step u -> within b step v -> within (a + b) step (u + v).
Proof.
rewrite le0r => /orP [/eqP -> _ /within0 ->|a0]; first by rewrite !add0r.
rewrite le0r => /orP [/eqP -> short /within0 ->|b0 short_u short_v]; first by rewrite !addr0.
rewrite /within; have -> : sq (u + v) = (a + b) / a * sq u + (a + b) / b * sq v - (a * b)^-1 * sq (b *: u - a *: v).
  by products.
combine (((a + b) / a) *> short_u +> ((a + b) / b) *> short_v +> (a * b)^-1 *> sq_ge0 (b *: u - a *: v)).
Qed.

Lemma within_wider {a b step u} : 0 <= a -> a <= b -> within a step u -> within b step u.
Proof.
move=> a0 ab short; have b0 := le_trans a0 ab; rewrite /within.
combine (short +> ((a + b) * sq step) *> ab).
Qed.

(** Co-coercivity puts the change of the gradient in a ball around the mean curvature times the step. *)
Lemma sector_ball {lo hi step u} : 0 <= <<u - lo *: step, hi *: step - u>> ->
  within ((hi - lo) / 2) step (u - ((lo + hi) / 2) *: step).
Proof. by move=> sector; apply: (same_slack sector); rewrite subr0; products. Qed.

Lemma semidefinite_null {A} : semidefinite A -> (forall u, sq_in A u <= 0) -> forall u, A *m u = 0.
Proof.
case=> symmetric positive null u; apply: sq_le0.
have -> : sq (A *m u) = (sq_in A (A *m u + u) - sq_in A (A *m u - u)) / 4.
  by move: {1 3 4}(A *m u) => v; forms symmetric.
combine ((4^-1 : F) *> null (A *m u + u) +> (4^-1 : F) *> positive (A *m u - u)).
Qed.

(** If 0 <= A <= s, then A² <= s A. *)
Lemma between_sector {A} {s : F} u : 0 <= s -> semidefinite A -> (forall v, sq_in A v <= s * sq v) ->
  0 <= <<A *m u, s *: u - A *m u>>.
Proof.
rewrite le0r => /orP [/eqP -> semi below|s0 [symmetric positive] below].
  by rewrite (semidefinite_null semi) ?dot0l // => v; rewrite -(mul0r (sq v)).
set a := A *m u.
have expand : sq_in A (s *: u - a) = s ^+ 2 * <<u, A *m u>> - 2 * s * <<a, A *m u>> + sq_in A a.
  by move: a => a; forms symmetric.
have -> : <<a, s *: u - a>> = s * <<u, a>> - sq a by products.
have := positive (s *: u - a); rewrite {}expand -/a => gap.
combine (s^-1 *> gap +> s^-1 *> below a).
Qed.

Lemma between_curved {lo hi} {J : 'M[F]_d} : lo <= hi -> semidefinite (J - lo%:M) -> semidefinite (hi%:M - J) ->
  curved lo hi (mulmx J).
Proof.
move=> ordered above [_ below] u v; rewrite -mulmxBr; move: (u - v) => step.
have spread : 0 <= hi - lo by sign.
have upper w : sq_in (J - lo%:M) w <= (hi - lo) * sq w by apply: (same_slack (below w)); rewrite subr0; products.
by apply: (same_slack (between_sector step spread above upper)); rewrite !subr0; products.
Qed.

Theorem model_error_bound : @model_error_holds F d.
Proof.
move=> lo hi Pi f J /andP [lo0 ordered] curve kind u v; have hi0 := le_trans lo0 ordered.
have ball := sector_ball (curve v u); rewrite -/(within _ _ _).
have radius0 : 0 <= (hi - lo) / 2 by sign.
have flip r w : within r (v - u) w -> within r (v - u) (- w) by rewrite /within sqN.
case: kind => [[-> wide]|[[above below] wide]|quadratic].
- have centre0 : 0 <= (lo + hi) / 2 by sign.
  have centre : within ((lo + hi) / 2) (v - u) (((lo + hi) / 2) *: (v - u)) by apply: le_of_eq; products.
  apply: (within_wider hi0 wide); move: (flip _ _ (within_sum radius0 centre0 ball centre)).
  by congr within; [algebra | vectors].
- have ball_J := sector_ball (between_curved ordered above below v u).
  apply: (within_wider _ wide); first by sign.
  by move: (within_sum radius0 radius0 ball_J (flip _ _ ball)); congr within; [algebra | vectors].
- by rewrite -quadratic (addrC (f u)) subrK subrr /within dot0l; sign.
Qed.
End ModelError.
