(** Each way in which section 10 of ../../proofs.md knows an agent is an envelope. *)
From Hippo Require Import Vectors ModelError.

Section Envelopes.
Context {problem : setup}.
Implicit Types (f : vec -> vec) (J Q : mat) (lo hi : R).

Lemma between_semidefinite {lo hi J} : 0 <= lo -> between lo hi J -> semidefinite J.
Proof. by move=> lo0 [above _]; rewrite -[J](subrK lo%:M); apply/semidefiniteD/semidefinite_scalar. Qed.

Lemma curved_shift {lo hi f f'} : curved lo hi f -> (forall u, f' u = f u - lo%:M *m u) -> curved 0 (hi - lo) f'.
Proof. by move=> curve shifted u v; apply: (same_slack (curve u v)); rewrite !shifted !subr0; products. Qed.

Lemma curved_flat f : (forall u v, f u - f v = 0) -> curved 0 0 f.
Proof. by move=> flat u v; rewrite flat !scale0r subrr dot0l. Qed.

Lemma affine_curved {lo hi f Q} : lo <= hi -> affine f Q -> between lo hi Q -> curved lo hi f.
Proof. by move=> ordered quadratic [above below] u v; rewrite quadratic mulmxBr; apply: between_curved. Qed.

Lemma known_quadratic f Q J : affine f Q -> semidefinite J -> encloses (Envelope Q J 0 0 false) f J.
Proof.
move=> quadratic semi; split=> //=; apply: curved_flat => u v; last by vectors.
by apply: (same_gap (quadratic u v)); vectors.
Qed.

Variables (lo hi : R) (f : vec -> vec).
Hypotheses (lo0 : 0 <= lo) (ordered : lo <= hi) (curve : curved lo hi f).

Let secants : curved 0 (hi - lo) (fun u => f u - lo%:M *m u). Proof. exact: curved_shift curve _. Qed.

Lemma gradient_steps : encloses (Envelope lo%:M 0 (hi - lo) 0 false) f 0.
Proof. by split=> //=; try exact: semidefinite0; apply: curved_flat => u v; vectors. Qed.

Lemma newton_steps_on_a_quadratic Q : affine f Q -> between lo hi Q ->
  encloses (Envelope lo%:M lo%:M (hi - lo) 0 true) f Q.
Proof. by move=> quadratic /(between_semidefinite lo0) semi; split=> //; apply: semidefinite_scalar. Qed.

Lemma newton_steps J : between lo hi J -> encloses (Envelope lo%:M lo%:M (hi - lo) (hi - lo) false) f J.
Proof.
move=> bounds; split=> //=; [exact: between_semidefinite bounds | exact: semidefinite_scalar |].
by apply: (curved_shift (between_curved ordered bounds.1 bounds.2)) => u; rewrite mulmxBl.
Qed.

Lemma switching_steps J (top : R) : 0 <= top -> between 0 top J -> encloses (Envelope lo%:M 0 (hi - lo) top false) f J.
Proof.
move=> top0 bounds; split=> //=; [exact: between_semidefinite bounds | exact: semidefinite0 |].
by rewrite subr0; apply: between_curved top0 bounds.1 bounds.2.
Qed.
End Envelopes.

Theorem envelopes {problem : setup} : envelopes_holds.
Proof.
move=> f J; split=> [Q|lo hi /andP [lo0 ordered] curve]; first exact: known_quadratic.
by split; [apply: gradient_steps | apply: newton_steps_on_a_quadratic | apply: newton_steps | apply: switching_steps].
Qed.
