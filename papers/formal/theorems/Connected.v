(** What a connected graph gives: saddle points, and bounds on the spectrum. *)
From Hippo Require Import Step.

Section Forms.
Context {F : realFieldType} {d : nat}.

Lemma form_bounded (A : 'M[F]_d) : exists2 c : F, 0 < c & forall u, sq_in A u <= c * sq u.
Proof.
exists (1 + \sum_a \sum_b (A a b ^+ 2 + 1) / 2) => [|u]; first by sign.
suff : sq_in A u <= (\sum_a \sum_b (A a b ^+ 2 + 1) / 2) * sq u.
  by move=> bound; combine (bound +> sq_ge0 u).
have entry a : u a 0 * u a 0 <= sq u by apply: (term_le_sum a) => b; apply: sqr_ge0.
move: (sq u) entry => total entry; rewrite /sq_in /dot; termwise => a _; rewrite mxE; termwise => b _.
combine ((A a b ^+ 2 / 2) *> entry a +> (2^-1 : F) *> entry b +> (2^-1 : F) *> sqr_ge0 (A a b * u a 0 - u b 0)).
Qed.

Lemma form_coercive {A : 'M[F]_d} : definite A -> exists2 c : F, 0 < c & forall u, c * sq u <= sq_in A u.
Proof.
move=> def; have [c c0 bounded] := form_bounded (invmx A); exists c^-1 => [|u]; first by sign.
have [v product] := definite_onto def u; have := bounded u; rewrite {1}product sq_in_inverse // => small.
have := (definite_semidefinite def).2 (c *: u - v).
have -> : sq_in A (c *: u - v) = c ^+ 2 * sq_in A u - 2 * c * <<u, A *m v>> + sq_in A v by forms def.1.
by rewrite -product => square; combine ((c ^+ 2)^-1 *> square +> (c ^+ 2)^-1 *> small).
Qed.

Lemma sq_in_gram {p} (A : 'M[F]_(p, d)) u : sq_in (A^T *m A) u = \sum_k (A *m u) k 0 ^+ 2.
Proof. by rewrite /sq_in -mulmxA -dot_adjoint. Qed.
End Forms.

Section Connected.
Context {problem : setup} (leader : agent).

(** E_u is [incidence 1], and E_s is [incidence (-1)]. *)
Definition incidence (sign : R) : 'M[R]_(n, m) := \matrix_(k, i) ((i == source k)%:R + sign * (i == target k)%:R).
Definition selector : 'M[R]_(1, m) := delta_mx 0 leader.
Definition grounded := (incidence (-1))^T *m incidence (-1) + selector^T *m selector.

Lemma sum_indicator (i0 : agent) (f : agent -> R) : \sum_i (i == i0)%:R * f i = f i0.
Proof. by rewrite -(sum_only i0 f); apply: eq_bigr => i _; case: eqP; rewrite ?mul1r ?mul0r. Qed.

Lemma incidence_mul {p} s (U : 'M_(m, p)) k j : (incidence s *m U) k j = U (source k) j + s * U (target k) j.
Proof.
rewrite mxE -(sum_indicator (source k) (U^~ j)) -(sum_indicator (target k) (U^~ j)).
by termwise => i _; rewrite mxE mulrDl mulrA.
Qed.

Lemma selector_mul {p} (U : 'M_(m, p)) k j : (selector *m U) k j = U leader j.
Proof. by rewrite -rowE mxE. Qed.

Lemma grounded_form u : sq_in grounded u = \sum_k (u (source k) 0 - u (target k) 0) ^+ 2 + u leader 0 ^+ 2.
Proof.
rewrite sq_inD !sq_in_gram big_ord1 selector_mul; congr (_ + _).
by apply: eq_bigr => k _; rewrite incidence_mul mulN1r.
Qed.

Lemma unsigned_form u : sq_in ((incidence 1)^T *m incidence 1) u = \sum_k (u (source k) 0 + u (target k) 0) ^+ 2.
Proof. by rewrite sq_in_gram; apply: eq_bigr => k _; rewrite incidence_mul mul1r. Qed.

Lemma grounded_mul {p} (U : 'M_(m, p)) i j :
  (grounded *m U) i j = \sum_(e | owner e == i) (U i j - U (other e) j) + (i == leader)%:R * U leader j.
Proof.
rewrite mulmxDl -!mulmxA entryD; congr (_ + _); last by rewrite mxE big_ord1 selector_mul !mxE.
rewrite mxE [RHS]big_mkcond sum_tips; apply: eq_bigr => k _; rewrite incidence_mul !mxE /other /owner /=.
by do 2 case: eqVneq => [<-|_] /=; algebra.
Qed.

Lemma spectral_bounds_of_forms low high : 0 < low -> 0 < high ->
  (forall u, low * sq u <= sq_in grounded u) -> (forall u, sq_in ((incidence 1)^T *m incidence 1) u <= high * sq u) ->
  spectral_bounds leader low high.
Proof.
move=> low0 high0 lower upper; split=> // u; pose v : 'cV_m := \col_i u i.
have -> : \sum_i u i ^+ 2 = sq v by apply: eq_bigr => i _; rewrite mxE.
split; [move: (lower v); rewrite grounded_form mxE | move: (upper v); rewrite unsigned_form].
all: by under eq_bigr do rewrite !mxE.
Qed.

Hypothesis posed : well_posed.

Lemma grounded_definite : definite grounded.
Proof.
split=> [|u]; first by rewrite linearD /= !trmx_mul !trmxK.
rewrite grounded_form lt0r andbC addr_ge0 ?sqr_ge0 //=; last by sign.
apply: contra; rewrite paddr_eq0 ?sqr_ge0 //; last by sign.
rewrite psumr_eq0 => [/andP [/allP flat]|k _]; last exact: sqr_ge0.
have level : closed adjacent [pred i | u i 0 == 0].
  move=> _ _ /existsP [[k side] /andP [/eqP <- /eqP <-]]; rewrite !inE /other /owner.
  by have := flat k (mem_index_enum k); rewrite /= sqrf_eq0 subr_eq0 => /eqP same; case: side; rewrite /= same.
rewrite sqrf_eq0 => zero; apply/eqP/matrixP => i j; rewrite ord1 mxE; apply/eqP.
by have := closed_connect level (connected posed i leader); rewrite !inE => ->.
Qed.

(** Whatever sums to 0 is the divergence of the differences of a potential. *)
Lemma potential (b : agent -> vec) : \sum_i b i = 0 ->
  exists u : agent -> vec, forall i, \sum_(e | owner e == i) (u (owner e) - u (other e)) = b i.
Proof.
move=> balanced; pose U := invmx grounded *m \matrix_(i, j) b i j 0; pose u i : vec := \col_j U i j.
have solved i : \sum_(e | owner e == i) (u (owner e) - u (other e)) + (if i == leader then u leader else 0) = b i.
  apply/matrixP => j k; have := grounded_mul U i j.
  rewrite ord1 mulKVmx ?(definite_unit grounded_definite) // mxE entryD summxE => ->; clearbody U.
  congr (_ + _); first by apply: eq_bigr => e /eqP ->; rewrite !mxE.
  by case: eqP; rewrite mxE ?mul1r ?mul0r.
have ground : u leader = 0.
  rewrite -balanced -(eq_bigr _ (fun i _ => solved i)) big_split /= sum_only sum_flows ?add0r // => e.
  by rewrite other_opposite opprB.
by exists u => i; rewrite -solved ground if_same addr0.
Qed.
End Connected.

Theorem spectrum_exists {problem : setup} leader : spectrum_exists_holds leader.
Proof.
move=> posed; have [low low0 lower] := form_coercive (grounded_definite leader posed).
have [high high0 upper] := form_bounded ((incidence 1)^T *m incidence 1).
by exists low, high; apply: spectral_bounds_of_forms.
Qed.

Theorem saddle_exists {problem : setup} : saddle_exists_holds.
Proof.
move=> posed optimum slope optimal balanced; pose root := Ordinal (several_agents posed).
have [u flows] := potential root posed _ balanced.
exists (State (fun _ => Local optimum optimum slope) (fun e => - (u (owner e) - u (other e)))).
split=> //= [e|i]; first by rewrite /= other_opposite !opprB.
by rewrite sumrN flows addrAC subrr.
Qed.
