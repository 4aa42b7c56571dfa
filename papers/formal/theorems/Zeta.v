(** The damping at which Theorems 6 and 7 begin to apply. *)
From Hippo Require Import Vectors.

Theorem zeta_exists F : zeta_exists_holds F.
Proof.
move=> c /andP [m0 ordered]; have M0 := lt_le_trans m0 ordered.
have : 0 < coercivity c by rewrite /coercivity; sign.
rewrite /zeta_admissible /primal_gain /step_gain /coercivity /=; move: (2 * _ * _ / _) => gain gain0.
split=> [[z [[[z0|[-> ->]] primal] step]]|enough].
- rewrite -subr_gt0 (_ : _ - _ = (eps c - z * Pi c ^+ 2) + z * Pi c ^+ 2 * (gain - 1 / z) / gain); last by algebra.
  by move: (eps c - _) (gain - _) step primal => step_gain primal_gain ? ?; sign.
- by rewrite expr0n /= !mul0r subr0 in step *.
- (* 1/zeta is halfway between Pi²/eps and the coercivity. *)
  have eps0 : 0 < eps c by apply: le_lt_trans enough; sign.
  rewrite -subr_gt0 in enough; exists (2 * eps c / (eps c * gain + Pi c ^+ 2)).
  split; first (split; first by left; sign).
  + by rewrite (_ : _ - _ = (eps c - Pi c ^+ 2 / gain) * gain / (2 * eps c)); [sign | algebra].
  + by rewrite (_ : _ - _ = (eps c - Pi c ^+ 2 / gain) * gain * eps c / (eps c * gain + Pi c ^+ 2)); [sign | algebra].
Qed.
